// Runs a baseline's probes, and hands those that have regressed to the triage.

import type { CaseBatch } from '../case/case-batch.js';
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

export class Prober {
  private confirmed = 0;

  constructor(
    private readonly pair: ExecutorPair,
    private readonly investigation: Investigation,
  ) {}

  /** Returns how many were run. They are not new cases, so they are not counted as any. */
  async run({ set, probes }: ProbeTask): Promise<number> {
    const positions = probes.map(([position]) => position);
    const cases = probeCases(set, positions);
    const started = performance.now();
    const verdicts = await this.verdictsOn(cases);
    for (const [index, first] of verdicts.entries()) {
      const [, excuse] = probes[index];
      if (!hasRegressed(first, excuse)) continue;
      const subject = new Subject(cases.setupOf(index));
      const verdict = await this.pair.checked(subject.setup, first);
      if (hasRegressed(verdict, excuse) && !(await this.passesInOldCompany(set, probes[index])))
        this.investigation.addRegression(subject, verdict, excuse);
    }
    this.investigation.budget.spend(0, performance.now() - started);
    return verdicts.length;
  }

  private async verdictsOn(cases: CaseBatch): Promise<Verdict[]> {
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
    const verdict = (await this.verdictsOn(probeCases(set, positions))).at(positions.length - 1);
    if (verdict && verdict.kind !== 'skipped' && !hasRegressed(verdict, excuse)) return true;
    this.confirmed++;
    return false;
  }
}
