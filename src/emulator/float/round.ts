import { BIT, bitLength, LOW_BITS, SHIFT } from './bits.js';
import { type Environment, INEXACT, OVERFLOW, Rounding, UNDERFLOW } from './environment.js';
import { FLOAT16, FLOAT80, type Format, pack, signedInfinity, signedZero, type Unrounded } from './format.js';
import type { Value } from './value.js';

/** What the x87 moves the exponent by, to hand an unmasked overflow or underflow to its handler. */
export const EXPONENT_WRAP = 24576;

/** Describes ±significand × 2^scale, where the significand is positive and has at most `maxLength` bits. */
export function unrounded(negative: boolean, significand: bigint, scale: number, maxLength?: number): Unrounded {
  const length = bitLength(significand, maxLength);
  return { negative, exponent: scale + length - 1, significand, length };
}

/** A finite operand, as a result. */
export function exactly(value: Value, negative: boolean = value.negative): Unrounded {
  return { negative, exponent: value.exponent, significand: value.significand, length: 64 };
}

function roundsAwayFromZero(rounding: Rounding, negative: boolean): boolean {
  return rounding === (negative ? Rounding.Down : Rounding.Up);
}

/** The leading `keep` bits (even none, or fewer), rounded: a carry makes it 2^keep. Sets INEXACT and `roundedUp`. */
export function roundToBits(result: Unrounded, keep: number, rounding: Rounding, env: Environment): bigint {
  const { significand, length } = result;
  env.roundedUp = false;
  if (keep >= length) return significand << SHIFT[keep - length];

  // Everything below half a unit rounds alike, however far below.
  const dropped = length - Math.max(keep, -1);
  const kept = significand >> SHIFT[dropped];
  const rest = significand & LOW_BITS[dropped];
  if (rest === 0n) return kept;

  env.flags |= INEXACT;
  const half = BIT[dropped - 1];
  const isTie = rest === half;
  env.hadTie ||= isTie;
  if (rounding === Rounding.Nearest) {
    env.roundedUp = isTie ? (kept & 1n) === 1n : rest > half;
  } else {
    env.roundedUp = roundsAwayFromZero(rounding, result.negative);
  }
  return env.roundedUp ? kept + 1n : kept;
}

/** Rounds to `precision` bits within the format's exponent range, and responds to overflow and underflow. */
export function round(format: Format, result: Unrounded, precision: number, env: Environment): bigint {
  const flagsBefore = env.flags;
  let significand = roundToBits(result, precision, env.rounding, env);
  let exponentField = result.exponent + format.bias;
  if (env.roundedUp && significand === BIT[precision]) {
    significand = BIT[precision - 1];
    exponentField++;
  }
  if (precision < format.precision) significand <<= SHIFT[format.precision - precision];
  if (exponentField > 0 && exponentField < format.specialExponent) {
    return pack(format, result.negative, exponentField, significand);
  }

  // x86 judges both overflow and tininess after rounding with an unbounded exponent.
  const exception = exponentField > 0 ? OVERFLOW : UNDERFLOW;
  if (env.masks & exception) {
    if (exception === OVERFLOW) return maskedOverflow(format, result.negative, precision, env);
    env.flags = flagsBefore;
    return maskedUnderflow(format, result, precision, env);
  }
  if (format === FLOAT80) return wrapExponent(result.negative, exponentField, significand, env);

  // The result is discarded. SSE still reports that it was inexact; an x87 store does not.
  if (env.unit === 'x87') env.flags = flagsBefore;
  env.flags |= exception;
  env.roundedUp = false;
  return signedZero(format, result.negative);
}

/** Rounds an operand that is a number of any kind. */
export function roundValue(format: Format, value: Value, precision: number, env: Environment): bigint {
  if (value.kind === 'zero') return signedZero(format, value.negative);
  if (value.kind === 'infinity') return signedInfinity(format, value.negative);
  return round(format, exactly(value), precision, env);
}

function maskedOverflow(format: Format, negative: boolean, precision: number, env: Environment): bigint {
  env.flags |= OVERFLOW | INEXACT;
  env.roundedUp = env.rounding === Rounding.Nearest || roundsAwayFromZero(env.rounding, negative);
  if (env.roundedUp) return signedInfinity(format, negative);
  const largest = LOW_BITS[precision] << SHIFT[format.precision - precision];
  return pack(format, negative, format.specialExponent - 1, largest);
}

function maskedUnderflow(format: Format, result: Unrounded, precision: number, env: Environment): bigint {
  // VCVTPS2PH ignores FTZ.
  if (env.flushToZero && format !== FLOAT16) {
    env.flags |= UNDERFLOW | INEXACT;
    return signedZero(format, result.negative);
  }
  const flagsBefore = env.flags;
  const lostBits = 1 - format.bias - result.exponent;
  env.flags = 0;
  const kept = roundToBits(result, precision - lostBits, env.rounding, env);
  // While masked, a tiny result underflows only if it is also inexact.
  if (env.flags & INEXACT) env.flags |= UNDERFLOW;
  env.flags |= flagsBefore;
  const exponentField = kept === BIT[precision - 1] ? 1 : 0;
  return pack(format, result.negative, exponentField, kept << SHIFT[format.precision - precision]);
}

/** The x87's response to an unmasked overflow or underflow with a register destination. */
function wrapExponent(negative: boolean, exponentField: number, significand: bigint, env: Environment): bigint {
  const overflowed = exponentField > 0;
  env.flags |= overflowed ? OVERFLOW : UNDERFLOW;
  const wrapped = overflowed ? exponentField - EXPONENT_WRAP : exponentField + EXPONENT_WRAP;
  if (wrapped > 0 && wrapped < FLOAT80.specialExponent) return pack(FLOAT80, negative, wrapped, significand);

  // FSCALE can go so far out of range that wrapping does not bring it back.
  env.flags |= INEXACT;
  env.roundedUp = overflowed;
  return overflowed ? signedInfinity(FLOAT80, negative) : signedZero(FLOAT80, negative);
}
