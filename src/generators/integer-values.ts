import { BIG, BIT, ONES, truncate } from '../emulator/bits.js';
import type { Random } from './random.js';

function boundariesOf(width: number): bigint[] {
  const edges = [0n, 0n, 1n << BIG[width - 1], 1n << BIG[width - 1]];
  for (const narrower of [4, 7, 8, 15, 16, 31, 32]) {
    if (narrower < width - 1) edges.push(1n << BIG[narrower], -(1n << BIG[narrower]));
  }
  const own = [0n, 0n, 0n, 1n, 1n, -1n, -1n, -1n, 2n, -2n, ONES[width - 1], -ONES[width - 1] - 1n];
  const all = [...own, ...own, ...edges.flatMap((edge) => [edge - 1n, edge, edge + 1n])];
  return all.map((value) => truncate(value, width));
}

const boundaries: bigint[][] = [];

/** Zero, the ends of the signed and unsigned ranges of this and narrower widths, and their neighbours. */
export function boundaryValue(random: Random, width: number): bigint {
  boundaries[width] ??= boundariesOf(width);
  return random.pick(boundaries[width]);
}

/** An integer of up to 256 bits, of the kinds that arithmetic gets wrong. */
export function integerValue(random: Random, width: number): bigint {
  switch (random.below(16)) {
    case 0:
    case 1:
    case 2:
    case 3:
    case 4:
      return boundaryValue(random, width);
    case 5:
      return BIT[random.below(width)];
    case 6:
      return truncate(ONES[random.between(1, width)] << BIG[random.below(width)], width);
    case 7:
      return ONES[random.between(1, width)];
    case 8:
      return truncate(BIG[random.below(70)], width);
    case 9:
      return random.bits(random.between(1, width));
    case 10:
      return ONES[width] ^ random.bits(random.between(1, width));
    default:
      return random.bits(width);
  }
}

/** A value whose sum with, or difference from, `other` lies on a boundary; or one that nearly equals it. */
export function relatedValue(random: Random, other: bigint, width: number): bigint {
  switch (random.below(8)) {
    case 0:
    case 1:
      return truncate(other, width);
    case 2:
      return truncate(other ^ BIT[random.below(width)], width);
    case 3:
      return truncate(~other, width);
    case 4:
    case 5:
      return truncate(boundaryValue(random, width) - other, width);
    default:
      return truncate(other - boundaryValue(random, width), width);
  }
}
