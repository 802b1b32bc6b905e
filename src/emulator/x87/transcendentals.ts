import { stOffset } from '../../machine/state.js';
import { C1, C2 } from '../../machine/status-bits.js';
import type { Cpu } from '../cpu.js';
import {
  atan2,
  cos,
  type Environment,
  exp2Minus1,
  FLOAT80,
  isInExp2Minus1Domain,
  isInLog2XPlus1Domain,
  isInTrigonometricRange,
  isNearRangeLimit,
  isNotNumber,
  isWithinUlps,
  OVERFLOW,
  Rounding,
  repack,
  roundAcrossRangeLimit,
  settleExceptions,
  sin,
  tan,
  type Unrounded,
  type Value,
  yLog2X,
  yLog2XPlus1,
} from '../float/index.js';
import { type Computation, deliver, deliverTwo, deliverUndefined, overflowsWithTwo } from './computation.js';
import { stValue } from './operands.js';
import { leaveCodesUndefined, setCodes } from './status.js';

/** The manual's bounds, in units in the last place when rounding to nearest. Directed rounding adds a half. */
const USUAL_ERROR = 1;
const SCALED_LOGARITHM_ERROR = 1.35;

/** Takes the result that the processor might equally have reached, where that changes the exceptions. */
function chooseExceptions(cpu: Cpu, env: Environment, result: bigint): bigint {
  const { approximated, spurious } = env;
  if (spurious && cpu.choices.either('exact-transcendental')) env.flags &= ~spurious;
  const crosses = approximated && isNearRangeLimit(approximated) && cpu.choices.either('transcendental-range-limit');
  return crosses ? roundAcrossRangeLimit(approximated, env) : result;
}

/** Call after delivering a result to ST(`index`). Whether it was rounded up is as uncertain as its last bit. */
function allowError(cpu: Cpu, env: Environment, index: number, exact: Unrounded | undefined, error: number): void {
  if (exact === undefined || !settleExceptions(env)) return;
  leaveCodesUndefined(cpu, 'approximation-code', C1);
  if (env.flags & env.masks & OVERFLOW) return;
  const ulps = env.rounding === Rounding.Nearest ? error : error + 0.5;
  cpu.marks.approximate('transcendental-error', stOffset(index), 10, (bits) => isWithinUlps(bits, exact, ulps, env));
}

function deliverApproximation(cpu: Cpu, env: Environment, result: bigint, pops: boolean, error = USUAL_ERROR): void {
  deliver(cpu, env, pops ? 1 : 0, chooseExceptions(cpu, env, result), pops);
  allowError(cpu, env, 0, env.approximated, error);
}

function f2xm1(cpu: Cpu, env: Environment): void {
  const x = stValue(cpu, env, 0);
  const result = exp2Minus1(x, env);
  if (isInExp2Minus1Domain(x) && x.kind !== 'infinity') deliverApproximation(cpu, env, result, false);
  else deliverUndefined(cpu, 'transcendental-domain', env, 0, result);
}

const logarithmError = (y: Value): number =>
  repack(FLOAT80, y) === FLOAT80.one ? USUAL_ERROR : SCALED_LOGARITHM_ERROR;

function fyl2x(cpu: Cpu, env: Environment): void {
  const y = stValue(cpu, env, 1);
  deliverApproximation(cpu, env, yLog2X(y, stValue(cpu, env, 0), env), true, logarithmError(y));
}

function fyl2xp1(cpu: Cpu, env: Environment): void {
  const y = stValue(cpu, env, 1);
  const x = stValue(cpu, env, 0);
  const result = yLog2XPlus1(y, x, env);
  if (isInLog2XPlus1Domain(x) || isNotNumber(y)) deliverApproximation(cpu, env, result, true, logarithmError(y));
  else deliverUndefined(cpu, 'transcendental-domain', env, 1, result, true);
}

function fpatan(cpu: Cpu, env: Environment): void {
  deliverApproximation(cpu, env, atan2(stValue(cpu, env, 1), stValue(cpu, env, 0), env), true);
}

/** An angle that is too large is left alone, and C2 says so. */
const trigonometric =
  (results: 1 | 2, compute: (cpu: Cpu, env: Environment, angle: Value) => void): Computation =>
  (cpu, env) => {
    setCodes(cpu, C2, 0);
    if (results === 2 && overflowsWithTwo(cpu, env)) return;
    const angle = stValue(cpu, env, 0);
    const inRange = isInTrigonometricRange(angle);
    if (inRange) compute(cpu, env, angle);
    else {
      setCodes(cpu, C1, 0);
      leaveCodesUndefined(cpu, 'trigonometric-codes');
    }
    setCodes(cpu, C2, inRange ? 0 : C2);
  };

function fptan(cpu: Cpu, env: Environment, angle: Value): void {
  const tangent = chooseExceptions(cpu, env, tan(angle, env));
  const isNumber = angle.kind === 'finite' || angle.kind === 'zero';
  deliverTwo(cpu, env, tangent, isNumber ? FLOAT80.one : tangent);
  allowError(cpu, env, 1, env.approximated, USUAL_ERROR);
}

function fsincos(cpu: Cpu, env: Environment, angle: Value): void {
  const cosine = cos(angle, env);
  // The sine alone can underflow, so the cosine is judged without its flags.
  const ofCosine = { ...env };
  deliverTwo(cpu, env, chooseExceptions(cpu, env, sin(angle, env)), cosine);
  allowError(cpu, ofCosine, 0, ofCosine.approximated, USUAL_ERROR);
  allowError(cpu, env, 1, env.approximated, USUAL_ERROR);
}

export const TRANSCENDENTALS: Readonly<Record<string, Computation>> = {
  f2xm1,
  fyl2x,
  fyl2xp1,
  fpatan,
  fsin: trigonometric(1, (cpu, env, angle) => deliverApproximation(cpu, env, sin(angle, env), false)),
  fcos: trigonometric(1, (cpu, env, angle) => deliverApproximation(cpu, env, cos(angle, env), false)),
  fptan: trigonometric(2, fptan),
  fsincos: trigonometric(2, fsincos),
};
