// Some things a target leaves out as a whole, such as a privilege check or the exception flags. Each instruction
// then shows that in its own cases, which have no trait in common but that the thing was due.

import { Vector } from '../machine/faults.js';
import { Offset } from '../machine/state.js';
import { NAMED_BITS } from '../machine/status-bits.js';
import { bitsWithin } from '../oracle/compare/difference.js';
import { type Diagnosis, diagnosisOf } from './diagnosis.js';
import { ALL, groupNamed, PRIVILEGED, type Scope } from './kin.js';
import type { Sighting } from './observer.js';
import type { Subject } from './subject.js';
import {
  FALSE_UD,
  isExceptionFlag,
  isUnraised,
  isWrongData,
  isWrongEnding,
  NO_EXCEPTION_FLAGS,
  needsFault,
} from './symptom.js';
import { EXCEPTION_DUE } from './traits/control.js';
import type { Condition } from './witness-cases.js';
import type { Statement, Witnesses } from './witnesses.js';

const CASES = 64;
const CASES_OF_PARTIAL_TARGET = 256;
const LEAST_FAMILIES = 3;
const ALL_FLAGS = 0x3f;

interface Omission {
  readonly name: string;
  readonly scope: Scope;
  /** The cases in which the thing is due. */
  readonly condition: Condition;
  readonly shows: (symptom: Statement['symptoms'][number]) => boolean;
  /** Of those cases, the share that must show it. */
  readonly share: number;
}

const familiesIn = (statements: readonly Statement[]): number =>
  new Set(statements.map(({ form }) => form.family)).size;

function raising(word: 'fsw' | 'mxcsr', flags: number): Condition {
  const has = ({ setup, walk: { outcome } }: Subject): boolean =>
    outcome.kind === 'ran' &&
    (Number(bitsWithin(outcome.registers, Offset[word], 1) & ~setup.state.get(Offset[word], 1)) & flags) !== 0;
  return { vector: null, due: { name: `${word} ${flags}`, has } };
}

/** All instructions raise an exception through the same code, which may get its vector or the state that it leaves wrong. */
function inDelivery({ subject: { vector }, symptom: { name, substitute } }: Sighting): Omission[] {
  if (vector === undefined) return [];
  const shows: Omission['shows'] = (other) => other.name === name && other.substitute === substitute;
  // Other exceptions have one reason, which a trait names. #UD has dozens.
  const isMisnamed = vector === Vector.UD && substitute !== undefined;
  return isMisnamed || needsFault(name) ? [{ name, scope: ALL, condition: { vector }, shows, share: 9 / 10 }] : [];
}

/** Widest first. */
function omissionsFor(sighting: Sighting): Omission[] {
  const {
    subject: { form, vector, setup },
    symptom,
  } = sighting;
  if (form?.privileged && setup.mode.name !== 'real' && vector === Vector.GP && isWrongEnding(symptom.name)) {
    const shows: Omission['shows'] = ({ name }) => isWrongEnding(name);
    return [{ name: 'no #GP', scope: PRIVILEGED, condition: { vector, isUnprivileged: true }, shows, share: 1 / 5 }];
  }
  if (!isUnraised(symptom)) return inDelivery(sighting);
  const [word, bit] = symptom.fields[0].split('.') as ['fsw' | 'mxcsr', string];
  const scope = groupNamed(word === 'fsw' ? 'x87' : 'sse-float');
  const all = { name: NO_EXCEPTION_FLAGS, scope, condition: raising(word, ALL_FLAGS), shows: isUnraised, share: 2 / 3 };
  if (!isExceptionFlag(symptom.name)) return [all];
  const shows: Omission['shows'] = (other) => other.name === symptom.name && isUnraised(other);
  return [all, { name: symptom.name, scope, condition: raising(word, NAMED_BITS[word][bit]), shows, share: 1 / 3 }];
}

/** A missing instruction says nothing of the others, and beside a wrong result no flag is a symptom. */
async function tellingSample(witnesses: Witnesses, scope: Scope, condition: Condition): Promise<Statement[]> {
  const isMissing = ({ symptoms }: Statement): boolean =>
    condition.vector === null && symptoms.some(({ name }) => name === FALSE_UD);
  const first = await witnesses.sampleOf(scope, condition, CASES);
  const isThin = first.filter(isMissing).length * 2 > first.length;
  const sample = isThin ? await witnesses.sampleOf(scope, condition, CASES_OF_PARTIAL_TARGET) : first;
  return sample.filter((one) => !isMissing(one) && !one.symptoms.some(({ name }) => isWrongData(name)));
}

export async function asOmission(witnesses: Witnesses, sighting: Sighting): Promise<Diagnosis | undefined> {
  const { form } = sighting.subject;
  for (const { name, scope, condition, shows, share } of omissionsFor(sighting)) {
    if (!form || !scope.includes(form)) continue;
    const heard = await tellingSample(witnesses, scope, condition);
    const showing = heard.filter(({ symptoms }) => symptoms.some(shows));
    if (familiesIn(showing) >= LEAST_FAMILIES && showing.length >= heard.length * share)
      return diagnosisOf(sighting, scope, name);
  }
  return undefined;
}

/** A target that cannot raise exceptions dies, or starts the instruction again for ever, wherever one is due. */
export async function asUnhandledException(witnesses: Witnesses, sighting: Sighting): Promise<Diagnosis | undefined> {
  const { subject, symptom } = sighting;
  if (symptom.severity !== 'crash' || subject.vector === undefined) return undefined;
  const ofVector = (vector: number) => witnesses.sampleOf(ALL, { vector }, CASES);
  const own = await ofVector(subject.vector);
  // Few instructions can raise #DE or #BP, so those that raise #GP speak for them.
  const heard = familiesIn(own) > 1 ? own : await ofVector(Vector.GP);
  const isAlways = heard.every(({ symptoms }) => symptoms[0]?.name === symptom.name);
  return isAlways && heard.length > 1 ? diagnosisOf(sighting, ALL, symptom.name, [EXCEPTION_DUE.name]) : undefined;
}
