import { fromWords } from '../machine/state.js';

/** Its fractional part, in 32 bits. */
export const GOLDEN_RATIO = 0x9e37_79b9;

function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85eb_ca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2_ae35);
  return twice ^ (twice >>> 16);
}

/**
 * A small, fast generator that starts afresh for each case, so that no case depends on another.
 * Like SplitMix, it scrambles a counter, and each stream has its own stride.
 */
export class Random {
  private counter = 0;
  private stride = 1;

  /** Both are integers of at most 53 bits. */
  start(seed: number, index: number): this {
    const key = mix(seed + GOLDEN_RATIO);
    const upperHalves = Math.floor(seed / 2 ** 32) + Math.imul(Math.floor(index / 2 ** 32), GOLDEN_RATIO);
    this.counter = mix(index ^ key);
    this.stride = mix(mix(upperHalves) + Math.imul(key, GOLDEN_RATIO) + this.counter) | 1;
    return this;
  }

  /** 32 random bits, as a signed number. */
  word(): number {
    this.counter = (this.counter + this.stride) | 0;
    return mix(this.counter);
  }

  /** From 0 to `limit` - 1, for a limit up to 2^31. */
  below(limit: number): number {
    return ((this.word() >>> 0) * 2 ** -32 * limit) | 0;
  }

  /** Both ends included. */
  between(low: number, high: number): number {
    return low + this.below(high - low + 1);
  }

  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  pick<T>(items: ArrayLike<T>): T {
    return items[this.below(items.length)];
  }

  /** A uniform value of any width. */
  bits(width: number): bigint {
    if (width > 64) return (this.bits(width - 64) << 64n) | this.bits(64);
    if (width > 32) return fromWords(this.word(), this.word() >>> (64 - width));
    return width === 0 ? 0n : fromWords(this.word() >>> (32 - width), 0);
  }

  fillWords(words: Int32Array, first: number, count: number): void {
    const { stride } = this;
    let { counter } = this;
    for (let word = first; word < first + count; word++) {
      counter = (counter + stride) | 0;
      words[word] = mix(counter);
    }
    this.counter = counter;
  }

  fill(bytes: Uint8Array, start: number, length: number): void {
    let word = 0;
    for (let index = 0; index < length; index++) {
      word = (index & 3) === 0 ? this.word() : word >> 8;
      bytes[start + index] = word;
    }
  }
}
