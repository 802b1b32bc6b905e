// Guesses that the target works out an operand's address wrongly.

import { NONE, RIP_BASE, usesAddressSize } from '../../isa/instruction.js';
import { Vector } from '../../machine/faults.js';
import { DS, RSP, SS, type State } from '../../machine/state.js';
import type { Sighting } from '../observer.js';
import { trailingBytesOf, withField } from '../recode.js';
import { Subject } from '../subject.js';
import { sizeOf } from '../traits/operands.js';
import { hasVectorIndex } from '../traits/relocate.js';
import { bearingOn, evidenceOf, type Guess, LEAST_CASES, namingTrigger, unlessChance } from './guess.js';
import { type Edit, givesSameAnswer, misdecoding } from './misreading.js';

const { telling } = LEAST_CASES;

/** Most wrong addresses hold zeros, or are refused with no word of where they lie. */
function fitsAnyAddress(sighting: Sighting): boolean {
  const { actual } = sighting.verdict;
  const vector = actual.kind === 'ran' ? actual.fault?.vector : undefined;
  if (vector === Vector.GP || vector === Vector.SS) return true;
  return givesSameAnswer(sighting, new Subject({ ...sighting.subject.setup, memory: [] }));
}

function ofAddress(deed: string, edit: Edit): Guess {
  const ofMemory: Edit = (instruction, setup) => instruction.usesMemory && edit(instruction, setup);
  const guess = unlessChance(misdecoding(deed, telling, ofMemory), fitsAnyAddress);
  return bearingOn(guess, ({ kind }) => kind === 'address');
}

const withUsualSize: Edit = (instruction, { mode: { codeSize } }) =>
  usesAddressSize(instruction) && instruction.addressSize !== codeSize && { addressSize: codeSize };

const unscaled: Edit = ({ displacement, displacementSize, displacementScale }) =>
  displacementSize === 1 && displacementScale > 1 && { displacement: displacement / displacementScale };

const zeroExtended: Edit = ({ displacement, displacementSize, form }) =>
  displacementSize === 1 && displacement < 0 && !form.evex && { displacement: displacement & 0xff };

const swapped: Edit = (instruction) => {
  const { base, index, addressSize } = instruction;
  return Math.min(base, index) >= 0 && addressSize > 16 && !hasVectorIndex(instruction) && { base: index, index: base };
};

const fromBeforeImmediate: Edit = ({ base, displacement, form }) => {
  const bytes = trailingBytesOf(form);
  return base === RIP_BASE && bytes > 0 && { displacement: displacement - bytes };
};

const scaledBy =
  (shift: number): Edit =>
  ({ index, scale }) =>
    index !== NONE && scale !== shift && { scale: shift };

const inPlaceOf =
  (usual: number, other: number): Edit =>
  ({ segment, segmentOverride }, { mode }) =>
    !mode.usesDescriptors && segmentOverride === NONE && segment === usual && { segmentOverride: other };

/** As when the stack pointer is moved after a store that it should come before. */
function slotAway(deed: string, direction: bigint): Guess {
  return {
    deed,
    leastCases: LEAST_CASES.loose,
    weigh(sighting) {
      const { setup, form } = sighting.subject;
      if (form?.implicit.memory !== 'stack') return 'against';
      const shift = direction * BigInt((sizeOf(form) ?? setup.mode.codeSize) >> 3);
      const misread = new Subject(withField(setup, RSP * 8, 8, setup.state.slots[RSP] + shift));
      const moveBack = ({ slots }: State): void => {
        slots[RSP] -= shift;
      };
      return evidenceOf(givesSameAnswer(sighting, misread, moveBack));
    },
  };
}

export const ADDRESS_GUESSES: readonly Guess[] = [
  slotAway('access the stack one slot too high', 1n),
  slotAway('access the stack one slot too low', -1n),
  ofAddress('leave the segment out', ({ segmentOverride }) => segmentOverride !== NONE && { segmentOverride: NONE }),
  ofAddress('go through DS in place of SS', inPlaceOf(SS, DS)),
  ofAddress('go through SS in place of DS', inPlaceOf(DS, SS)),
  namingTrigger(unlessChance(misdecoding('ignore the address-size prefix', telling, withUsualSize), fitsAnyAddress)),
  ofAddress('cut the address to 32 bits', ({ addressSize }) => addressSize === 64 && { addressSize: 32 }),
  ofAddress('leave the displacement unscaled', unscaled),
  ofAddress('zero-extend the displacement', zeroExtended),
  namingTrigger(ofAddress('count a RIP-relative address from before the immediate', fromBeforeImmediate)),
  ofAddress('leave the displacement out', ({ displacement }) => displacement !== 0 && { displacement: 0 }),
  ofAddress('leave the index out', ({ index }) => index !== NONE && { index: NONE }),
  ...[0, 1, 2, 3].map((shift) => ofAddress(`scale the index by ${1 << shift}`, scaledBy(shift))),
  ofAddress('swap the base and the index', swapped),
];
