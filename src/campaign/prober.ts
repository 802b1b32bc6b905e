// Runs a baseline's probes, and hands those that have regressed to the triage.

import { ResultBatch } from '../case/result-batch.js';
import { hasRegressed } from '../findings/partly-right.js';
import type { Verdict } from '../oracle/compare/judge.js';
import type { ExecutorPair } from '../triage/executor-pair.js';
import { Subject } from '../triage/subject.js';
import type { Investigation } from './investigation.js';
import { probeCases } from './probing.js';
import type { Probe, ProbeTask } from './worker.js';

/** How many earlier cases run again before a probe that differs. */
const COMPANY = 64;
/** Once so many probes have differed in that company too, the target has changed, and the rest are believed. */
const MOST_CONFIRMED = 8;

const positionsOf = (probes: readonly Probe[]): number[] => probes.map(([position]) => position);

export class Prober {
  private confirmed = 0;

  constructor(
    private readonly pair: ExecutorPair,
    private readonly investigation: Investigation,
  ) {}

  /** Returns how many were run. They are not new cases, so they are not counted as any. */
  async run({ set, probes }: ProbeTask): Promise<number> {
    const started = performance.now();
    const verdicts = await this.verdictsOn(set, positionsOf(probes));
    const suspects = probes.filter(([, excuse], index) => verdicts[index] && hasRegressed(verdicts[index], excuse));
    if (suspects.length > 0) await this.examine(set, suspects);
    this.investigation.budget.spend(0, performance.now() - started);
    return verdicts.length;
  }

  private async examine(set: ProbeTask['set'], suspects: readonly Probe[]): Promise<void> {
    // The run's own cases may have spoilt the target.
    if (this.confirmed < MOST_CONFIRMED) await this.pair.restart();
    for (const [index, first] of (await this.verdictsOn(set, positionsOf(suspects))).entries()) {
      const [position, excuse] = suspects[index];
      const subject = new Subject(probeCases(set, [position]).setupOf(0));
      const verdict = await this.pair.checked(subject.setup, first);
      if (hasRegressed(verdict, excuse) && !(await this.passesInOldCompany(set, suspects[index])))
        this.investigation.addRegression(subject, verdict, excuse);
    }
  }

  /** There are fewer than `positions` if time runs out. */
  private async verdictsOn(set: ProbeTask['set'], positions: readonly number[]): Promise<Verdict[]> {
    const cases = probeCases(set, positions);
    const [expected, actual] = [new ResultBatch(), new ResultBatch()];
    const count = await this.pair.runBoth(cases, expected, actual);
    this.investigation.budget.spend(count, 0);
    return Array.from({ length: count }, (_, index) => this.pair.judge.judge(cases, index, expected, actual));
  }

  /** A bug that reads what earlier cases left behind can agree by luck. After the same cases, it has that luck again. */
  private async passesInOldCompany(set: ProbeTask['set'], [position, excuse]: Probe): Promise<boolean> {
    if (this.confirmed >= MOST_CONFIRMED) return false;
    const first = Math.max(0, position - COMPANY);
    const positions = Array.from({ length: position - first + 1 }, (_, index) => first + index);
    const verdict = (await this.verdictsOn(set, positions)).at(positions.length - 1);
    if (verdict && verdict.kind !== 'skipped' && !hasRegressed(verdict, excuse)) return true;
    this.confirmed++;
    return false;
  }
}
