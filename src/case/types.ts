import type { ModeName } from '../machine/modes.js';

export const FORMAT_VERSION = 1;

/** One line of a case file. */
export interface Case {
  v?: number;
  name?: string;
  mode?: ModeName;
  /** In input only: the privilege level, as short for that ring's code and stack segments. */
  cpl?: number;
  /** Hex bytes of one or more instructions, placed at `rip`. */
  code: string;
  /** Register values as `0x` strings. */
  regs?: Record<string, string>;
  /** Address to hex bytes in memory order. */
  mem?: Record<string, string>;
  /** Pages of the case's own, laid over the mode's default memory. */
  map?: MapEntry[];
  /** How many instructions may run before the case counts as endless. */
  steps?: number;
  expect?: Result;
  /** Vendor, family and model of the processor that `expect` was recorded on. */
  cpu?: string;
}

export interface MapEntry {
  address: string;
  size: string;
  /** Any of `r`, `w`, `x`, and `s` for supervisor only. Empty for unmapped. */
  access: string;
}

export interface Fault {
  name: string;
  error?: number;
  address?: string;
}

/** What differs from the case's start. */
export interface Changes {
  regs: Record<string, string>;
  mem: Record<string, string>;
  fault: Fault | null;
}

export type Result = Changes | { unsupported: string } | { crashed: string } | { hung: string };
