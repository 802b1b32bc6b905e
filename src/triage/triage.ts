// Decides what each differing case counts as.
// One case can spoil a target for those after it, so a cause is believed only once fresh processes have shown it.
import type { Setup } from '../case/setup.js';
import type { Counter } from '../findings/counter.js';
import type { Differed } from '../oracle/compare/judge.js';
import { UNSTABLE } from './causes/cause.js';
import { type Diagnosed, diagnoseBySymptoms, sharedCause, subjectOf } from './causes/diagnosed.js';
import type { Diagnoser } from './causes/diagnoser.js';
import { type ExecutorPair, ignoreOutOfTime } from './executor-pair.js';

export interface Differing {
  readonly setup: Setup;
  readonly verdict: Differed;
  readonly formId: number;
  readonly caseNumber: number;
}

interface Suspect extends Differing {
  /** What the processes that first ran it make of it. */
  readonly seemingCauses: Diagnosed[] | undefined;
}

export class Triage {
  constructor(
    private readonly pair: ExecutorPair,
    private readonly diagnoser: Diagnoser,
    private readonly settled: ReadonlySet<string>,
  ) {}

  /** Counts the cases and their causes. The more come at once, the fewer batches their experiments take. */
  async count(cases: readonly Differing[], counter: Counter): Promise<void> {
    const looked = await Promise.all(cases.map((one) => this.countIfFamiliar(one, counter)));
    const suspects = looked.filter((one) => one !== undefined);
    if (suspects.length === 0) return;
    await this.pair.close();
    const causes = await Promise.all(suspects.map((one) => this.examine(one).catch(ignoreOutOfTime)));
    suspects.forEach(({ setup, verdict, seemingCauses, caseNumber }, index) => {
      counter.record(causes[index] ?? seemingCauses ?? diagnoseBySymptoms(setup, verdict), caseNumber);
    });
  }

  private async countIfFamiliar(one: Differing, counter: Counter): Promise<Suspect | undefined> {
    const { setup, verdict: first } = one;
    const verdict = (await this.pair.checked(setup, first).catch(ignoreOutOfTime)) ?? first;
    counter.count(verdict, one.formId, first.expected.kind === 'ran' && first.expected.fault !== null);
    if (verdict.kind !== 'differed') return undefined;
    const causes = await this.diagnoser.recognise(setup, verdict).catch(ignoreOutOfTime);
    // An executor reports a crash or a hang only once a fresh process has had it.
    const isProven = verdict.actual.kind !== 'ran';
    if (!causes || !(isProven || causes.every(({ id }) => this.settled.has(id))))
      return { ...one, verdict, seemingCauses: causes };
    counter.record(causes, one.caseNumber);
    return undefined;
  }

  private async examine({ setup, verdict: first }: Suspect): Promise<Diagnosed[]> {
    const { verdict } = await this.pair.try(setup);
    const before = subjectOf(setup, first);
    const again = verdict.kind === 'differed' ? subjectOf(setup, verdict).symptoms : [];
    const vanished = before.symptoms.filter(({ name }) => !again.some((symptom) => symptom.name === name));
    const causes = verdict.kind === 'differed' ? await this.diagnoser.diagnose(setup, verdict) : [];
    return vanished.length > 0 ? [...causes, sharedCause(before, vanished, UNSTABLE)] : causes;
  }
}
