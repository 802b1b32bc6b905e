// What an instruction reads and writes, and the notation in which rows say so.
import { AF, CF, DF, IF, OF, PF, SF, STATUS_FLAGS, ZF } from '../machine/status-bits.js';
import { cached } from './cached.js';

/** `modify` includes conditional and merging writes. `none` is only an address, or is ignored. */
export type OperandAccess = 'read' | 'write' | 'modify' | 'none';

/** Masks of RFLAGS, which cover the six status flags, DF and IF. */
export interface FlagUse {
  readonly read: number;
  /** Those that it may change, the undefined ones included. */
  readonly written: number;
  /** For a shift or rotate by a variable count: with a count above 1 and below the operand's width. */
  readonly undefined: number;
}

const IMPLICIT_MEMORY = ['stack', 'string', 'other'] as const;

/**
 * The general, x87 and vector registers, and the memory, that an instruction may use without naming them. `rax` and
 * `xmm0` stand for any part of those registers. x87 registers go by their names before the instruction, so a push
 * writes `st7`. Descriptor tables and page tables do not count as memory.
 */
export interface ImplicitUse {
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  readonly memory: (typeof IMPLICIT_MEMORY)[number] | undefined;
}

const ACCESSES: Readonly<Record<string, OperandAccess>> = { r: 'read', w: 'write', rw: 'modify', '-': 'none' };
const FLAGS = { CF, PF, AF, ZF, SF, OF, DF, IF, status: STATUS_FLAGS, all: STATUS_FLAGS | DF | IF };

function lookUp<Value>(known: Readonly<Record<string, Value>>, word: string): Value {
  if (!Object.hasOwn(known, word)) throw new Error(`unknown word ${word}`);
  return known[word];
}

/** Splits `reads a b; writes c` into the words after each verb. `modifies` stands for both of those. */
function parseClauses(text: string, otherVerb: string): Record<string, string[]> {
  const clauses: Record<string, string[]> = { reads: [], writes: [], [otherVerb]: [] };
  for (const clause of text === '' ? [] : text.split('; ')) {
    const [verb, ...words] = clause.split(' ');
    for (const meant of verb === 'modifies' ? ['reads', 'writes'] : [verb]) lookUp(clauses, meant).push(...words);
  }
  return clauses;
}

const maskOf = (names: readonly string[]): number => names.reduce((mask, name) => mask | lookUp(FLAGS, name), 0);

/** A register, or a range such as `st0-7`. */
function registersIn(word: string): string[] {
  const range = /^(st|xmm)0-(\d+)$/.exec(word);
  if (range) return Array.from({ length: Number(range[2]) + 1 }, (_, number) => `${range[1]}${number}`);
  if (!/^(r[abcd]x|r[sb]p|r[sd]i|r11|st[0-7]|xmm0)$/.test(word)) throw new Error(`unknown register ${word}`);
  return [word];
}

export const parseAccess = cached((text): OperandAccess[] => text.split(' ').map((word) => lookUp(ACCESSES, word)));

export const parseFlags = cached((text): FlagUse => {
  const { reads, writes, undefines } = parseClauses(text, 'undefines');
  return { read: maskOf(reads), written: maskOf(writes) | maskOf(undefines), undefined: maskOf(undefines) };
});

export const parseImplicit = cached((text): ImplicitUse => {
  const { reads, writes, memory } = parseClauses(text, 'memory');
  const kind = IMPLICIT_MEMORY.find((known) => known === memory[0]);
  if (kind !== memory[0]) throw new Error(`unknown kind of memory ${memory[0]}`);
  return { reads: reads.flatMap(registersIn), writes: writes.flatMap(registersIn), memory: kind };
});
