import type { Outcome } from '../case/outcome.js';
import type { Differed, Verdict } from '../oracle/compare/judge.js';
import { skipped } from '../oracle/compare/verdict.js';
import { areUnlike } from '../oracle/last-words.js';
import type { Budget } from './budget.js';
import { type ExecutorPair, OutOfTime } from './executor-pair.js';
import { admitted } from './ignored-kinds.js';
import { isSameAnswer, wrongFieldsOf } from './same-answer.js';
import { symptomsOf } from './split-difference.js';
import type { Subject } from './subject.js';
import { FALSE_UD, type Symptom } from './symptom.js';

/** What a case came to on the two sides. */
export interface Observation {
  readonly subject: Subject;
  readonly verdict: Verdict;
  readonly symptoms: readonly Symptom[];
}

/** One symptom in one case. */
export interface Sighting {
  readonly subject: Subject;
  readonly verdict: Differed;
  readonly symptom: Symptom;
}

export function sightingsIn({ subject, verdict, symptoms }: Observation): Sighting[] {
  return verdict.kind === 'differed' ? symptoms.map((symptom) => ({ subject, verdict, symptom })) : [];
}

/** The same symptom in another case, if it is there. */
export const sightingLike = ({ symptom }: Sighting, observation: Observation): Sighting | undefined =>
  sightingsIn(observation).find((other) => other.symptom.name === symptom.name);

/** A case that kills the target, or is refused, cannot show whether it would have had a symptom. */
export const isMasked = ({ symptom }: Sighting, { symptoms }: Observation): boolean =>
  symptoms.some(({ name, severity }) => name !== symptom.name && (severity === 'crash' || name === FALSE_UD));

/** Whether two crashes have different last words. */
export const diesOtherwise = ({ symptom: one }: Sighting, { symptom: other }: Sighting): boolean =>
  one.severity === 'crash' && one.way !== undefined && other.way !== undefined && areUnlike(one.way, other.way);

const isGrave = ({ severity }: Symptom): boolean => severity !== 'status';

/** The part of a case that shows its symptom. Failing that, a grave symptom of one part explains any in those after it. */
export function culpritAmong(
  sighting: Sighting,
  parts: readonly Observation[],
  counts = isGrave,
): Sighting | undefined {
  const alike = parts.map((part) => sightingLike(sighting, part)).find(Boolean);
  return alike ?? parts.flatMap(sightingsIn).find(({ symptom }) => counts(symptom));
}

export const observationOf = (subject: Subject, verdict: Verdict): Observation => ({
  subject,
  verdict,
  symptoms: verdict.kind === 'differed' ? symptomsOf(subject, verdict) : [],
});

/** The difference, if another build has it too. Only an observer that compares two sees no symptom in a case that differs. */
export const sharedDifferenceIn = ({ verdict, symptoms }: Observation): Differed | undefined =>
  verdict.kind === 'differed' && symptoms.length === 0 ? verdict : undefined;

/** Whether two builds give one wrong answer: each is wrong where the other is, and in the same way. */
export function isUnchanged(verdict: Differed, other: Verdict): boolean {
  return (
    other.kind === 'differed' &&
    isSameAnswer(verdict, other.actual, [...wrongFieldsOf(verdict), ...wrongFieldsOf(other)])
  );
}

/** Leaves out the symptoms that another build has in just the same way. If that is all of them, they all stay. */
export function withoutShared(observation: Observation, other: Verdict): Observation {
  const { verdict, symptoms } = observation;
  if (verdict.kind !== 'differed' || other.kind !== 'differed') return observation;
  if (isUnchanged(verdict, other)) return { ...observation, symptoms: [] };
  const own = symptoms.filter(({ fields }) => !isSameAnswer(verdict, other.actual, fields));
  return own.length > 0 ? { ...observation, symptoms: own } : observation;
}

/** Runs the experiments of a triage, within its budget. With `unlike`, it sees only what that build does otherwise. */
export class Observer {
  /** Whether the target has run anything since it started that could have spoilt it. */
  mayBeSpoilt = true;

  constructor(
    readonly pair: ExecutorPair,
    readonly budget: Budget,
    private readonly unlike?: ExecutorPair,
  ) {}

  /** An experiment keeps to what the target models, so the observation may be of a tidier case. */
  async observe(subject: Subject): Promise<Observation> {
    if (this.budget.runsLeft < 1) throw new OutOfTime();
    const fit = admitted(this.pair.unmodelled, subject);
    return typeof fit === 'string' ? observationOf(subject, skipped(`ignored: ${fit}`)) : this.run(fit);
  }

  /** As the first case of a fresh process. */
  async observeAlone(subject: Subject): Promise<Observation> {
    await this.restart();
    this.mayBeSpoilt = true;
    return this.run(subject);
  }

  /** What the target does with a case, right or wrong. */
  async answerTo({ setup }: Subject): Promise<Outcome> {
    this.budget.spend(1, 0);
    return (await this.pair.try(setup)).actual();
  }

  async freshen(): Promise<void> {
    if (this.mayBeSpoilt) await this.restart();
    this.mayBeSpoilt = false;
  }

  private async restart(): Promise<void> {
    // An executor is given a case of its own each time that it starts.
    this.budget.spend(1, 0);
    await Promise.all([this.pair.restart(), this.unlike?.restart()]);
  }

  private async run(subject: Subject): Promise<Observation> {
    this.budget.spend(1, 0);
    const [own, other] = await Promise.all([this.pair.try(subject.setup), this.unlike?.try(subject.setup)]);
    const observation = observationOf(subject, own.verdict);
    return other ? withoutShared(observation, other.verdict) : observation;
  }
}
