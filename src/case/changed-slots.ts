import type { State } from './state.js';

/**
 * A bit for each slot in which two states differ, from `first` up to `end`, but for 32 slots at most.
 * It has no branch that depends on the values, which would mostly be mispredicted.
 */
export function changedSlots(one: State, other: State, first: number, end: number): number {
  const left = one.words;
  const right = other.words;
  let changed = 0;
  for (let word = (Math.min(end, first + 32) - 1) * 2; word >= first * 2; word -= 2) {
    const flipped = (left[word] ^ right[word]) | (left[word + 1] ^ right[word + 1]);
    changed = (changed << 1) | ((flipped | (0 - flipped)) >>> 31);
  }
  return changed;
}

export const lowestBitOf = (mask: number): number => 31 - Math.clz32(mask & -mask);
