import { AF, C0, C1, C2, C3, CF, OF, PF, SF, ZF } from '../../machine/status-bits.js';
import type { Cpu } from '../cpu.js';
import {
  classify,
  compareQuiet,
  compareSignalling,
  type Environment,
  FLOAT80,
  type FloatClass,
  type Relation,
  unpackInteger,
  type Value,
} from '../float/index.js';
import type { Computation } from './computation.js';
import { sourceValue, stValue } from './operands.js';
import { isEmpty, pop, readSt } from './register-stack.js';
import { CONDITION_CODES, reportExceptions, setCodes } from './status.js';
import { STACK_FAULT, statusWord } from './words.js';

type Comparison = (a: Value, b: Value, env: Environment) => Relation;

const RELATION_CODES: Readonly<Record<Relation, number>> = { greater: 0, less: C0, equal: C3, unordered: C3 | C2 | C0 };
const RELATION_FLAGS: Readonly<Record<Relation, number>> = { greater: 0, less: CF, equal: ZF, unordered: ZF | PF | CF };
const ZERO = unpackInteger(0n);

/** After an unmasked exception the manuals leave the relation unwritten, but processors write it. */
const writesRelation = (cpu: Cpu, proceeds: boolean): boolean =>
  proceeds || !cpu.choices.either('relation-at-exception');

function reportInCodes(cpu: Cpu, env: Environment, relation: Relation, pops: number): void {
  const proceeds = reportExceptions(cpu, env);
  setCodes(cpu, writesRelation(cpu, proceeds) ? CONDITION_CODES : C1, RELATION_CODES[relation]);
  for (let left = proceeds ? pops : 0; left > 0; left--) pop(cpu);
}

const intoCodes =
  (compare: Comparison, pops: number): Computation =>
  (cpu, env) => {
    const source = sourceValue(cpu, env);
    reportInCodes(cpu, env, compare(stValue(cpu, env, 0), source, env), pops);
  };

const intoFlags =
  (compare: Comparison, pops: boolean): Computation =>
  (cpu, env) => {
    const relation = compare(stValue(cpu, env, 0), sourceValue(cpu, env), env);
    const proceeds = reportExceptions(cpu, env);
    cpu.flags.write(OF | SF | AF, 0);
    if (writesRelation(cpu, proceeds)) cpu.flags.write(ZF | PF | CF, RELATION_FLAGS[relation]);
    // Intel's manual always clears C1. AMD's manual and processors do so only for a stack underflow.
    if (env.flags & STACK_FAULT || (statusWord(cpu.state) & C1 && cpu.choices.either('fcomi-c1'))) setCodes(cpu, C1, 0);
    if (proceeds && pops) pop(cpu);
  };

function ftst(cpu: Cpu, env: Environment): void {
  reportInCodes(cpu, env, compareSignalling(stValue(cpu, env, 0), ZERO, env), 0);
}

const EMPTY_CODES = C3 | C0;
const CLASS_CODES: Readonly<Record<FloatClass, number>> = {
  unnormal: 0,
  'pseudo-infinity': 0,
  'pseudo-nan': 0,
  'quiet-nan': C0,
  'signalling-nan': C0,
  normal: C2,
  infinity: C2 | C0,
  zero: C3,
  denormal: C3 | C2,
  'pseudo-denormal': C3 | C2,
};

function fxam(cpu: Cpu): void {
  const bits = readSt(cpu, 0);
  const codes = isEmpty(cpu, 0) ? EMPTY_CODES : CLASS_CODES[classify(FLOAT80, bits)];
  setCodes(cpu, CONDITION_CODES, codes | (bits >= FLOAT80.signBit ? C1 : 0));
}

export const COMPARISONS: Readonly<Record<string, Computation>> = {
  fcom: intoCodes(compareSignalling, 0),
  fcomp: intoCodes(compareSignalling, 1),
  fcompp: intoCodes(compareSignalling, 2),
  fucom: intoCodes(compareQuiet, 0),
  fucomp: intoCodes(compareQuiet, 1),
  fucompp: intoCodes(compareQuiet, 2),
  fcomi: intoFlags(compareSignalling, false),
  fcomip: intoFlags(compareSignalling, true),
  fucomi: intoFlags(compareQuiet, false),
  fucomip: intoFlags(compareQuiet, true),
  ftst,
  fxam,
};
