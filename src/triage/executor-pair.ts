import { CaseBatch } from '../case/case-batch.js';
import type { Outcome } from '../case/outcome.js';
import { ResultBatch } from '../case/result-batch.js';
import type { Setup } from '../case/setup.js';
import { type Imitation, Unmodelled } from '../case/unmodelled.js';
import { type Profile, profileOf } from '../emulator/profile.js';
import { STATE_SLOTS } from '../machine/state.js';
import { type Differed, Judge, type Verdict } from '../oracle/compare/judge.js';
import type { Engine } from '../oracle/engine.js';
import { BuiltinEngine } from '../oracle/executors/builtin.js';
import { harnessFailures } from '../oracle/harness-failure.js';
import { timeLimit } from '../support/time-limit.js';

const TYPICAL_WORDS = { case: 128, result: 32 };

/** Thrown by an experiment for which there is no time. */
export class OutOfTime extends Error {}

export function ignoreOutOfTime(error: unknown): undefined {
  if (error instanceof OutOfTime) return undefined;
  throw error;
}

export interface Trial {
  readonly verdict: Verdict;
  /** Runs that agree need not look at these, so they are made on demand. */
  expected(): Outcome;
  actual(): Outcome;
}

interface Request {
  readonly setup: Setup;
  readonly resolve: (trial: Trial) => void;
  readonly reject: (error: unknown) => void;
}

/** A target, a reference and the judge between them. Single experiments that are asked for together run as one batch. */
export class ExecutorPair {
  readonly judge: Judge;
  /** What generated cases must keep clear of. */
  readonly unmodelled: Unmodelled;
  /** What has gone wrong with the reference itself. Whoever counts the cases takes these. */
  readonly unchecked: string[] = [];
  private waiting: Request[] = [];

  constructor(
    readonly target: Engine,
    readonly reference: Engine,
    readonly imitation: Imitation = {},
    profile: Profile = profileOf(reference.traits.cpu ?? target.traits.cpu),
  ) {
    this.judge = new Judge(target.traits, reference.traits, profile, imitation);
    const unheld = [target, reference].flatMap(({ traits }) => traits.unheld ?? []);
    this.unmodelled = new Unmodelled([...(imitation.ignore ?? []), ...unheld], imitation.cpu);
    this.useProfile(profile);
  }

  useProfile(profile: Profile): void {
    this.judge.profile = profile;
    for (const engine of [this.target, this.reference]) {
      if (engine instanceof BuiltinEngine && engine.traits.cpu === undefined) engine.profile = profile;
    }
  }

  /** Returns how many cases both sides ran, which is all of them unless time ran out. */
  async runBoth(cases: CaseBatch, expected: ResultBatch, actual: ResultBatch): Promise<number> {
    await Promise.all([this.reference.run(cases, expected), this.target.run(cases, actual)]);
    this.unchecked.push(...harnessFailures(this.reference.traits, cases, expected));
    return Math.min(expected.count, actual.count);
  }

  async try(setup: Setup): Promise<Trial> {
    const trial = await this.tryOnce(setup);
    const { verdict } = trial;
    return verdict.kind === 'differed' && this.judge.doubtsHardware(setup, verdict) ? this.tryOnce(setup) : trial;
  }

  /** The difference in a case, even if the target has only answered that it is unsupported. */
  differenceIn(setup: Setup, verdict: Verdict): Differed | undefined {
    if (verdict.kind === 'differed') return verdict;
    if (verdict.kind === 'agreed' || !verdict.refusal) return undefined;
    const { expected, actual } = verdict.refusal;
    const asCrash = this.judge.judgeOutcomes(CaseBatch.of([setup]), 0, expected, { ...actual, kind: 'crashed' });
    return asCrash.kind === 'differed' ? { ...asCrash, actual } : undefined;
  }

  /** The verdict to go by for a case of `runBoth`: a second one, if the processor is in doubt and there is time. */
  async checked(setup: Setup, verdict: Verdict): Promise<Verdict> {
    if (verdict.kind !== 'differed' || !this.judge.doubtsHardware(setup, verdict)) return verdict;
    return (await this.tryOnce(setup).catch(ignoreOutOfTime))?.verdict ?? verdict;
  }

  private tryOnce(setup: Setup): Promise<Trial> {
    if (timeLimit.passed) return Promise.reject(new OutOfTime());
    if (this.waiting.length === 0) setImmediate(() => this.flush());
    return new Promise((resolve, reject) => this.waiting.push({ setup, resolve, reject }));
  }

  private async flush(): Promise<void> {
    const requests = this.waiting;
    this.waiting = [];
    try {
      const cases = new CaseBatch(requests.length * TYPICAL_WORDS.case + STATE_SLOTS * 3);
      for (const { setup } of requests) cases.add(setup);
      const expected = new ResultBatch(requests.length * TYPICAL_WORDS.result);
      const actual = new ResultBatch(requests.length * TYPICAL_WORDS.result);
      const count = await this.runBoth(cases, expected, actual);
      requests.forEach(({ resolve, reject }, index) => {
        if (index >= count) reject(new OutOfTime());
        else
          resolve({
            verdict: this.judge.judge(cases, index, expected, actual),
            expected: () => expected.outcomeOf(index),
            actual: () => actual.outcomeOf(index),
          });
      });
    } catch (error) {
      for (const request of requests) request.reject(error);
    }
  }

  /** One case can spoil an emulator for those after it. The next experiment starts fresh ones. */
  async restart(): Promise<void> {
    const emulators = [this.target, this.reference].filter(({ traits }) => !traits.hardware);
    await Promise.all(emulators.map((engine) => engine.restart?.() ?? engine.close()));
  }

  /** Ends both sides' processes. The next experiment starts fresh ones. */
  async close(): Promise<void> {
    await Promise.all([this.target.close(), this.reference.close()]);
  }
}

/** Like `Promise.all`, but nothing is still running when it fails. */
export async function allDone<T>(promises: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
