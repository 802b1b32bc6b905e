import { type CaseBatch, CaseWord } from '../../../case/case-batch.js';
import { ResultBatch, ResultWord } from '../../../case/result-batch.js';
import { CPUID_LEAVES } from '../../../isa/features.js';
import { timeLimit } from '../../../support/time-limit.js';
import { Child } from '../child.js';
import { sealerOf } from './confinement.js';

const GREETING_MAGIC = 0x66666964;
const GREETING_WORDS = 3 + CPUID_LEAVES.length * 4;
const GREETING_START = Buffer.from(Int32Array.of(GREETING_WORDS, GREETING_MAGIC).buffer);
const LONGEST_BANNER = 1 << 16;
const LONGEST_RECORD = 48 << 20;
const SECONDS_PER_CASE = 0.0005;
const SECONDS_PER_STEP = 1e-6;
const LONGEST_ALLOWANCE_SECONDS = 2;
const WATCH_MS = 20;
const DEADLOCK_TICKS = 3;
/**
 * A hang counts only as the first case of a fresh process. Any later case is just tried again as one, so an emulator
 * that has answered before is given up after a short wait: a fixed time, and its usual time for so many cases.
 */
const LATER_WAIT = { seconds: 0.08, casesOneByOne: 40, casesInBatch: 200 };

export interface Patience {
  /** A program that uses this much processor time, or is silent this long, has hung. */
  readonly cpuSeconds: number;
  readonly seconds: number;
  /** It runs the process harness, which then answers often. If it is slow to start, it gets that much longer for a case. */
  readonly isEmulator?: boolean;
  /** For an adapter: how long to wait for its first answer in this exchange, and for each later one, if less than `seconds`. */
  readonly brief?: { readonly first: number; readonly later: number };
  /** Seconds that a network may add to any answer. */
  readonly delay?: number;
}

interface Wait {
  readonly cpuSeconds: number;
  seconds(): number;
}

export interface Greeting {
  /** Whether the kernel keeps the harness, or the emulator that runs it, from the host's files and processes. */
  readonly sandboxed: boolean;
  readonly cpuid: Int32Array;
}

/** How a harness stopped answering. */
export interface Failure {
  readonly kind: 'crashed' | 'hung';
  readonly reason: string;
}

/** One run of a harness program, which speaks the records of harness/records.h. */
export class Connection {
  readonly child: Child;
  private failure: Failure | undefined;
  private target = new ResultBatch();
  /** Bytes of an unfinished record, which lie after the target's end. */
  private partial = 0;
  /** What has come so far, until the greeting starts. */
  private banner: Buffer | undefined = Buffer.alloc(0);
  private wanted = 0;
  private heard = false;
  private recordsHeard = 0;
  private wake: () => void = () => {};
  private readonly seal: (() => Promise<boolean>) | undefined;

  /** With a `launcher`, the program is confined from its greeting on. */
  constructor(file: string, args: readonly string[], launcher?: string) {
    const receive = (chunk: Buffer): void => this.receive(this.afterBanner(chunk));
    this.child = launcher ? new Child(launcher, [file, ...args], receive, true) : new Child(file, args, receive);
    this.seal = launcher ? sealerOf(this.child.control) : undefined;
    this.child.ended.then((how) => this.fail('crashed', how));
  }

  /** Sends the words that configure the program, and waits for its greeting. */
  async greet(setting: number | Int32Array): Promise<Greeting | Failure> {
    const reply = new ResultBatch();
    this.child.write(new Uint8Array(Int32Array.from(typeof setting === 'number' ? [setting] : setting).buffer));
    const failure = await this.collect(reply, 1, { cpuSeconds: 20, seconds: () => 30 });
    if (failure) return failure;
    if (reply.words[0] !== GREETING_WORDS || reply.words[1] !== GREETING_MAGIC)
      return { kind: 'crashed', reason: 'wrote something else' };
    const sandboxed = (await this.seal?.()) ?? reply.words[2] !== 0;
    return { sandboxed, cpuid: reply.words.slice(3, GREETING_WORDS) };
  }

  /** Runs the cases from `first` up to `end`. After a failure, `results` has those that came before it. */
  exchange(
    cases: CaseBatch,
    first: number,
    end: number,
    oneByOne: boolean,
    results: ResultBatch,
    patience: Patience,
    usualSeconds: number,
  ): Promise<Failure | undefined> {
    const from = cases.starts[first];
    const to = end < cases.count ? cases.starts[end] : cases.end;
    this.child.write(new Uint8Array(Int32Array.of(to - from, end - first, Number(oneByOne)).buffer));
    this.child.write(cases.bytes.subarray(from * 4, to * 4));
    // Results come only at the end of a batch, and a whole program may take long.
    let allowance = 0;
    for (let index = first; index < end; index++) {
      const forSteps = Math.min(cases.field(index, CaseWord.steps) * SECONDS_PER_STEP, LONGEST_ALLOWANCE_SECONDS);
      allowance = Math.max(allowance, forSteps);
    }
    const cpuSeconds =
      patience.cpuSeconds + (oneByOne ? allowance : Math.max(allowance, (end - first) * SECONDS_PER_CASE));
    const later =
      LATER_WAIT.seconds + allowance + usualSeconds * (oneByOne ? LATER_WAIT.casesOneByOne : LATER_WAIT.casesInBatch);
    // The first record is the greeting.
    const { brief, isEmulator, delay = 0 } = patience;
    const heardBefore = this.recordsHeard;
    const shorter = (): number => {
      if (brief) return allowance + (this.recordsHeard > heardBefore ? brief.later : brief.first);
      return isEmulator && this.recordsHeard > 1 ? later : patience.seconds;
    };
    const seconds = (): number => delay + Math.min(shorter(), patience.seconds);
    return this.collect(results, end - first, { cpuSeconds, seconds }, () => timeLimit.passed);
  }

  private async collect(
    results: ResultBatch,
    count: number,
    patience: Wait,
    isTooLate = (): boolean => false,
  ): Promise<Failure | undefined> {
    this.target = results;
    this.wanted = results.count + count;
    const watchdog = this.watch(patience, isTooLate);
    if (!this.failure) await new Promise<void>((resolve) => (this.wake = resolve));
    clearInterval(watchdog);
    return results.count < this.wanted ? this.failure : undefined;
  }

  /** Counts its own ticks, so that time during which this process was busy or stopped is not held against the other. */
  private watch(patience: Wait, isTooLate: () => boolean): NodeJS.Timeout {
    let silentTicks = 0;
    let cpuAtFirstTick = 0;
    return setInterval(() => {
      if (this.heard) silentTicks = 0;
      this.heard = false;
      const cpu = this.child.cpuSeconds();
      if (silentTicks++ === 0) cpuAtFirstTick = cpu;
      const spinning = cpu - cpuAtFirstTick > patience.cpuSeconds;
      const asleep = silentTicks * WATCH_MS > patience.seconds() * 1000;
      const deadlocked = silentTicks > DEADLOCK_TICKS && this.child.isDeadlocked();
      if (spinning || asleep || deadlocked || isTooLate()) this.fail('hung', 'did not finish in time');
    }, WATCH_MS);
  }

  private fail(kind: Failure['kind'], reason: string): void {
    this.failure ??= { kind, reason };
    this.child.kill();
    this.wake();
  }

  /** An emulator, or a login script, may print something before the program starts. */
  private afterBanner(chunk: Buffer): Buffer {
    if (!this.banner) return chunk;
    const all = Buffer.concat([this.banner, chunk]);
    const start = all.indexOf(GREETING_START);
    this.banner = start < 0 && all.length < LONGEST_BANNER ? all : undefined;
    return this.banner ? Buffer.alloc(0) : all.subarray(Math.max(start, 0));
  }

  private receive(chunk: Buffer): void {
    const { target } = this;
    if (this.failure || chunk.length === 0) return;
    this.heard = true;
    if (target.count >= this.wanted) {
      this.fail('crashed', 'wrote something that is not a result');
      return;
    }
    target.reserve(((this.partial + chunk.length) >> 2) + 1);
    target.bytes.set(chunk, target.end * 4 + this.partial);
    this.partial += chunk.length;
    while (this.partial >= 4 && target.count < this.wanted) {
      const words = target.words[target.end];
      if (words < ResultWord.changes || words > LONGEST_RECORD) {
        // GLib, for one, reports a failed assertion on standard output.
        const text = Buffer.from(
          target.bytes.subarray(target.end * 4, target.end * 4 + Math.min(this.partial, 300)),
        ).toString('latin1');
        this.fail('crashed', `wrote something that is not a result: ${/^[ -~]*/.exec(text)?.[0]}`);
        return;
      }
      if (words * 4 > this.partial) break;
      target.finish(target.end + words);
      this.recordsHeard++;
      this.partial -= words * 4;
    }
    if (target.count >= this.wanted) this.wake();
  }
}
