// FPREM, FPREM1 and FSCALE: exact operations on ST(0) and ST(1).
import { C0, C1, C2, C3 } from '../../machine/status-bits.js';
import type { Cpu } from '../cpu.js';
import {
  type Environment,
  FLOAT80,
  INEXACT,
  partialRemainder,
  repack,
  scale,
  UNDERFLOW,
  type Value,
} from '../float/index.js';
import { type Computation, deliver } from './computation.js';
import { stValue } from './operands.js';
import { writeSt } from './register-stack.js';
import { leaveCodesUndefined, reportExceptions, setCodes } from './status.js';
import { STACK_FAULT } from './words.js';

const QUOTIENT_CODES = C0 | C3 | C1;

/**
 * A denormal that passes through unchanged is a tiny result to some processors, and no result at all to others.
 * Only an unmasked underflow shows which. `recompute` repeats the operation in another environment.
 */
function passesDenormal(cpu: Cpu, env: Environment, a: Value, recompute: (env: Environment) => bigint): boolean {
  const masked = { ...env, masks: env.masks | UNDERFLOW, flags: 0 };
  const unchanged = recompute(masked) === repack(FLOAT80, a) && (masked.flags & INEXACT) === 0;
  if (!unchanged || !cpu.choices.either('unchanged-denormal')) return false;
  env.flags &= ~UNDERFLOW;
  return true;
}

const underflowTraps = (env: Environment): boolean => (env.flags & ~env.masks & UNDERFLOW) !== 0;

/** Any step from 32 to 63 is allowed. The usual one leaves a multiple of 32. */
function chooseStep(cpu: Cpu, exponentDifference: number): number {
  let step = 32 + (exponentDifference % 32);
  for (let bit = 1; bit < 32; bit <<= 1) {
    if (cpu.choices.either('remainder-step')) step ^= bit;
  }
  return step;
}

const quotientCodes = (quotient: number): number =>
  (quotient & 4 ? C0 : 0) | (quotient & 2 ? C3 : 0) | (quotient & 1 ? C1 : 0);

const remainder =
  (rounding: 'truncate' | 'nearest'): Computation =>
  (cpu, env) => {
    const a = stValue(cpu, env, 0);
    const b = stValue(cpu, env, 1);
    const { bits, complete, quotient } = partialRemainder(a, b, rounding, env, (gap) => chooseStep(cpu, gap));
    const passes =
      underflowTraps(env) && passesDenormal(cpu, env, a, (other) => partialRemainder(a, b, rounding, other).bits);
    const proceeds = reportExceptions(cpu, env);
    if (proceeds) writeSt(cpu, 0, passes ? repack(FLOAT80, a) : bits);

    setCodes(cpu, C1 | C2, proceeds && !complete ? C2 : 0);
    if (proceeds && quotient !== undefined) setCodes(cpu, QUOTIENT_CODES, quotientCodes(quotient));
    if (!proceeds) leaveCodesUndefined(cpu, 'stopped-remainder-code', C2);
    const hasQuotient = proceeds && complete && quotient !== undefined;
    if (!hasQuotient) leaveCodesUndefined(cpu, 'remainder-codes', env.flags & STACK_FAULT ? C0 | C3 : QUOTIENT_CODES);
  };

function fscale(cpu: Cpu, env: Environment): void {
  const a = stValue(cpu, env, 0);
  const b = stValue(cpu, env, 1);
  const result = scale(a, b, env);
  const passes = underflowTraps(env) && passesDenormal(cpu, env, a, (other) => scale(a, b, other));
  deliver(cpu, env, 0, passes ? repack(FLOAT80, a) : result);
}

export const SCALING: Readonly<Record<string, Computation>> = {
  fprem: remainder('truncate'),
  fprem1: remainder('nearest'),
  fscale,
};
