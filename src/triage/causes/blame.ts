// Takes a case's oddities away in turn. A symptom that goes with one is its doing; the rest belong to the plain case.

import type { Outcome } from '../../case/outcome.js';
import { MAX_LENGTH, SEGMENT_PREFIXES } from '../../isa/instruction.js';
import { Vector } from '../../machine/faults.js';
import type { Differed } from '../../oracle/compare/judge.js';
import type { ExecutorPair } from '../executor-pair.js';
import { plainBytesOf, withPiece } from '../recode.js';
import { type Diagnosed, ownCause, type Subject, sharedCause, subjectOf } from './diagnosed.js';
import { familyOf, scopeOf, sharesRareBugs } from './families.js';
import { LONGEST_ALLOWED, oddityCause } from './machinery.js';
import { type Oddity, stripOddities } from './oddities.js';
import type { Symptom } from './symptoms.js';

export interface Blamed {
  readonly causes: Diagnosed[];
  /** The case without its oddities, with the symptoms that none of them explains, if any is left. */
  readonly plain: Subject | undefined;
}

/** The place in a target's source that its last words name. */
function failedCheckIn({ actual }: Differed): string | undefined {
  return actual.kind === 'crashed' ? /\w+\.\w+:\d+|(?<=happened: )\w+/.exec(actual.reason)?.[0] : undefined;
}

function causeIn(subject: Subject, symptoms: readonly Symptom[], oddity: Oddity): Diagnosed {
  const [symptom] = symptoms;
  const form = subject.instruction?.form;
  const when = { needs: [oddity.name] };
  if (symptom.severity === 'crash')
    return ownCause(subject, symptom, { when, scope: failedCheckIn(subject.verdict) ?? (form && familyOf(form)) });
  if (!oddity.perInstruction) return sharedCause(subject, symptoms, oddityCause(form, symptom, oddity));
  const scope = form && sharesRareBugs(form) ? familyOf(form) : scopeOf(form);
  return ownCause(subject, { ...symptom, name: 'encoding', description: 'goes wrong' }, { when, scope });
}

const isAmong = ({ name }: Symptom, symptoms: readonly Symptom[]): boolean =>
  symptoms.some((other) => other.name === name);

/** The plainer case cannot be compared, but a missing #UD or #AC needs no comparing, nor does a #UD that has gone. */
function speaksForItself({ name }: Symptom, oddity: Oddity, plainer: Outcome): boolean {
  if (name === 'false #UD') return plainer.kind === 'ran' && plainer.fault?.vector !== Vector.UD;
  return name === 'no #UD' || (name === 'no #AC' && oddity.name === 'AC');
}

/** A plainer case that goes gravely wrong in another way clears no oddity: one bug may show in both ways. */
function hasChangedFace(before: readonly Symptom[], after: readonly Symptom[]): boolean {
  const isGrave = ({ severity }: Symptom): boolean => severity === 'result' || severity === 'fault';
  return isGrave(before[0]) && after.some((symptom) => isGrave(symptom) && !isAmong(symptom, before));
}

/** Any prefix that goes makes an instruction shorter, so its length is tried apart: with nothing odd but padding. */
async function failsByLength(pair: ExecutorPair, { setup, instruction, symptoms }: Subject): Promise<boolean> {
  if (instruction?.length !== MAX_LENGTH || symptoms[0].name !== 'false #GP') return false;
  const plain = plainBytesOf(instruction, setup.mode.codeSize);
  if (!plain || plain.length >= MAX_LENGTH) return false;
  const padded = new Uint8Array(MAX_LENGTH).fill(SEGMENT_PREFIXES[instruction.segment]);
  padded.set(plain, MAX_LENGTH - plain.length);
  const [long, short] = await Promise.all(
    [padded, plain].map(async (bytes) => {
      const changed = withPiece(setup, 0, bytes);
      const { verdict } = await pair.try(changed);
      return verdict.kind === 'differed' && isAmong(symptoms[0], subjectOf(changed, verdict).symptoms);
    }),
  );
  return long && !short;
}

export async function blameOddities(pair: ExecutorPair, start: Subject): Promise<Blamed> {
  // An encoding that is invalid stays so without its oddities.
  const steps = start.instruction?.form.invalid ? [] : stripOddities(start.setup);
  const causes: Diagnosed[] = [];
  if (steps.length === 0) return { causes, plain: start };
  if (await failsByLength(pair, start))
    return { causes: [sharedCause(start, start.symptoms, LONGEST_ALLOWED)], plain: undefined };
  const trials = await Promise.all(steps.map(({ setup }) => pair.try(setup)));
  let subject = start;
  for (const [index, { oddity, setup }] of steps.entries()) {
    const { verdict, actual } = trials[index];
    const { symptoms } = subject;
    if (verdict.kind === 'skipped' && !speaksForItself(symptoms[0], oddity, actual())) continue;
    const plainer = verdict.kind === 'differed' ? subjectOf(setup, verdict) : undefined;
    if (plainer && hasChangedFace(symptoms, plainer.symptoms)) {
      subject = plainer;
      continue;
    }
    const remaining = plainer?.symptoms.filter((symptom) => isAmong(symptom, symptoms)) ?? [];
    const gone = symptoms.filter((symptom) => !isAmong(symptom, remaining));
    if (gone.length > 0) causes.push(causeIn(subject, gone, oddity));
    if (!plainer || remaining.length === 0) return { causes, plain: undefined };
    subject = { ...plainer, symptoms: remaining };
  }
  return { causes, plain: subject };
}
