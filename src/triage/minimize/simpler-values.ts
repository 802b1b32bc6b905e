const ones = (bits: number): bigint => (1n << BigInt(bits)) - 1n;

/** 1.0 in each float format, by width. */
const FLOAT_ONES: Readonly<Record<number, bigint>> = { 80: 0x3fff_8000_0000_0000_0000n };

/** Values with fewer bits set, or smaller ones, boldest first. Each is strictly simpler, so shrinking ends. */
export function simplerIntegers(value: bigint, width: number): bigint[] {
  if (value === 0n || value === FLOAT_ONES[width]) return value === 0n ? [] : [0n];
  const candidates = width === 80 ? [0n, FLOAT_ONES[80]] : [0n, 1n];
  for (let size = 2 ** Math.ceil(Math.log2(width)) / 2; size >= (width > 80 ? 8 : 4); size /= 2) {
    // Low parts first: for a float they are the least telling, and an integer has had its chance to become small.
    if (size >= 8 && width <= 64) candidates.push(value & ones(size));
    for (let shift = 0; shift < width; shift += size) candidates.push(value & ~(ones(size) << BigInt(shift)));
  }
  if (width <= 8) for (let bit = 7n; bit >= 0n; bit--) candidates.push(value & ~(1n << bit));
  // An x87 value without its integer bit is stranger, not simpler.
  const keepsClass = (candidate: bigint): boolean =>
    width !== 80 || candidate === 0n || ((candidate ^ value) >> 63n) % 2n === 0n || candidate === FLOAT_ONES[80];
  return [...new Set(candidates)].filter((candidate) => candidate !== value && keepsClass(candidate));
}
