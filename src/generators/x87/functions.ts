// Square roots, remainders, scaling and the transcendentals.
import { BIG, ONES } from '../../emulator/bits.js';
import { add, EXPONENT_WRAP, FLOAT80, isInLog2XPlus1Domain, multiply } from '../../emulator/float/index.js';
import type { Draft } from '../draft.js';
import { floatFraction } from '../float-values.js';
import type { Random } from '../random.js';
import type { Recipe, Recipes } from '../recipe.js';
import { topValue } from './conversions.js';
import { pairing } from './pairs.js';
import { calculate, fromWhole, operandOf, precisionOf } from './partner.js';
import { setSt, sometimesTrapRange, stOf } from './stack.js';
import {
  classValue,
  exponentOf,
  extended,
  fractionOnEdge,
  hardToRound,
  MAX_EXPONENT,
  MIN_EXPONENT,
  nudged,
  withExponent,
} from './values.js';

const QUARTER_PI = 0x3ffe_c90f_daa2_2168_c235n;
const HALF = 0x3ffe_8000_0000_0000_0000n;
/** The largest operand of FYL2XP1. */
const LOG_PLUS_1_LIMIT = 0x3ffd_95f6_1998_0c43_36f7n;

const eitherSign = (random: Random, bits: bigint): bigint => (random.oneIn(2) ? bits ^ FLOAT80.signBit : bits);

function square(random: Random, draft: Draft): bigint {
  const kept = random.oneIn(2) ? precisionOf(draft) : random.between(1, 31);
  const root = extended(
    false,
    random.oneIn(8) ? random.between(-8222, 8191) : random.between(-9, 9),
    fractionOnEdge(random, kept),
  );
  return nudged(random, calculate(multiply, root, root));
}

/** Multiples and half-multiples of the divisor, and exponents about as far apart as one step can reach. */
function solveRemainder(draft: Draft): void {
  const { random } = draft;
  const exponent = random.oneIn(4) ? MIN_EXPONENT + random.between(-63, 4) : random.between(-40, 40);
  const divisor = withExponent(random, exponent);
  setSt(draft, 1, divisor);
  if (random.oneIn(2)) {
    const halves = calculate(multiply, fromWhole(random.bits(random.pick([2, 4, 5, 20, 63]))), HALF);
    setSt(draft, 0, eitherSign(random, nudged(random, calculate(multiply, divisor, halves))));
  } else {
    const gap = random.oneIn(2) ? random.pick([-2, -1, 0, 1, 62, 63, 64, 65]) : random.below(200);
    setSt(draft, 0, withExponent(random, exponent + gap));
  }
}

/** Scales to the ends of the range, and to the ends of what a wrapped exponent can hold. */
function solveScale(draft: Draft): void {
  const { random } = draft;
  const result = hardToRound(random, 64, FLOAT80.bias);
  const lost = random.below(66);
  const [target, fraction] = random.oneIn(3)
    ? [MIN_EXPONENT - lost, fractionOnEdge(random, 64 - lost)]
    : [result.exponent, result.fraction];
  const start = random.oneIn(3) ? random.pick([MIN_EXPONENT - 9, MIN_EXPONENT, MAX_EXPONENT]) : random.between(-99, 99);
  const beyond = random.oneIn(4) ? Math.sign(target) * EXPONENT_WRAP : 0;
  const count = fromWhole(BigInt(target + beyond - start));
  setSt(draft, 0, extended(random.oneIn(2), start, fraction));
  setSt(draft, 1, random.oneIn(2) ? count : calculate(add, count, withExponent(random, -1)));
}

/** Mostly moderate, and otherwise small enough for a series to end at its first term, or to underflow. */
function smallExponent(random: Random, largest: number): number {
  if (!random.oneIn(3)) return largest - random.below(6);
  return random.oneIn(3) ? MIN_EXPONENT + random.between(-3, 1) : largest - random.below(80);
}

const dense = (random: Random, exponent: number): bigint =>
  extended(random.oneIn(2), exponent, random.oneIn(2) ? random.bits(63) : floatFraction(random, 63));

function angle(random: Random, draft: Draft): bigint {
  sometimesTrapRange(draft);
  switch (random.below(5)) {
    case 0: {
      const eighths = fromWhole(random.bits(random.pick([3, 4, 16, 62])) + 1n);
      return eitherSign(random, nudged(random, calculate(multiply, QUARTER_PI, eighths)));
    }
    case 1:
      return random.oneIn(2) ? nudged(random, extended(random.oneIn(2), 63, 0n)) : dense(random, random.between(3, 64));
    default:
      return dense(random, smallExponent(random, 2));
  }
}

/** Refines `recipe` so that ST(0) is seldom where the result is undefined. */
const within = (recipe: Recipe, isDefined: (bits: bigint) => boolean, inside: (random: Random) => bigint): Recipe => ({
  values(draft) {
    recipe.values?.(draft);
    if (!isDefined(stOf(draft, 0)) && !draft.random.oneIn(50)) setSt(draft, 0, inside(draft.random));
  },
});

const power = (random: Random): bigint =>
  random.oneIn(8) ? eitherSign(random, FLOAT80.one) : dense(random, smallExponent(random, -1));
const isPower = (bits: bigint): boolean => (bits & ONES[79]) <= FLOAT80.one || exponentOf(bits) > MAX_EXPONENT;

const nearZero = (random: Random): bigint =>
  random.oneIn(8)
    ? eitherSign(random, LOG_PLUS_1_LIMIT - BIG[random.below(2)])
    : dense(random, smallExponent(random, -3));
const isNearZero = (bits: bigint): boolean => isInLog2XPlus1Domain(operandOf(bits));

/** One, as programs mostly give it, or large or small enough to take the product out of range. */
function factor(random: Random): bigint {
  if (random.oneIn(3)) return FLOAT80.one;
  if (!random.oneIn(3)) return dense(random, random.between(-4, 4));
  return dense(random, random.pick([MIN_EXPONENT - random.below(64), MIN_EXPONENT, MAX_EXPONENT]));
}

function solveLogarithm(draft: Draft): void {
  const { random } = draft;
  const nearOne = calculate(add, FLOAT80.one, dense(random, -random.between(2, 64)));
  const positive = dense(
    random,
    random.oneIn(4) ? random.between(MIN_EXPONENT - 63, MAX_EXPONENT) : random.between(-4, 4),
  );
  // The logarithm of a power of two is whole, and so the product may be exact.
  const powerOfTwo = extended(false, random.between(-4, 4), 0n);
  setSt(draft, 0, random.pick([nearOne, nearOne, powerOfTwo, positive, positive, positive]) & ONES[79]);
  setSt(draft, 1, factor(random));
}

function solveLogarithmPlus1(draft: Draft): void {
  setSt(draft, 0, nearZero(draft.random));
  setSt(draft, 1, factor(draft.random));
}

function solveSlope(draft: Draft): void {
  const { random } = draft;
  const run = random.between(-9, 9);
  const slope = smallExponent(random, 2);
  setSt(draft, 0, dense(random, run));
  setSt(draft, 1, dense(random, random.oneIn(4) ? run - slope : run + slope));
}

const anyClass = topValue((random) => classValue(random, 80));

export const FUNCTION_RECIPES: Recipes = {
  fsqrt: topValue(square),
  fxam: anyClass,
  ftst: anyClass,
  fxtract: anyClass,
  fprem: pairing(solveRemainder),
  fprem1: pairing(solveRemainder),
  fscale: pairing(solveScale),
  fsin: topValue(angle),
  fcos: topValue(angle),
  fsincos: topValue(angle),
  fptan: topValue(angle),
  fpatan: pairing(solveSlope),
  f2xm1: within(topValue(power), isPower, power),
  fyl2x: pairing(solveLogarithm),
  fyl2xp1: within(pairing(solveLogarithmPlus1), isNearZero, nearZero),
};
