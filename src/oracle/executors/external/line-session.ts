import { StringDecoder } from 'node:string_decoder';
import { LONGEST_VALUE } from '../../../support/json-stream.js';
import { timeLimit } from '../../../support/time-limit.js';
import { Child } from '../child.js';

const TICK_MS = 100;
const MOST_UNREAD = 1 << 20;

export interface Silence {
  readonly kind: 'crashed' | 'hung';
  readonly reason: string;
}

/** One run of a program that answers a line for a line. */
export class LineSession {
  readonly child: Child;
  private readonly decoder = new StringDecoder();
  private readonly lines: string[] = [];
  private taken = 0;
  private partial = '';
  private end: Silence | undefined;
  private wake: () => void = () => {};
  /** Ticks of this process's own timer, so that time during which it was busy does not count. */
  private silentTicks = 0;

  constructor(file: string, args: readonly string[]) {
    this.child = new Child(file, args, (chunk) => this.receive(chunk));
    this.child.ended.then((reason) => this.finish({ kind: 'crashed', reason }));
  }

  /** Lines that have come and that nobody has asked for. */
  get unread(): number {
    return this.lines.length - this.taken;
  }

  /** `heedsTimeLimit` also gives up once the run's time is over. */
  async nextLine(seconds: number, heedsTimeLimit: boolean): Promise<string | Silence> {
    if (this.unread === 0 && !this.end) {
      this.lines.length = 0;
      this.taken = 0;
      this.silentTicks = 0;
      const timer = setInterval(() => {
        if (++this.silentTicks * TICK_MS >= seconds * 1000 || (heedsTimeLimit && timeLimit.passed))
          this.finish({ kind: 'hung', reason: `did not answer within ${Number(seconds.toFixed(1))} s` });
      }, TICK_MS);
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      clearInterval(timer);
    }
    return this.unread > 0 ? this.lines[this.taken++] : (this.end as Silence);
  }

  private finish(end: Silence): void {
    this.end ??= end;
    this.child.kill();
    this.wake();
  }

  private receive(chunk: Buffer): void {
    if (this.end) return;
    const parts = this.decoder.write(chunk).split('\n');
    parts[0] = this.partial + parts[0];
    this.partial = parts.pop() as string;
    for (const line of parts) {
      if (line.trim() !== '') this.lines.push(line);
    }
    if (this.partial.length > LONGEST_VALUE) this.lines.push(this.partial.slice(0, 100));
    // A program that floods its output is not answering.
    if (this.partial.length > LONGEST_VALUE || this.unread > MOST_UNREAD)
      this.finish({ kind: 'crashed', reason: 'wrote without end' });
    if (this.unread > 0) this.wake();
  }
}
