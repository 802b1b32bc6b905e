import { fromWords, high32, low32 } from './state.js';

/** A canonical 48-bit linear address, sign-extended: it fits a number exactly, and the upper half is negative. */
export type Linear = number;

export const PAGE_SIZE = 4096;
const WORD_RANGE = 2 ** 32;

export const linearFromWords = (low: number, high: number): Linear => high * WORD_RANGE + (low >>> 0);
export const highWordOf = (address: Linear): number => Math.floor(address / WORD_RANGE);
export const toLinear = (address: bigint): Linear => linearFromWords(low32(address), high32(address));
export const fromLinear = (address: Linear): bigint => fromWords(address | 0, highWordOf(address));
export const pageOf = (address: Linear): Linear => address - (address & (PAGE_SIZE - 1));
/** Memory is compared in aligned cells of eight bytes. */
export const cellOf = (address: Linear): Linear => address - (address & 7);

export function isCanonical(address: bigint): boolean {
  const high = high32(address);
  return high >= -0x8000 && high < 0x8000;
}
