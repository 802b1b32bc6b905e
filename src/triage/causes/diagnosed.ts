// Puts a case and its cause together.
import type { Setup } from '../../case/setup.js';
import { type Instruction, MAX_LENGTH } from '../../isa/instruction.js';
import type { Differed } from '../../oracle/compare/judge.js';
import { piecesOf } from '../inspect.js';
import { type Cause, type Diagnosis, idOf, type SharedCause } from './cause.js';
import { scopeOf } from './families.js';
import { describeConditions, Habits } from './habits.js';
import { ORDINARY_ODDITIES } from './oddities.js';
import { type Symptom, symptomsOf } from './symptoms.js';

const EXOTIC_SCOPES = ['decoder', 'flag', 'memory'];
const NO_HABITS = new Habits([]);

/** A diagnosis, and the case that shows it best: perhaps one instruction out of a sequence. */
export interface Diagnosed extends Diagnosis {
  readonly setup: Setup;
  readonly verdict: Differed;
}

/** A differing case under diagnosis. */
export interface Subject {
  readonly setup: Setup;
  readonly verdict: Differed;
  /** The instruction that went wrong. */
  readonly instruction: Instruction | undefined;
  /** The gravest first. */
  readonly symptoms: readonly Symptom[];
}

export function subjectOf(setup: Setup, verdict: Differed, position = piecesOf(setup).length - 1): Subject {
  const piece = piecesOf(setup)[position];
  // An overlong instruction does not decode, but its last fifteen bytes do.
  const { instruction } =
    piece.status === 'too long' ? piecesOf({ ...setup, code: piece.bytes.subarray(-MAX_LENGTH) })[0] : piece;
  return { setup, verdict, instruction, symptoms: symptomsOf(setup, instruction, verdict) };
}

function diagnosed(
  { setup, verdict, instruction }: Subject,
  symptoms: readonly Symptom[],
  cause: Cause,
  description: string,
  shared: boolean,
): Diagnosed {
  const form = instruction?.form;
  const needsOddity =
    EXOTIC_SCOPES.includes(cause.scope) || (cause.when.needs ?? []).some((need) => !ORDINARY_ODDITIES.includes(need));
  return {
    id: idOf(cause),
    cause,
    description,
    shared,
    severity: symptoms[0].severity,
    exotic: needsOddity || form?.reserved !== undefined,
    mnemonics: [form?.mnemonic ?? 'unknown'],
    fields: symptoms.length === 1 ? symptoms[0].fields : symptoms.flatMap(({ fields }) => fields),
    setup,
    verdict,
  };
}

/** A bug of one instruction, unless `scope` names its family. */
export function ownCause(
  subject: Subject,
  symptom: Symptom,
  { scope = scopeOf(subject.instruction?.form), when = {}, survey }: Partial<Omit<Cause, 'symptom'>> = {},
): Diagnosed {
  const description = symptom.description + describeConditions(when);
  return diagnosed(
    subject,
    [symptom],
    { scope, symptom: symptom.name, when, ...(survey && { survey }) },
    description,
    false,
  );
}

export function sharedCause(
  subject: Subject,
  symptoms: readonly Symptom[],
  { scope, symptom, title }: SharedCause,
): Diagnosed {
  return diagnosed(subject, symptoms, { scope, symptom, when: {} }, title, true);
}

/** For a case that cannot be run again: only its instruction and symptoms are known. */
export function diagnoseBySymptoms(setup: Setup, verdict: Differed): Diagnosed[] {
  const subject = subjectOf(setup, verdict);
  return NO_HABITS.distinct(subject.symptoms).map((symptom) => ownCause(subject, symptom));
}
