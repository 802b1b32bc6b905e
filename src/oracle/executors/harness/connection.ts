import { type CaseBatch, CaseWord } from '../../../case/case-batch.js';
import { ResultBatch, ResultWord } from '../../../case/result-batch.js';
import { Child } from '../child.js';

const GREETING_MAGIC = 0x66666964;
const GREETING_WORDS = 23;
const LONGEST_RECORD = 48 << 20;
const SECONDS_PER_CASE = 0.0005;
const SECONDS_PER_STEP = 1e-6;
const WATCH_MS = 100;

export interface Patience {
  /** A program that uses this much processor time, or is silent this long, has hung. */
  readonly cpuSeconds: number;
  readonly seconds: number;
}

export interface Greeting {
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
  private wanted = 0;
  private heard = false;
  private wake: () => void = () => {};

  constructor(file: string, args: readonly string[]) {
    this.child = new Child(file, args, (chunk) => this.receive(chunk));
    this.child.ended.then((how) => this.fail('crashed', how));
  }

  /** Sends the word that configures the program, and waits for its greeting. */
  async greet(setting: number): Promise<Greeting | Failure> {
    const reply = new ResultBatch();
    this.child.write(new Uint8Array(Int32Array.of(setting).buffer));
    const failure = await this.collect(reply, 1, { cpuSeconds: 20, seconds: 30 });
    if (failure) return failure;
    if (reply.words[0] !== GREETING_WORDS || reply.words[1] !== GREETING_MAGIC)
      return { kind: 'crashed', reason: 'wrote something else' };
    return { sandboxed: reply.words[2] !== 0, cpuid: reply.words.slice(3, GREETING_WORDS) };
  }

  /** Runs the cases from `first` up to `end`. After a failure, `results` has those that came before it. */
  exchange(
    cases: CaseBatch,
    first: number,
    end: number,
    oneByOne: boolean,
    results: ResultBatch,
    patience: Patience,
  ): Promise<Failure | undefined> {
    const from = cases.starts[first];
    const to = end < cases.count ? cases.starts[end] : cases.end;
    this.child.write(new Uint8Array(Int32Array.of(to - from, end - first, Number(oneByOne)).buffer));
    this.child.write(cases.bytes.subarray(from * 4, to * 4));
    // Results come only at the end of a batch, and a whole program may take long.
    let allowance = oneByOne ? 0 : (end - first) * SECONDS_PER_CASE;
    for (let index = first; index < end; index++)
      allowance = Math.max(allowance, cases.field(index, CaseWord.steps) * SECONDS_PER_STEP);
    return this.collect(results, end - first, { ...patience, cpuSeconds: patience.cpuSeconds + allowance });
  }

  private async collect(results: ResultBatch, count: number, patience: Patience): Promise<Failure | undefined> {
    this.target = results;
    this.wanted = results.count + count;
    const watchdog = this.watch(patience);
    if (!this.failure) await new Promise<void>((resolve) => (this.wake = resolve));
    clearInterval(watchdog);
    return results.count < this.wanted ? this.failure : undefined;
  }

  /** Counts its own ticks, so that time during which this process was busy or stopped is not held against the other. */
  private watch(patience: Patience): NodeJS.Timeout {
    let silentTicks = 0;
    let cpuAtFirstTick = 0;
    return setInterval(() => {
      if (this.heard) silentTicks = 0;
      this.heard = false;
      const cpu = this.child.cpuSeconds();
      if (silentTicks++ === 0) cpuAtFirstTick = cpu;
      const spinning = cpu - cpuAtFirstTick > patience.cpuSeconds;
      if (spinning || silentTicks * WATCH_MS > patience.seconds * 1000) this.fail('hung', 'did not finish in time');
    }, WATCH_MS);
  }

  private fail(kind: Failure['kind'], reason: string): void {
    this.failure ??= { kind, reason };
    this.child.kill();
    this.wake();
  }

  private receive(chunk: Buffer): void {
    const { target } = this;
    if (this.failure) return;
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
      this.partial -= words * 4;
    }
    if (target.count >= this.wanted) this.wake();
  }
}
