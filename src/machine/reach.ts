// Finds the slots in which two states differ, without looking at those that nothing has reached.
import { CORE_SLOTS, type State, X87_SLOTS } from './state.js';

const SLOTS_PER_VECTOR = 4;

/** The part of a state that may have been written. */
export interface Reach {
  /** So many slots from the first. */
  readonly slotsReached: number;
  /** Besides those, the YMM registers in this bit mask. */
  readonly vectorsReached: number;
}

export const lowestBitOf = (mask: number): number => 31 - Math.clz32(mask & -mask);
const firstSlotOfVector = (register: number): number => X87_SLOTS + register * SLOTS_PER_VECTOR;

/** The most words that `putFlips` or `putValues` appends. */
export const wordsAtMost = ({ slotsReached, vectorsReached }: Reach): number =>
  (vectorsReached === 0 ? slotsReached : slotsReached + 16 * SLOTS_PER_VECTOR) * 3;

/** Appends (slot, low, high) with the bits that differ at the word `at`, and returns the word after them. */
export function putFlips(words: Int32Array, at: number, state: State, before: State, reach: Reach): number {
  return putReached(words, at, state.words, before.words, 0, reach, -1);
}

/** The same with the values in `state`, for the slots beyond the core. */
export function putValues(words: Int32Array, at: number, state: State, before: State, reach: Reach): number {
  return putReached(words, at, state.words, before.words, CORE_SLOTS, reach, 0);
}

/** Each value is XORed with the bits of `before` that are in `oldBits`. */
function putReached(
  words: Int32Array,
  at: number,
  now: Int32Array,
  before: Int32Array,
  firstSlot: number,
  { slotsReached, vectorsReached }: Reach,
  oldBits: number,
): number {
  let next = at;
  let first = firstSlot;
  let end = slotsReached;
  let vectors = slotsReached > X87_SLOTS ? 0 : vectorsReached;
  for (;;) {
    for (let word = first * 2; word < end * 2; word += 2) {
      if (now[word] === before[word] && now[word + 1] === before[word + 1]) continue;
      words[next++] = word >> 1;
      words[next++] = now[word] ^ (before[word] & oldBits);
      words[next++] = now[word + 1] ^ (before[word + 1] & oldBits);
    }
    if (vectors === 0) return next;
    first = firstSlotOfVector(lowestBitOf(vectors));
    end = first + SLOTS_PER_VECTOR;
    vectors &= vectors - 1;
  }
}
