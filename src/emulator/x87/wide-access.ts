// Operands that a processor moves in several pieces, in an order of its own.
import type { Linear } from '../../machine/address.js';
import { Vector } from '../../machine/faults.js';
import { Access } from '../../machine/modes.js';
import { Offset, USER_SLOTS } from '../../machine/state.js';
import { ONES } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { Exception } from '../exceptions.js';
import { attempt } from '../rival-faults.js';

const FXSAVE_SIZE = 512;

/** The address of the operand's bytes from `start` up to `end`, or the fault that they raise. */
function probe(cpu: Cpu, start: number, end: number, access: number, alignment = 1): Linear | Exception {
  return attempt(() => cpu.checkOperandAt(cpu.effectiveAddress() + BigInt(start), end - start, access, alignment));
}

export const isAccessible = (cpu: Cpu, start: number, end: number, access: number): boolean =>
  !(probe(cpu, start, end, access) instanceof Exception);

/** Marks bytes from `first` on, in the direction of `step`, up to the one that faults. */
function markWritten(cpu: Cpu, size: number, first: number, step: 1 | -1): void {
  for (let index = first; index >= 0 && index < size; index += step) {
    const address = probe(cpu, index, index + 1, Access.write);
    if (address instanceof Exception) return;
    cpu.marks.memory('partial-store', address, ONES[8]);
  }
}

/** The fault of the operand as a whole, or that of a piece at one end. */
function chooseFault(cpu: Cpu, whole: Exception, ...ends: (Linear | Exception)[]): Exception {
  for (const end of ends) {
    const differs = end instanceof Exception && (end.vector !== whole.vector || end.error !== whole.error);
    if (differs && cpu.choices.either('wide-fault-order')) return end;
  }
  return whole;
}

/** No manual says whether the offset of each piece wraps by itself. */
function checkWrapping(cpu: Cpu, size: number): void {
  const { addressSize } = cpu.instruction;
  if (cpu.context.codeSize === 64 || cpu.effectiveAddress() + BigInt(size - 1) <= ONES[addressSize]) return;
  cpu.marks.everything('wide-operand-wrap', 'a wide x87 operand runs past the largest offset');
}

/** Checks the memory operand. A fault may name any piece that cannot be reached, and leave the others written. */
export function checkWide(cpu: Cpu, size: number, access: number, alignment: number): Linear {
  checkWrapping(cpu, size);
  const whole = probe(cpu, 0, size, access, alignment);
  if (!(whole instanceof Exception)) return whole;
  const ends = [probe(cpu, 0, 1, access), probe(cpu, size - 1, size, access), probe(cpu, 0, 1, access, alignment)];
  const outcome = chooseFault(cpu, whole, ...ends);
  if (outcome.vector === Vector.PF) cpu.marks.anyFaultAddress('wide-fault-address');
  if (outcome.vector !== Vector.AC && access & Access.write) {
    markWritten(cpu, size, 0, 1);
    markWritten(cpu, size, size - 1, -1);
  }
  throw outcome;
}

function markRestored({ marks }: Cpu, hasVectors: boolean): void {
  const end = hasVectors ? USER_SLOTS * 8 : Offset.ymm0;
  for (let offset: number = Offset.fcw; offset < end; offset += 8) {
    if (hasVectors || offset !== Offset.mxcsr) marks.state('partial-restore', offset, ONES[64]);
  }
}

/** The same for an image of the state. A restore that faults part of the way may have loaded some registers. */
export function checkImage(cpu: Cpu, size: number, access: number, alignment: number): Linear {
  const isCutShort =
    access === Access.read &&
    !isAccessible(cpu, 0, size, access) &&
    (isAccessible(cpu, 0, 1, access) || isAccessible(cpu, size - 1, size, access));
  if (isCutShort) markRestored(cpu, size >= FXSAVE_SIZE);
  return checkWide(cpu, size, access, alignment);
}

/** The same where only the bytes from `start` up to `end` are needed. A processor may check the others or not. */
export function checkSparseImage(cpu: Cpu, size: number, start: number, end: number, access: number): void {
  const failsOnlyElsewhere = !isAccessible(cpu, 0, size, access) && isAccessible(cpu, start, end, access);
  if (!failsOnlyElsewhere || !cpu.choices.either('unused-area-fault')) checkImage(cpu, size, access, 1);
}
