import { timeLimit } from '../../../support/time-limit.js';
import { Child } from '../child.js';
import type { Failure } from '../harness/connection.js';
import { Disk, type Message } from './disk.js';

/** `enum signal` in harness/boot/devices.h. An emulator's own output is text, which has neither. */
const CASE_DONE = 1;
const REPLY_WRITTEN = 2;
const WATCH_MS = 200;
const PATIENCE = { cpuSeconds: 2, seconds: 60 };

/** How to start one kind of machine. */
export interface MachineKind {
  /** The executor, for messages. */
  readonly name: string;
  readonly program: string;
  /** What to install if the program, or a part of it, is missing. */
  readonly packages: string;
  command(firmware: string, disk: string): [file: string, ...args: string[]];
  /** What its standard input needs at the start, and then to wake the harness for each request. */
  readonly startInput: string;
  readonly wakeInput: string;
  /** Picks out of its error output why it stopped. */
  lastWords(errorOutput: string): string;
}

export interface Stop extends Failure {
  /** How many cases of the request had ended. */
  readonly casesDone: number;
}

/** One run of a machine with the harness as its firmware. */
export class Machine {
  private readonly disk = new Disk();
  private readonly child: Child;
  private failure: Failure | undefined;
  private casesDone = 0;
  private settle: () => void = () => {};

  constructor(
    private readonly kind: MachineKind,
    firmware: string,
  ) {
    const [file, ...args] = kind.command(firmware, this.disk.path);
    this.child = new Child(file, args, (chunk) => this.receive(chunk));
    this.child.ended.then((how) => {
      const lastWords = kind.lastWords(this.child.errorOutput);
      this.fail('crashed', lastWords ? `${how}: ${lastWords}` : how);
    });
    this.child.write(kind.startInput);
  }

  get notInstalled(): boolean {
    return this.child.notInstalled;
  }

  /** After a `Stop`, the machine is of no more use. */
  async ask(request: Message): Promise<Message | Stop> {
    this.casesDone = 0;
    this.disk.write(request);
    this.child.write(this.kind.wakeInput);
    const watchdog = this.watch();
    if (!this.failure) await new Promise<void>((resolve) => (this.settle = resolve));
    clearInterval(watchdog);
    return this.failure ? { ...this.failure, casesDone: this.casesDone } : this.disk.read();
  }

  async stop(): Promise<void> {
    await this.child.stop();
    this.disk.close();
  }

  /** Goes by the machine's processor time and by its own ticks, neither of which a busy host inflates. */
  private watch(): NodeJS.Timeout {
    let watched = -1;
    let ticks = 0;
    let cpuAtStart = 0;
    return setInterval(() => {
      const cpu = this.child.cpuSeconds();
      if (watched !== this.casesDone) {
        watched = this.casesDone;
        ticks = 0;
        cpuAtStart = cpu;
      }
      ticks++;
      const spinning = cpu - cpuAtStart > PATIENCE.cpuSeconds;
      const asleep = ticks * WATCH_MS > PATIENCE.seconds * 1000;
      if (spinning || asleep || (ticks > 1 && timeLimit.passed)) this.fail('hung', 'did not finish in time');
    }, WATCH_MS);
  }

  private fail(kind: Failure['kind'], reason: string): void {
    this.failure ??= { kind, reason };
    this.settle();
  }

  private receive(chunk: Buffer): void {
    for (const byte of chunk) {
      if (byte === CASE_DONE) this.casesDone++;
      if (byte === REPLY_WRITTEN) this.settle();
    }
  }
}
