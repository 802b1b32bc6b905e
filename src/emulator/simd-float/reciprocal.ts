// RCP and RSQRT. Each processor has its own tables, so any result within the manual's bound is right.
import { divide, FLOAT32, sqrt, sseEnvironment, unpack, unpackInteger, type Value } from '../float/index.js';
import type { Operations } from '../operation.js';
import { registerOffset } from '../vector/operands.js';
import { inShapes, SINGLE_SHAPES, type UnaryLane, unary } from './lanes.js';

/** Whatever MXCSR says, denormal operands and tiny results are zeros, and nothing is signalled. */
const QUIET = sseEnvironment(0x9fc0);
const ONE = unpackInteger(1n);

/** The relative error is at most 1.5 × 2^-12, which is ERROR / UNIT. */
const UNIT = 8192n;
const ERROR = 3n;

/** The manual's limits, as magnitudes: between them it is up to the processor whether a reciprocal is tiny. */
const LAST_NEVER_TINY = unpack(FLOAT32, 0x7e7f_e800n, QUIET);
const FIRST_ALWAYS_TINY = unpack(FLOAT32, 0x7e80_0c01n, QUIET);

const isLarger = (a: Value, b: Value): boolean =>
  a.exponent === b.exponent ? a.significand > b.significand : a.exponent > b.exponent;

/** Whether `estimate` is near enough to x^(-1/power): whether estimate^power × x is near enough to 1. */
function isWithinBound(estimate: Value, x: Value, power: 1 | 2): boolean {
  if (estimate.kind !== 'finite' || estimate.negative !== x.negative) return false;
  const raised = (base: bigint): bigint => base ** BigInt(power);
  const fractionBits = BigInt(power * (63 - estimate.exponent) + 63 - x.exponent);
  const product = raised(estimate.significand * UNIT) * x.significand;
  return product >= raised(UNIT - ERROR) << fractionBits && product <= raised(UNIT + ERROR) << fractionBits;
}

const isOrdinary = (x: Value): boolean => x.kind === 'finite' && !x.denormal;
const flushed = (x: Value): Value => (x.denormal ? { ...x, kind: 'zero', denormal: false } : x);

const reciprocal: UnaryLane = (format, x, _env, cpu, lane) => {
  if (isOrdinary(x) && isLarger(FIRST_ALWAYS_TINY, x)) {
    const zero = x.negative ? format.signBit : 0n;
    cpu.marks.approximate('reciprocal-estimate', registerOffset(cpu, 0) + lane * 4, 4, (bits) =>
      bits === zero ? isLarger(x, LAST_NEVER_TINY) : isWithinBound(unpack(format, bits, QUIET), x, 1),
    );
  }
  return divide(format, ONE, flushed(x), QUIET);
};

const reciprocalRoot: UnaryLane = (format, x, _env, cpu, lane) => {
  if (isOrdinary(x) && !x.negative) {
    cpu.marks.approximate('reciprocal-estimate', registerOffset(cpu, 0) + lane * 4, 4, (bits) =>
      isWithinBound(unpack(format, bits, QUIET), x, 2),
    );
  }
  return divide(format, ONE, unpack(format, sqrt(format, flushed(x), QUIET), QUIET), QUIET);
};

export const RECIPROCAL_OPERATIONS: Operations = {
  ...inShapes('rcp', SINGLE_SHAPES, unary(reciprocal)),
  ...inShapes('rsqrt', SINGLE_SHAPES, unary(reciprocalRoot)),
};
