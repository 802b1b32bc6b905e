import { randomUUID } from 'node:crypto';
import { CaseBatch, CaseFlag, CaseWord } from '../case/case-batch.js';
import { ResultBatch, ResultKind } from '../case/result-batch.js';
import { changeOf } from '../findings/change.js';
import { Counter } from '../findings/counter.js';
import { excuseFor } from '../findings/partly-right.js';
import { checksumOf, MOST_PROBES } from '../findings/probes.js';
import { addUnchecked, emptyTally } from '../findings/summary.js';
import { digestOf, type WrongAnswer } from '../findings/wrong-answers.js';
import type { CaseSource } from '../generators/case-generator.js';
import { modeOn } from '../isa/processors.js';
import { modeNamed } from '../machine/modes.js';
import { State } from '../machine/state.js';
import type { Verdict } from '../oracle/compare/judge.js';
import { skipped } from '../oracle/compare/verdict.js';
import { fidelityReason } from '../oracle/executors/fidelity.js';
import { timeLimit } from '../support/time-limit.js';
import { type ExecutorPair, ignoreOutOfTime } from '../triage/executor-pair.js';
import { Subject } from '../triage/subject.js';
import { GRACE, Investigation } from './investigation.js';
import { oldBugsAmong } from './old-bugs.js';
import { Prober } from './prober.js';
import { generatorFor } from './selection.js';
import { usualCasesOf } from './usual-cases.js';
import {
  caseNumberOf,
  type Inquiry,
  type Plan,
  type Probe,
  type Task,
  type TaskResult,
  type Worker,
} from './worker.js';

/** Each batch costs two switches of process and their cold caches. A short range is still cut up, so that rounds overlap. */
const BATCH_CASES = { least: 512, most: 2048 };
const BATCHES_PER_RANGE = 8;
/** Triage gets its turn once this many cases have differed. */
const MOST_DIFFERING = 1000;

/** The time between two reports of a backlog, in units of the time that one takes. */
const BACKLOG_PAUSE = 40;

const batchSizeFor = (cases: number): number =>
  Math.min(Math.max(Math.ceil(cases / BATCHES_PER_RANGE), BATCH_CASES.least), BATCH_CASES.most);

const isProgramIn = (cases: CaseBatch, index: number): boolean =>
  (cases.field(index, CaseWord.flags) & CaseFlag.program) !== 0;

class Round {
  readonly cases = new CaseBatch(1 << 16);
  readonly expected = new ResultBatch(1 << 14);
  readonly actual = new ResultBatch(1 << 14);
  readonly earlier = new ResultBatch();
  start = 0;
  running: Promise<number> = Promise.resolve(0);
}

/** What one task has come to so far. */
class Count {
  readonly counter = new Counter();
  readonly positions: number[] = [];
  readonly partly: Probe[] = [];
  readonly wrongAnswers: WrongAnswer[] = [];
  checksum = 0;
}

/** Runs cases in this thread. */
export class LocalWorker implements Worker {
  private readonly id = randomUUID();
  private readonly generator: CaseSource;
  private readonly investigation: Investigation;
  private backlogDue = 0;
  private readonly prober: Prober;
  private readonly rounds = [new Round(), new Round()];

  constructor(
    private readonly pair: ExecutorPair,
    private readonly plan: Plan,
    private readonly previous?: ExecutorPair,
    runsSoFar = 0,
  ) {
    this.generator = generatorFor(plan.selection);
    this.investigation = new Investigation(pair, modeOn(plan.selection.cpu, modeNamed(plan.selection.mode)), {
      previous,
      usualCases: usualCasesOf(plan.selection),
    });
    this.prober = new Prober(pair, this.investigation);
    this.investigation.budget.spend(runsSoFar, 0);
  }

  async run(task: Task): Promise<TaskResult> {
    if (task.inquiry) return this.answer(task.inquiry);
    const { investigation } = this;
    const count = new Count();
    investigation.learn(task.settled);
    investigation.expect(task.entries);
    investigation.budget.isLimited = task.isRationed;
    timeLimit.grace = GRACE.running;
    if (task.start === 0 && task.end > 0) await this.showFlaws().catch(ignoreOutOfTime);
    const probesRun = task.probes && (await this.prober.run(task.probes));
    let milliseconds = 0;
    let position = task.start;
    do {
      const started = performance.now();
      const reached = await this.runRange(position, task.end, count);
      investigation.budget.earn(reached - position, performance.now() - started);
      milliseconds += performance.now() - started;
      await investigation.work();
      position = reached;
    } while (position < task.end && !timeLimit.reached);
    const tally = { ...count.counter.result(), findings: investigation.take() };
    addUnchecked(tally, this.pair.unchecked.splice(0));
    const backlog = this.backlogAfter(task);
    return {
      tally,
      milliseconds,
      agreed: { positions: count.positions, partly: count.partly, checksum: count.checksum },
      wrongAnswers: count.wrongAnswers,
      probesRun,
      backlog,
    };
  }

  private async answer(inquiry: Inquiry): Promise<TaskResult> {
    const { diagnoser, budget } = this.investigation;
    budget.isLimited = false;
    timeLimit.grace = GRACE.inquiry;
    return { tally: emptyTally(), milliseconds: 0, oldBugs: diagnoser && (await oldBugsAmong(inquiry, diagnoser)) };
  }

  /** A long backlog takes a while to sort, so while the run goes on, it is sent only now and then. */
  private backlogAfter({ isRationed, start, end }: Task): TaskResult['backlog'] {
    const started = performance.now();
    if (isRationed && end > start && !timeLimit.reached && started < this.backlogDue) return undefined;
    const { pending: findings, unexamined } = this.investigation;
    this.backlogDue = unexamined > 0 ? started + (performance.now() - started) * BACKLOG_PAUSE : 0;
    return { worker: this.id, findings, unexamined };
  }

  async close(): Promise<void> {
    await Promise.all([this.pair.close(), this.previous?.close()]);
  }

  /** What the target loses over a NOP is left out of every other case, so the run begins with those that show it. */
  private async showFlaws(): Promise<void> {
    for (const setup of this.pair.target.traits.flaws?.cases ?? []) {
      const [{ verdict }, earlier] = await Promise.all([this.pair.try(setup), this.previous?.try(setup)]);
      this.investigation.add(new Subject(setup), verdict, 0, earlier?.verdict);
    }
  }

  /**
   * Two rounds take turns, so that the executors run one while this thread makes or judges the other.
   * It stops early once many cases have differed, and returns the position that it has reached.
   */
  private async runRange(start: number, end: number, count: Count): Promise<number> {
    const enough = count.counter.tally.differed + MOST_DIFFERING;
    let [current, next] = this.rounds;
    const size = batchSizeFor(end - start);
    this.launch(current, start, Math.min(size, end - start));
    while (current.cases.count > 0) {
      const goesOn = !timeLimit.reached && count.counter.tally.differed < enough;
      const position = current.start + current.cases.count;
      this.launch(next, position, goesOn ? Math.min(size, end - position) : 0);
      const ran = await current.running;
      for (const [index, verdict] of this.countPlain(current, ran, count))
        await this.examine(current, index, verdict, count);
      if (ran < current.cases.count) {
        await next.running;
        return current.start + ran;
      }
      [current, next] = [next, current];
    }
    return current.start;
  }

  private launch(round: Round, start: number, size: number): void {
    const { cases, expected, actual, earlier } = round;
    for (const records of [cases, expected, actual, earlier]) records.clear();
    round.start = start;
    for (let position = start; position < start + size; position++)
      this.generator.generate(this.plan.seed, caseNumberOf(this.plan, position), cases);
    round.running = cases.count > 0 ? this.runAll(round) : Promise.resolve(0);
    // If the other round fails first, this one's failure is never awaited.
    round.running.catch(() => {});
  }

  private async runAll({ cases, expected, actual, earlier }: Round): Promise<number> {
    const [count] = await Promise.all([
      this.pair.runBoth(cases, expected, actual),
      this.previous?.target.run(cases, earlier),
    ]);
    return this.previous ? Math.min(count, earlier.count) : count;
  }

  /** Counts the cases that need no more than that, and returns the others. */
  private countPlain(round: Round, ran: number, count: Count): [index: number, verdict: Verdict][] {
    const { cases, expected, actual, earlier } = round;
    const others: [number, Verdict][] = [];
    for (let index = 0; index < ran; index++) {
      const verdict = this.pair.judge.judge(cases, index, expected, actual);
      const before = this.previous?.judge.judge(cases, index, expected, earlier);
      if (verdict.kind === 'differed' || changeOf(verdict, before)) others.push([index, verdict]);
      else this.count(round, index, verdict, count);
    }
    return others;
  }

  private count({ cases, expected, start }: Round, index: number, verdict: Verdict, count: Count): void {
    const { counter } = count;
    const isProgram = isProgramIn(cases, index);
    if (isProgram) counter.tally.programs = (counter.tally.programs ?? 0) + 1;
    counter.count(
      verdict,
      isProgram ? -1 : cases.field(index, CaseWord.form),
      expected.kindOf(index) === ResultKind.faulted,
    );
    const position = start + index;
    if (position >= MOST_PROBES) return;
    const excuse = excuseFor(verdict);
    if (verdict.kind === 'agreed') count.positions.push(position);
    else if (excuse) count.partly.push([position, excuse]);
    else return;
    count.checksum = (count.checksum + checksumOf(cases, index)) | 0;
  }

  private async examine(round: Round, index: number, first: Verdict, count: Count): Promise<void> {
    const { cases, expected, earlier, start } = round;
    const subject = new Subject(cases.setupOf(index, State.lasting()));
    // A program's state may have been made for an instruction that it has since lost, or jumps over.
    const unheld = isProgramIn(cases, index) && fidelityReason(this.pair.unmodelled.onAnyCpu, subject.setup);
    if (unheld) return this.count(round, index, skipped(`ignored: the target ${unheld}`), count);
    const verdict = await this.pair.checked(subject.setup, first);
    const caseNumber = caseNumberOf(this.plan, start + index);
    this.count(round, index, verdict, count);
    const before = this.previous?.judge.judge(cases, index, expected, earlier);
    count.counter.countChange(verdict, before);
    const memorable = this.investigation.add(subject, verdict, caseNumber, before);
    for (const sighting of start + index < MOST_PROBES ? memorable : [])
      count.wrongAnswers.push([start + index, digestOf(sighting)]);
  }
}
