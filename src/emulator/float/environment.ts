import { FLOAT80, type Format, type Unrounded } from './format.js';

/** Exception bits, placed as in the x87 status and control words and in MXCSR's flags. */
export const INVALID = 0x01;
export const DENORMAL = 0x02;
export const DIVIDE_BY_ZERO = 0x04;
export const OVERFLOW = 0x08;
export const UNDERFLOW = 0x10;
export const INEXACT = 0x20;
export const ALL_EXCEPTIONS = 0x3f;

/** Exceptions found by looking at the operands, before anything is computed. */
const OPERAND_EXCEPTIONS = INVALID | DENORMAL | DIVIDE_BY_ZERO;

/** Rounding modes, numbered as in the RC fields and in the immediates of ROUNDPS and VCVTPS2PH. */
export const Rounding = { Nearest: 0, Down: 1, Up: 2, TowardZero: 3 } as const;
export type Rounding = (typeof Rounding)[keyof typeof Rounding];

/** The controls that operations read and the status they write. Make a new one for each instruction. */
export interface Environment {
  /** Whose rules apply to NaNs and to unmasked exceptions. */
  readonly unit: 'x87' | 'sse';
  rounding: Rounding;
  /** x87 precision control in bits: 24, 53 or 64. Only add, subtract, multiply, divide and sqrt obey it. */
  precision: number;
  denormalsAreZero: boolean;
  flushToZero: boolean;
  /** The exceptions that are masked. */
  masks: number;
  /** The exceptions raised so far. It starts at zero and does not hold the register's sticky flags. */
  flags: number;
  /** Those that an SSE instruction has since moved from `flags` to MXCSR. */
  signalled: number;
  /** Whether the last rounding increased the magnitude: the x87's C1. */
  roundedUp: boolean;
  /** Whether any result so far lay halfway between two values. */
  hadTie: boolean;
  /** The true value of the last transcendental result, which hardware only comes close to. */
  approximated: Unrounded | undefined;
  /** Exceptions in `flags` that the measured hardware raises though the result is exact. */
  spurious: number;
}

/** The reserved setting 01 behaves as extended precision. */
const PRECISION_CONTROL: readonly number[] = [24, 64, 53, 64];

export function x87Environment(controlWord: number): Environment {
  return {
    unit: 'x87',
    rounding: ((controlWord >> 10) & 3) as Rounding,
    precision: PRECISION_CONTROL[(controlWord >> 8) & 3],
    denormalsAreZero: false,
    flushToZero: false,
    masks: controlWord & ALL_EXCEPTIONS,
    flags: 0,
    signalled: 0,
    roundedUp: false,
    hadTie: false,
    approximated: undefined,
    spurious: 0,
  };
}

export function sseEnvironment(mxcsr: number): Environment {
  return {
    unit: 'sse',
    rounding: ((mxcsr >> 13) & 3) as Rounding,
    precision: 64,
    denormalsAreZero: (mxcsr & 0x40) !== 0,
    flushToZero: (mxcsr & 0x8000) !== 0,
    masks: (mxcsr >> 7) & ALL_EXCEPTIONS,
    flags: 0,
    signalled: 0,
    roundedUp: false,
    hadTie: false,
    approximated: undefined,
    spurious: 0,
  };
}

/** The precision of the operations that obey precision control. */
export function controlledPrecision(format: Format, env: Environment): number {
  return format === FLOAT80 ? env.precision : format.precision;
}

/**
 * Call once after an instruction's last operation (after all lanes) and before reading `flags` or `roundedUp`.
 * An unmasked invalid, denormal or divide-by-zero exception stops the instruction before it computes, so this
 * takes back what rounding raised.
 *
 * Returns whether the destination is written. SSE writes nothing after any unmasked exception. The x87 still writes
 * an inexact result, and writes an overflowed or underflowed one to a register but not to memory.
 */
export function settleExceptions(env: Environment, destination: 'register' | 'memory' = 'register'): boolean {
  const unmasked = env.flags & ~env.masks & ALL_EXCEPTIONS;
  if (unmasked === 0) return true;
  if (unmasked & OPERAND_EXCEPTIONS) {
    env.flags &= ~(OVERFLOW | UNDERFLOW | INEXACT);
    env.roundedUp = false;
    return false;
  }
  if (env.unit === 'sse') return false;
  return destination === 'register' || unmasked === INEXACT;
}
