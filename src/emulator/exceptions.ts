import type { RaisedFault } from '../case/outcome.js';
import { Vector } from '../machine/faults.js';

/**
 * Thrown to end an instruction. It is not an Error, because a stack trace would cost more than the rest of the case.
 * A fault puts the general registers, rip and the flags back as they were; a trap keeps what the instruction did.
 */
export class Exception implements RaisedFault {
  constructor(
    readonly vector: number,
    readonly error?: number,
    readonly address?: bigint,
    readonly isTrap = false,
  ) {}
}

export const fault = (vector: number, error?: number): Exception => new Exception(vector, error);
export const trap = (vector: number): Exception => new Exception(vector, undefined, undefined, true);
export const invalidOpcode = (): Exception => new Exception(Vector.UD);
export const generalProtection = (error = 0): Exception => new Exception(Vector.GP, error);

/** Thrown where the emulator does not model what the case does. The case is skipped, with this reason. */
export class Unsupported {
  constructor(readonly reason: string) {}
}
