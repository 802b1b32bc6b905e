import { Prefix } from '../../isa/instruction.js';
import { ES, RAX, RCX, RDI, RSI, writeLittleEndian } from '../../machine/state.js';
import { DF, TF } from '../../machine/status-bits.js';
import type { Draft } from '../draft.js';
import { integerValue, relatedValue } from '../integer-values.js';
import type { Recipes, Step } from '../recipe.js';

const LONGEST = 0x900;
const HIGH_COUNT_BITS = [-1n, 1n << 15n, 1n << 16n, 1n << 31n, 1n << 32n, 1n << 63n];
const source = new Uint8Array(LONGEST);
const destination = new Uint8Array(LONGEST);
const sourceView = new DataView(source.buffer);
const destinationView = new DataView(destination.buffer);

const elementSize = ({ form }: Draft): number => (form.operandSize ?? 8) >> 3;

function chooseCount({ random }: Draft, size: number): number {
  if (random.oneIn(200)) return random.below(LONGEST / size);
  return random.below(random.oneIn(16) ? 70 : 6);
}

/** Sets rCX if there is a REP prefix, and returns how many bytes the string has: at least one element. */
export function chooseStringLength(draft: Draft): number {
  const { instruction, random } = draft;
  const size = elementSize(draft);
  if (instruction.repeat === 0) return size;
  const count = chooseCount(draft, size);
  draft.setRegister(RCX, instruction.addressSize, BigInt(count));
  if (random.oneIn(40)) draft.flags |= TF;
  return Math.max(count, 1) * size;
}

const segmentOf = (draft: Draft, index: number): number => (index === RDI ? ES : draft.instruction.segment);

function placeString(draft: Draft, index: number, offset: bigint, length: number): void {
  const first = draft.flags & DF ? offset + BigInt(length - elementSize(draft)) : offset;
  draft.setRegister(index, draft.instruction.addressSize, first);
  draft.pokeBytes(segmentOf(draft, index), offset, index === RDI ? destination : source, length);
}

function aimFilledString(draft: Draft, index: number, length: number): bigint {
  const offset = draft.aim(segmentOf(draft, index), length, elementSize(draft));
  placeString(draft, index, offset, length);
  return offset;
}

/** Points RSI or RDI at `length` random bytes, at whichever end DF asks for, and returns the offset of the lowest. */
export function aimString(draft: Draft, index: number, length: number): bigint {
  draft.random.fill(index === RDI ? destination : source, 0, length);
  return aimFilledString(draft, index, length);
}

/** A count with high bits set, where a fault, a trap or the comparison ends the repetition long before. */
function inflateCount(draft: Draft): void {
  const { addressSize } = draft.instruction;
  const high = draft.random.pick(HIGH_COUNT_BITS);
  draft.setRegister(RCX, addressSize, draft.register(RCX, addressSize) | high);
}

const oneString =
  (index: number): Step =>
  (draft) => {
    aimString(draft, index, chooseStringLength(draft));
    if (draft.flags & TF && draft.random.oneIn(2)) inflateCount(draft);
  };

const movs: Step = (draft) => {
  const { random, space, instruction } = draft;
  const length = chooseStringLength(draft);
  const from = aimString(draft, RSI, length);
  const overlaps = random.oneIn(4) && space.linear(draft, ES, from) === space.linear(draft, instruction.segment, from);
  if (overlaps) {
    const distance = BigInt(random.between(-2, 2) * random.between(1, elementSize(draft)));
    draft.setRegister(RDI, instruction.addressSize, draft.register(RSI, instruction.addressSize) + distance);
  } else {
    aimString(draft, RDI, length);
  }
  if (draft.flags & TF && random.oneIn(2)) inflateCount(draft);
};

/** Lets the repetition run on, mostly as far as one pair of elements: `left` and a value related to it. */
function fillDestination(draft: Draft, length: number, left: bigint): void {
  const { random, instruction } = draft;
  const size = elementSize(draft);
  const whileEqual = instruction.repeat === Prefix.rep;
  if (whileEqual) destination.set(source.subarray(0, length));
  else random.fill(destination, 0, length);
  if (length > size && random.oneIn(3)) return;
  const at = random.below(length / size) * size;
  const equal = instruction.repeat === Prefix.repne && random.oneIn(2);
  const right = equal ? left : relatedValue(random, left, size * 8);
  writeLittleEndian(sourceView, at, size, left);
  writeLittleEndian(destinationView, at, size, right);
  if ((left === right) !== whileEqual && random.oneIn(4)) inflateCount(draft);
}

const cmps: Step = (draft) => {
  const length = chooseStringLength(draft);
  draft.random.fill(source, 0, length);
  fillDestination(draft, length, integerValue(draft.random, elementSize(draft) * 8));
  aimFilledString(draft, RSI, length);
  aimFilledString(draft, RDI, length);
};

const scas: Step = (draft) => {
  const size = elementSize(draft);
  const length = chooseStringLength(draft);
  const wanted = integerValue(draft.random, size * 8);
  draft.setRegister(RAX, size * 8, wanted);
  for (let at = 0; at < length; at += size) writeLittleEndian(sourceView, at, size, wanted);
  fillDestination(draft, length, wanted);
  aimFilledString(draft, RDI, length);
};

export const STRING_RECIPES: Recipes = {
  movs: { values: movs },
  stos: { values: oneString(RDI) },
  lods: { values: oneString(RSI) },
  cmps: { values: cmps },
  scas: { values: scas },
};
