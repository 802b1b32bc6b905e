// Minimizes a cause's case, and confirms it as the first case of a fresh process.

import type { Setup } from '../case/setup.js';
import { covers, idOf, pooled, traitsNeededBy } from './cause.js';
import type { Diagnoser } from './diagnoser.js';
import type { Diagnosis } from './diagnosis.js';
import { ignoreOutOfTime } from './executor-pair.js';
import { PASSES, STATE_PASSES, shrink } from './minimize/shrink.js';
import { sightingLike } from './observer.js';
import { fitnessLike } from './programs/reduction.js';
import { Subject } from './subject.js';
import { TRAITS, traitsOf, withoutTrait } from './traits/index.js';

/** Experiments for one finding. Each costs a restart if the target crashes, and a time-out if it hangs. */
const EXPERIMENTS = { ran: 2000, crashed: 40, hung: 3, unsupported: 0 };
const CAREFUL_EXPERIMENTS = 200;

export interface Refined {
  readonly diagnosis: Diagnosis;
  /** False if time ran out first. */
  readonly isMinimized: boolean;
}

function* withFewerTraits(setup: Setup): Iterable<Setup> {
  const subject = new Subject(setup);
  if (subject.pieces.length > 1) return;
  for (const trait of TRAITS) {
    if (trait.has(subject)) yield* withoutTrait(subject, trait).map((plainer) => plainer.setup);
  }
}

/**
 * Shrinks a case for as long as it has the same symptom and needs, and gains no trait that could bring another bug.
 * With `isCareful`, each step must come to the same cause too.
 */
export async function minimize(diagnoser: Diagnoser, start: Diagnosis, isCareful = false): Promise<Refined> {
  const needs = traitsNeededBy(start.cause);
  const isSequence = start.subject.pieces.length > 1;
  // A program's code has been reduced by its diagnosis.
  const passes = start.subject.isProgram ? STATE_PASSES : [withFewerTraits, ...PASSES];
  const isFit = start.subject.isProgram ? fitnessLike(diagnoser.observer, start.subject.setup) : () => true;
  let best = start;
  let symptoms = Number.POSITIVE_INFINITY;
  let traits = traitsOf(start.subject);
  const keeps = async (setup: Setup): Promise<boolean> => {
    const subject = new Subject(setup);
    const own = isSequence ? [] : traitsOf(subject);
    const isAsPlain =
      own.every((trait) => traits.includes(trait)) && (isSequence || needs.every((need) => own.includes(need)));
    if (!isAsPlain || subject.pieces.length !== start.subject.pieces.length || !isFit(setup)) return false;
    if (subject.loops && !best.subject.loops) return false;
    const observation = await diagnoser.observer.observe(subject);
    const same = sightingLike(start, observation);
    // A second bug, gained on the way, would muddle the report.
    if (!same || observation.symptoms.length > symptoms) return false;
    if (isCareful && idOf((await diagnoser.diagnose(same)).cause) !== idOf(start.cause)) return false;
    [best, symptoms, traits] = [{ ...start, ...same }, observation.symptoms.length, own];
    return true;
  };
  const experiments = Math.min(
    EXPERIMENTS[start.verdict.actual.kind],
    isCareful ? CAREFUL_EXPERIMENTS : Number.POSITIVE_INFINITY,
  );
  const isMinimized = await shrink(start.subject.setup, keeps, experiments, passes).then(() => true, ignoreOutOfTime);
  return { diagnosis: best, isMinimized: isMinimized ?? false };
}

async function showsAlone({ observer }: Diagnoser, diagnosis: Diagnosis): Promise<Diagnosis | undefined> {
  const same = sightingLike(diagnosis, await observer.observeAlone(diagnosis.subject));
  return same && { ...diagnosis, ...same };
}

/**
 * The case to report for a cause: `shrunk`, unless it has slipped to another bug or leans on the cases before it.
 * Undefined if not even `start` differs in a fresh process. A plainer case may show that the cause needs less.
 */
export async function confirm(diagnoser: Diagnoser, start: Diagnosis, shrunk: Refined): Promise<Refined | undefined> {
  const alone = await showsAlone(diagnoser, shrunk.diagnosis);
  const isChanged = shrunk.diagnosis.subject !== start.subject;
  if (alone && (!isChanged || alone.symptom.severity === 'crash')) return { ...shrunk, diagnosis: alone };
  const again = alone && (await diagnoser.diagnose(alone));
  if (again && (covers(again.cause, start.cause) || covers(start.cause, again.cause))) {
    // The plainer case may also allow an experiment that the first did not.
    const isBetter = covers(again.cause, start.cause) || again.cause.level === start.cause.level;
    const cause = isBetter ? pooled(again.cause, start.cause) : start.cause;
    return { ...shrunk, diagnosis: { ...alone, cause } };
  }
  const whole = isChanged ? await showsAlone(diagnoser, start) : undefined;
  if (!whole) return alone && { ...shrunk, diagnosis: again ?? alone };
  const careful = await minimize(diagnoser, await diagnoser.diagnose(whole), true);
  const confirmed = await showsAlone(diagnoser, careful.diagnosis);
  return confirmed ? { ...careful, diagnosis: confirmed } : { diagnosis: whole, isMinimized: false };
}
