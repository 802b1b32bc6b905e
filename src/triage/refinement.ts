// Minimizes a cause's case, and confirms it as the first case of a fresh process.

import type { Setup } from '../case/setup.js';
import { covers, idOf, pooled, traitsNeededBy } from './cause.js';
import type { Diagnoser } from './diagnoser.js';
import type { Diagnosis } from './diagnosis.js';
import { ignoreOutOfTime } from './executor-pair.js';
import { PASSES, STATE_PASSES, shrink } from './minimize/shrink.js';
import { withoutBystanders } from './minimize/simpler-state.js';
import { diesOtherwise, sightingLike } from './observer.js';
import { fitnessLike } from './programs/reduction.js';
import { Subject } from './subject.js';
import { TRAITS, traitsOf } from './traits/index.js';
import { withoutTrait } from './traits/trait.js';

/** For one finding. */
const EXPERIMENTS = { usual: 2000, careful: 200 };
/** How many of them may end as its case does. Each crash costs a restart, and each hang a time-out. */
const REPEATS = { ran: Number.POSITIVE_INFINITY, crashed: 40, hung: 8, unsupported: 0 };

export interface Refined {
  readonly diagnosis: Diagnosis;
  /** False if time ran out first, or the case is too dear to go on with. */
  readonly isMinimized: boolean;
  readonly isTooDear?: boolean;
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
  const ending = start.verdict.actual.kind;
  let repeatsLeft = REPEATS[ending];
  const keeps = async (setup: Setup): Promise<boolean> => {
    if (repeatsLeft === 0) return false;
    const subject = new Subject(setup);
    const own = isSequence ? [] : traitsOf(subject);
    const isAsPlain =
      own.every((trait) => traits.includes(trait)) && (isSequence || needs.every((need) => need.has(subject)));
    if (!isAsPlain || subject.pieces.length !== start.subject.pieces.length || !isFit(setup)) return false;
    if (subject.loops && !best.subject.loops) return false;
    const observation = await diagnoser.observer.observe(subject);
    if (observation.verdict.kind === 'differed' && observation.verdict.actual.kind === ending) repeatsLeft--;
    const same = sightingLike(start, observation);
    // A second bug, gained on the way, would muddle the report.
    if (!same || diesOtherwise(start, same) || observation.symptoms.length > symptoms) return false;
    if (isCareful && idOf((await diagnoser.diagnose(same)).cause) !== idOf(start.cause)) return false;
    [best, symptoms, traits] = [{ ...start, ...same }, observation.symptoms.length, own];
    return true;
  };
  const experiments = isCareful ? EXPERIMENTS.careful : EXPERIMENTS.usual;
  const shrunk = await shrink(start.subject.setup, keeps, experiments, passes).catch(ignoreOutOfTime);
  const isTooDear = repeatsLeft === 0;
  return { diagnosis: best, isMinimized: shrunk !== undefined && !isTooDear, isTooDear };
}

async function showsAlone({ observer }: Diagnoser, diagnosis: Diagnosis): Promise<Diagnosis | undefined> {
  const same = sightingLike(diagnosis, await observer.observeAlone(diagnosis.subject));
  return same && { ...diagnosis, ...same };
}

/** For a case that there is no time to minimize. One experiment takes away most of its noise, and confirms it too. */
export async function confirmTidied(diagnoser: Diagnoser, start: Diagnosis): Promise<Diagnosis | undefined> {
  const setup = withoutBystanders(start.subject.setup);
  const subject = setup && new Subject(setup);
  const keepsNeeds =
    subject && traitsNeededBy(start.cause).every((need) => need.has(subject) === need.has(start.subject));
  const tidied = keepsNeeds && (await showsAlone(diagnoser, { ...start, subject }));
  return tidied && !diesOtherwise(start, tidied) ? tidied : showsAlone(diagnoser, start);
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
