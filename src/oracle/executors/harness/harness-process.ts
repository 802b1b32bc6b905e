import pLimit from 'p-limit';
import type { CaseBatch } from '../../../case/case-batch.js';
import type { ResultBatch } from '../../../case/result-batch.js';
import type { Setup } from '../../../case/setup.js';
import { timeLimit } from '../../../support/time-limit.js';
import { ExecutorError } from '../../engine.js';
import type { HangWatch } from '../hang-watch.js';
import { Connection, type Failure, type Greeting, type Patience } from './connection.js';

/** The harness's input buffer holds 64 MiB. */
const MOST_WORDS = 4 << 20;

/** How the harness ends when the last case has spoilt its emulator for the next. */
const ASKS_FOR_RESTART = 'exited with status 75';
const NOT_FOUND = 'exited with status 127';
const WARY_BATCHES = 8;

/** What stands between this process and a harness on another machine. */
export interface Link {
  /** How the far program ended, and what it wrote. Throws if it is the link that has failed. */
  endOf(failure: Failure, errorOutput: string): [failure: Failure, errorOutput: string];
}

export interface Launch {
  /** The executor, for messages. */
  readonly name: string;
  readonly file: string;
  readonly args: readonly string[];
  /** What the program reads first. */
  readonly setting: number | Int32Array;
  /** What to say if it does not start. Default: that it cannot run the harness. */
  readonly failsToStart?: string;
  /** The package to install if the program is missing. */
  readonly package?: string;
  readonly patience: Patience;
  readonly hangs?: HangWatch;
  /** The program that confines an emulator. */
  readonly launcher?: string;
  readonly link?: Link;
}

/** The program ended before its greeting, as an emulator may over something that the harness asked of it. */
export class StartFailure extends ExecutorError {}

/** Keeps a harness running. A case that kills or hangs it gets that as its result, and no other case is lost. */
export class HarnessProcess {
  starts = 0;
  private patience: Patience;
  /** Of the exchanges that went well. It starts out slow. */
  private readonly pace = { seconds: 0.05, cases: 1 };
  private readonly inTurn = pLimit(1);
  private connection: Connection | undefined;
  /** After a failure, results come one by one for a while, so that the next failure names its case at once. */
  private wary = 0;
  /** Messages, such as failed assertions, that a single case has been seen to cause by itself. */
  private readonly provenReasons = new Set<string>();

  constructor(private readonly launch: Launch) {
    this.patience = launch.patience;
  }

  async start(): Promise<Greeting> {
    const { name, file, args, setting, launcher } = this.launch;
    const started = performance.now();
    const connection = new Connection(file, args, launcher);
    const greeting = await connection.greet(setting);
    if ('cpuid' in greeting) {
      this.connection = connection;
      if (this.starts++ === 0 && this.patience.isEmulator)
        this.patience = { ...this.patience, cpuSeconds: this.patience.cpuSeconds + connection.child.cpuSeconds() };
      if (this.launch.link) this.patience = { ...this.patience, delay: (performance.now() - started) / 1000 };
      return greeting;
    }
    await connection.child.stop();
    const [{ kind, reason }, errorOutput] = this.endOf(greeting, connection);
    const notInstalled = connection.child.notInstalled || reason === NOT_FOUND;
    if (notInstalled && this.launch.package)
      throw new ExecutorError(`${file} is not installed; install the package ${this.launch.package}`);
    throw new (notInstalled || kind === 'hung' ? ExecutorError : StartFailure)(
      `${name} ${this.launch.failsToStart ?? 'cannot run the harness'}: it ${reason}${errorOutput ? `\n${errorOutput}` : ''}`,
    );
  }

  run(cases: CaseBatch, results: ResultBatch): Promise<void> {
    return this.inTurn(() => this.runAll(cases, results));
  }

  close(): Promise<void> {
    return this.inTurn(() => {
      this.launch.hangs?.noteRestart();
      return this.disconnect();
    });
  }

  /** Only the first case of a fresh process can prove a hang, so no other is worth the whole wait. */
  private patienceFor(mayProveHang: boolean, setup: () => Setup): Patience {
    const { hangs } = this.launch;
    if (!hangs) return this.patience;
    const first = mayProveHang && !hangs.expects(setup) ? hangs.wholeSeconds : hangs.briefSeconds;
    return { ...this.patience, brief: { first, later: hangs.briefSeconds } };
  }

  private endOf(failure: Failure, { child }: Connection): [failure: Failure, errorOutput: string] {
    return this.launch.link?.endOf(failure, child.errorOutput) ?? [failure, child.errorOutput];
  }

  private async disconnect(): Promise<void> {
    await this.connection?.child.stop();
    this.connection = undefined;
  }

  private async runAll(cases: CaseBatch, results: ResultBatch): Promise<void> {
    const { hangs } = this.launch;
    const offset = results.count;
    for (let first = 0; first < cases.count; first = results.count - offset) {
      if (timeLimit.passed) return;
      const isFresh = !this.connection;
      if (isFresh) await this.start();
      const connection = this.connection as Connection;
      let end = cases.count;
      while (end > first + 1 && cases.starts[end - 1] - cases.starts[first] > MOST_WORDS) end = (first + end) >> 1;
      const oneByOne = this.wary > 0 || end - first === 1;
      const started = performance.now();
      const failure = await connection.exchange(
        cases,
        first,
        end,
        oneByOne,
        results,
        this.patienceFor(isFresh && oneByOne, () => cases.setupOf(first)),
        this.pace.seconds / this.pace.cases,
      );
      if (!failure) {
        const seconds = (performance.now() - started) / 1000;
        hangs?.noteAnswer(seconds);
        this.pace.seconds += seconds;
        this.pace.cases += end - first;
        this.wary = Math.max(0, this.wary - 1);
        continue;
      }
      await this.disconnect();
      if (timeLimit.passed) return;
      const [ending, errorOutput] = this.endOf(failure, connection);
      if (ending.reason === ASKS_FOR_RESTART && (!isFresh || results.count - offset > first)) continue;
      this.wary = WARY_BATCHES;
      // An earlier case may have done the damage, so the blame stands only if this one fails in a fresh process.
      const culprit = results.count - offset;
      const reason = describe(ending, errorOutput);
      const isExpected = failure.kind === 'hung' && hangs?.expects(() => cases.setupOf(culprit));
      const isProven = (isFresh && culprit === first) || isExpected || this.provenReasons.has(reason);
      if (!oneByOne || !isProven) continue;
      results.addStopped(failure.kind, reason);
      if (failure.kind === 'hung') hangs?.noteHang(cases.setupOf(culprit));
      if (reason.includes(':') && this.provenReasons.size < 100) this.provenReasons.add(reason);
    }
  }
}

function describe(failure: Failure, errorOutput: string): string {
  const lines = errorOutput.split('\n').map((line) => line.trim());
  const telling = lines.find((line) => /assert|fatal|impossible|panic|unhandled/i.test(line));
  const detail =
    telling === undefined
      ? lines.slice(-3).join(' ')
      : lines
          .slice(lines.indexOf(telling))
          .slice(0, telling.endsWith(':') ? 2 : 1)
          .join(' ');
  return failure.kind === 'crashed' && detail ? `${failure.reason}: ${detail}` : failure.reason;
}
