// Sums that do not fit in an address, or in the instruction pointer.

import { NONE, RIP_BASE } from '../../isa/instruction.js';
import { RIP_SLOT } from '../../machine/state.js';
import type { Subject } from '../subject.js';
import { hasModrmAddress, hasVectorIndex } from '../traits/relocate.js';
import type { Circumstance } from './circumstance.js';

const fitsIn = (bits: number, sum: bigint): boolean => BigInt.asUintN(bits, sum) === sum;

/** With `inTwoSteps`, the registers' sum is cut to size before the displacement is added. */
function hasWrappingOffset({ instruction, setup: { state } }: Subject, inTwoSteps: boolean): boolean {
  if (!instruction || !hasModrmAddress(instruction) || hasVectorIndex(instruction)) return false;
  const { base, index, scale, displacement, addressSize } = instruction;
  if (base === NONE || base === RIP_BASE) return false;
  const termOf = (register: number): bigint =>
    register === NONE ? 0n : BigInt.asUintN(addressSize, state.slots[register]);
  const sum = termOf(base) + (termOf(index) << BigInt(scale));
  return !fitsIn(addressSize, (inTwoSteps ? BigInt.asUintN(addressSize, sum) : sum) + BigInt(displacement));
}

function hasWrappingTarget({ instruction, setup: { state } }: Subject): boolean {
  const [target] = instruction?.form.operands ?? [];
  if (!instruction || target?.location !== 'relative') return false;
  const distance = BigInt.asIntN(target.width, instruction.immediates[0]);
  return !fitsIn(instruction.operandSize, state.slots[RIP_SLOT] + BigInt(instruction.length) + distance);
}

export const WRAP_CIRCUMSTANCES: readonly Circumstance[] = [
  { name: 'an offset that wraps', has: (subject) => hasWrappingOffset(subject, false) },
  { name: 'an offset that wraps as the displacement is added', has: (subject) => hasWrappingOffset(subject, true) },
  { name: 'a target that wraps', has: hasWrappingTarget },
];
