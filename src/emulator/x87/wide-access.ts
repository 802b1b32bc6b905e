// Operands that a processor moves in several pieces, in an order of its own.
import { type Linear, toLinear } from '../../machine/address.js';
import { Vector } from '../../machine/faults.js';
import { baseOffset, FS, low32 } from '../../machine/state.js';
import { ONES } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { Exception } from '../exceptions.js';
import { attempt } from '../rival-faults.js';

/** Marks what the instruction may have done before a fault. */
export type AllowProgress = (fault: Exception) => void;

/** The address of the operand's bytes from `start` up to `end`, or the fault that they raise. */
export function probe(cpu: Cpu, start: number, end: number, access: number, alignment = 1): Linear | Exception {
  return attempt(() => cpu.checkOperandAt(cpu.effectiveAddress() + BigInt(start), end - start, access, alignment));
}

export const isAccessible = (cpu: Cpu, start: number, end: number, access: number): boolean =>
  !(probe(cpu, start, end, access) instanceof Exception);

/** Of an offset in the operand's segment, with no check. */
export function linearOf({ context, segmentation, state, instruction: { segment } }: Cpu, offset: bigint): Linear {
  if (context.codeSize !== 64) return (segmentation.baseOf(segment) + low32(offset)) >>> 0;
  return toLinear(segment < FS ? offset : offset + state.slots[baseOffset(segment) >> 3]);
}

/** How many of the operand's bytes lie beyond the largest offset. No manual says whether each piece wraps by itself. */
function overhangOf(cpu: Cpu, size: number): number {
  const overhang = cpu.effectiveAddress() + BigInt(size - 1) - ONES[cpu.instruction.addressSize];
  return overhang > 0n ? Number(overhang) : 0;
}

/** A page fault may name any of the operand's first `size` bytes that raises it. */
export function allowFaultAddresses(cpu: Cpu, fault: Exception, size: number): void {
  cpu.paging.allowFaultAnywhereIn('wide-fault-address', fault, linearOf(cpu, cpu.effectiveAddress()), size);
  cpu.paging.allowFaultAnywhereIn('wide-fault-address', fault, linearOf(cpu, 0n), overhangOf(cpu, size));
}

/** A fault ends the case, so only the comparison has a use for these marks. */
export function raiseWideFault(cpu: Cpu, fault: Exception, size: number, allowProgress?: AllowProgress): never {
  if (cpu.rules.areKept && fault.vector !== Vector.AC) {
    allowFaultAddresses(cpu, fault, size);
    allowProgress?.(fault);
  }
  throw fault;
}

/** The fault of the operand as a whole, or that of a piece at one end. */
function chooseFault(cpu: Cpu, whole: Exception, ...ends: (Linear | Exception)[]): Exception {
  for (const end of ends) {
    const differs = end instanceof Exception && (end.vector !== whole.vector || end.error !== whole.error);
    if (differs && cpu.choices.either('wide-fault-order')) return end;
  }
  return whole;
}

/** Checks the memory operand. A fault may name any piece that cannot be reached, and come after the others are moved. */
export function checkWide(
  cpu: Cpu,
  size: number,
  access: number,
  alignment: number,
  allowProgress?: AllowProgress,
): Linear {
  if (cpu.context.codeSize !== 64 && overhangOf(cpu, size) > 0)
    cpu.marks.whatIsTouched('wide-operand-wrap', 'a wide x87 operand runs past the largest offset');
  const whole = probe(cpu, 0, size, access, alignment);
  if (!(whole instanceof Exception)) return whole;
  const ends = [probe(cpu, 0, 1, access), probe(cpu, size - 1, size, access), probe(cpu, 0, 1, access, alignment)];
  return raiseWideFault(cpu, chooseFault(cpu, whole, ...ends), size, allowProgress);
}

/** An area of `size` bytes, of which only those from `start` up to `end` are needed. */
export interface SparseArea {
  readonly size: number;
  readonly start: number;
  readonly end: number;
}

/** A processor may check the bytes that it does not need, or not. */
export function checkSparse(
  cpu: Cpu,
  { size, start, end }: SparseArea,
  access: number,
  allowProgress: AllowProgress,
): void {
  const failsOnlyElsewhere = !isAccessible(cpu, 0, size, access) && isAccessible(cpu, start, end, access);
  if (!failsOnlyElsewhere || !cpu.choices.either('unused-area-fault')) checkWide(cpu, size, access, 1, allowProgress);
}
