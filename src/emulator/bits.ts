// Integers of a fixed width, held as non-negative bigints.
import { high32, low32 } from '../machine/state.js';

/** Small counts as bigints, made once. */
export const BIG: readonly bigint[] = Array.from({ length: 257 }, (_, value) => BigInt(value));
/** `BIT[n]` has only bit n set. */
export const BIT: readonly bigint[] = BIG.map((count) => 1n << count);
/** `ONES[n]` has its low n bits set. */
export const ONES: readonly bigint[] = BIT.map((power) => power - 1n);

/** Arithmetic that goes straight into this is done in machine words, without allocating. */
export const wrap64 = (value: bigint): bigint => BigInt.asUintN(64, value);

export const truncate = (value: bigint, width: number): bigint =>
  width <= 64 ? wrap64(value & ONES[width]) : value & ONES[width];

/** The low `width` bits as a signed number. V8 is quick only where the width is a constant. */
export function signed(value: bigint, width: number): bigint {
  if (width === 64) return BigInt.asIntN(64, value);
  if (width === 32) return BigInt.asIntN(32, value);
  if (width === 16) return BigInt.asIntN(16, value);
  return width === 8 ? BigInt.asIntN(8, value) : BigInt.asIntN(width, value);
}

export function bit(value: bigint, index: number): boolean {
  if (index >= 64) return ((value >> BIG[index]) & 1n) === 1n;
  return (((index < 32 ? low32(value) : high32(value)) >> index) & 1) === 1;
}

export const signOf = (value: bigint, width: number): boolean => bit(value, width - 1);

/** How many bits a value of up to 64 bits needs: 0 for zero. */
export function bitLength(value: bigint): number {
  const high = high32(value);
  return high === 0 ? 32 - Math.clz32(low32(value)) : 64 - Math.clz32(high);
}

/** The index of the lowest set bit, or -1 for zero. */
export const lowestSetBit = (value: bigint): number => bitLength(value & -value) - 1;

/** The set bits of a 32-bit word. */
export function countOnes(word: number): number {
  let count = 0;
  for (let rest = word; rest !== 0; rest &= rest - 1) count++;
  return count;
}

const swapScratch = new DataView(new ArrayBuffer(8));

export function swapBytes(value: bigint, width: number): bigint {
  swapScratch.setBigUint64(0, value, true);
  return swapScratch.getBigUint64(0) >> BIG[64 - width];
}
