import { CaseBatch, CaseWord } from '../case/case-batch.js';
import { ResultBatch, ResultKind } from '../case/result-batch.js';
import { Counter } from '../findings/counter.js';
import { withUnstableJoined } from '../findings/finding.js';
import { addUnchecked, type Selection, type Tally } from '../findings/summary.js';
import type { CaseGenerator } from '../generators/case-generator.js';
import { timeLimit } from '../support/time-limit.js';
import { Diagnoser } from '../triage/causes/diagnoser.js';
import type { ExecutorPair } from '../triage/executor-pair.js';
import { GRACE, refine } from '../triage/refine.js';
import { type Differing, Triage } from '../triage/triage.js';
import { generatorFor } from './selection.js';

/** What fixes every case of a run. Position P of shard I of N is case number P * N + I - 1. */
export interface Plan {
  readonly seed: number;
  readonly selection: Selection;
  readonly shard: { readonly index: number; readonly count: number };
}

export interface Task {
  readonly start: number;
  readonly end: number;
  /** Findings that have a minimized case already. */
  readonly settled: readonly string[];
}

/** The tally covers the first `tally.cases` positions of the task: all of them, unless time ran out. */
export interface TaskResult {
  readonly tally: Tally;
  /** Spent on running cases, diagnosing and minimizing aside. */
  readonly milliseconds: number;
}

/** Anything that can work through ranges of a plan: this thread, another, or a machine of a fleet. */
export interface Worker {
  /** How long a task should take, where the usual is too short. */
  readonly taskMilliseconds?: number;
  run(task: Task): Promise<TaskResult>;
  close(): Promise<void>;
}

/** A batch fits the processor's second-level cache and a pipe's buffer. */
const BATCH_CASES = 512;
/** Differing cases wait for their diagnosis until there are this many. */
const MOST_DIFFERING = 1000;

class Round {
  readonly cases = new CaseBatch(1 << 16);
  readonly expected = new ResultBatch(1 << 14);
  readonly actual = new ResultBatch(1 << 14);
  start = 0;
  running: Promise<number> = Promise.resolve(0);
}

export class LocalWorker implements Worker {
  private readonly generator: CaseGenerator;
  private readonly diagnoser: Diagnoser;
  private readonly triage: Triage;
  private readonly rounds = [new Round(), new Round()];
  private readonly settled = new Set<string>();

  constructor(
    private readonly pair: ExecutorPair,
    private readonly plan: Plan,
  ) {
    this.generator = generatorFor(plan.selection);
    this.diagnoser = new Diagnoser(pair);
    this.triage = new Triage(pair, this.diagnoser, this.settled);
  }

  async run(task: Task): Promise<TaskResult> {
    const counter = new Counter(this.pair.reference.traits.cpu);
    for (const id of task.settled) this.settled.add(id);
    timeLimit.grace = GRACE.diagnosing;
    let milliseconds = 0;
    let position = task.start;
    do {
      const started = performance.now();
      const [differing, reached] = await this.runRange(position, task.end, counter);
      milliseconds += performance.now() - started;
      await this.triage.count(differing, counter);
      position = reached;
    } while (position < task.end && !timeLimit.reached);
    const fresh = [...counter.examples.values()].filter(({ finding }) => !this.settled.has(finding.id));
    await refine(this.pair, this.diagnoser, fresh);
    for (const { finding } of fresh) {
      if (finding.minimized && !finding.unstable) this.settled.add(finding.id);
    }
    const tally = withUnstableJoined(counter.result());
    addUnchecked(tally, this.pair.unchecked.splice(0));
    return { tally, milliseconds };
  }

  close(): Promise<void> {
    return this.pair.close();
  }

  private caseNumber(position: number): number {
    return position * this.plan.shard.count + this.plan.shard.index - 1;
  }

  /**
   * Two rounds take turns, so that the executors run one while this thread makes or judges the other.
   * It stops early once it has many cases that differ, and returns them with the position that it has reached.
   */
  private async runRange(start: number, end: number, counter: Counter): Promise<[Differing[], number]> {
    const differing: Differing[] = [];
    let [current, next] = this.rounds;
    this.launch(current, start, end);
    while (current.cases.count > 0) {
      const goesOn = !timeLimit.reached && differing.length < MOST_DIFFERING;
      this.launch(next, current.start + current.cases.count, goesOn ? end : 0);
      const count = await current.running;
      this.judge(current, count, counter, differing);
      if (count < current.cases.count) {
        await next.running;
        return [differing, current.start + count];
      }
      [current, next] = [next, current];
    }
    return [differing, current.start];
  }

  private launch(round: Round, start: number, end: number): void {
    const { cases, expected, actual } = round;
    for (const records of [cases, expected, actual]) records.clear();
    round.start = start;
    const last = Math.min(end, start + BATCH_CASES);
    for (let position = start; position < last; position++)
      this.generator.generate(this.plan.seed, this.caseNumber(position), cases);
    round.running = cases.count > 0 ? this.pair.runBoth(cases, expected, actual) : Promise.resolve(0);
    // If the other round fails first, this one's failure is never awaited.
    round.running.catch(() => {});
  }

  private judge(
    { cases, expected, actual, start }: Round,
    count: number,
    counter: Counter,
    differing: Differing[],
  ): void {
    for (let index = 0; index < count; index++) {
      const verdict = this.pair.judge.judge(cases, index, expected, actual);
      const formId = cases.field(index, CaseWord.form);
      if (verdict.kind === 'differed')
        differing.push({ setup: cases.setupOf(index), verdict, formId, caseNumber: this.caseNumber(start + index) });
      else counter.count(verdict, formId, expected.kindOf(index) === ResultKind.faulted);
    }
  }
}
