// Vectors of values, lane by lane. Integer lanes stay numbers, since a case can have a hundred of them.
import type { Vector } from '../../emulator/vector/vector.js';
import type { Operand } from '../../isa/form.js';
import { floatStock } from '../float-values.js';
import { integerValue, relatedValue } from '../integer-values.js';
import type { Random } from '../random.js';

/** Zero, the ends of the signed range, and where the signed and unsigned ranges of half the width end. */
function boundariesOf(bits: number): Int32Array {
  const sign = 1 << (bits - 1);
  const half = 1 << (bits / 2);
  const edges = [0, sign, sign >>> 1, half, -half, half >> 1, -(half >> 1)];
  return Int32Array.of(0, 0, 1, -1, sign, sign, sign - 1, ...edges.flatMap((edge) => [edge - 1, edge, edge + 1]));
}

/** By the width of a lane in 16-bit words: 0, 1 or 2. */
const BOUNDARIES = [8, 16, 32].map(boundariesOf);

const boundaryLane = (random: Random, bits: number): number => random.pick(BOUNDARIES[bits >> 4]);

export function integerLane(random: Random, bits: number): number {
  const roll = random.word();
  if (roll < 0) return boundaryLane(random, bits);
  return roll & 1 ? random.word() : random.word() >> (32 - bits + ((roll >> 1) & (bits - 1)));
}

/** A lane that equals `other`, nearly does, or whose sum with it or difference from it lies on a boundary. */
function relatedLane(random: Random, other: number, bits: number): number {
  switch (random.below(6)) {
    case 0:
    case 1:
      return other;
    case 2:
      return other ^ (1 << random.below(bits));
    case 3:
      return boundaryLane(random, bits) - other;
    case 4:
      return other - boundaryLane(random, bits);
    default:
      return integerLane(random, bits);
  }
}

function fillFloatLanes(random: Random, vector: Vector, bits: number): void {
  const stock = floatStock(bits);
  const count = vector.lanes(bits);
  for (let lane = 0; lane < count; lane++) {
    const word = random.below(stock.length >> 1) * 2;
    if (bits === 64) {
      vector.i32[lane * 2] = stock[word];
      vector.i32[lane * 2 + 1] = stock[word + 1];
    } else {
      vector.set(bits, lane, stock[word]);
    }
  }
}

function fillIntegerLanes(random: Random, vector: Vector, bits: number): void {
  const count = vector.lanes(bits);
  for (let lane = 0; lane < count; lane++) {
    // Equal and related neighbours are what take the instructions that combine adjacent lanes to their limits.
    const roll = lane > 0 ? random.below(8) : 7;
    if (bits === 64) vector.u64[lane] = roll < 2 ? vector.u64[lane - 1] : integerValue(random, 64);
    else if (roll < 2) vector.set(bits, lane, vector.unsigned(bits, lane - 1));
    else if (roll === 2) vector.set(bits, lane, relatedLane(random, vector.unsigned(bits, lane - 1), bits));
    else vector.set(bits, lane, integerLane(random, bits));
  }
}

/** Fills `vector.size` bytes. Without an element, they are noise. */
export function fillLanes(random: Random, vector: Vector, { element, elementBits: bits }: Operand): void {
  if (element?.[0] === 'f') fillFloatLanes(random, vector, bits);
  else if (bits === 0 || random.oneIn(4)) random.fillWords(vector.i32, 0, (vector.size + 3) >> 2);
  else if (random.oneIn(8)) fillUniformly(random, vector, Math.min(bits, 32));
  else fillIntegerLanes(random, vector, bits);
}

function fillUniformly(random: Random, vector: Vector, bits: number): void {
  const value = boundaryLane(random, bits);
  for (let lane = 0; lane < vector.lanes(bits); lane++) vector.set(bits, lane, value);
}

/** Replaces each integer lane with one that is related to it. */
export function relateLanes(random: Random, vector: Vector, bits: number): void {
  for (let lane = 0; lane < vector.lanes(bits); lane++) {
    if (bits === 64) vector.u64[lane] = relatedValue(random, vector.u64[lane], 64);
    else vector.set(bits, lane, relatedLane(random, vector.unsigned(bits, lane), bits));
  }
}
