import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import { WINDOWS_SHELL } from '../../support/shell.js';
import { ExecutorError } from '../engine.js';
import { reapOnDeath } from './reaper.js';

const STDERR_KEPT = 8000;
const TICKS_PER_SECOND = 100;
/** Fields of /proc/PID/stat, counted from the one after the program's name. */
const Status = { userTicks: 11, systemTicks: 12, threads: 17 } as const;
const running = new Set<Child>();

process.on('exit', () => {
  for (const child of running) child.kill();
});

const updateReaper = (): void => reapOnDeath([...running].flatMap(({ pid }) => pid ?? []));

function start(file: string, args: readonly string[], withControl: boolean): ChildProcess {
  try {
    return spawn(file, args, {
      // Windows has no groups, and would open a console.
      detached: process.platform !== 'win32',
      windowsHide: true,
      windowsVerbatimArguments: file === WINDOWS_SHELL,
      stdio: ['pipe', 'pipe', 'pipe', withControl ? 'pipe' : 'ignore'],
    });
  } catch (error) {
    throw new ExecutorError(`${file} could not be started (${(error as NodeJS.ErrnoException).code})`);
  }
}

/** A program that talks through pipes. It has its own process group, so that ending it ends what it started. */
export class Child {
  /** Settles when the program has ended and its output has been read, with how it ended. */
  readonly ended: Promise<string>;
  notInstalled = false;
  private readonly process: ChildProcess;
  private stderr = '';

  /** `withControl` gives it a fourth descriptor, whose other end is `control`. */
  constructor(file: string, args: readonly string[], onOutput: (chunk: Buffer) => void, withControl = false) {
    const subprocess = start(file, args, withControl);
    this.process = subprocess;
    subprocess.stdout?.on('data', onOutput);
    subprocess.stderr?.on('data', (chunk: Buffer) => {
      this.stderr = (this.stderr + chunk.toString()).slice(-STDERR_KEPT);
    });
    // A pipe to a program that has died is reported through `ended`.
    for (const pipe of subprocess.stdio ?? []) pipe?.on('error', () => {});
    subprocess.once('exit', () => this.kill());
    running.add(this);
    updateReaper();
    this.ended = this.howItEnds().finally(() => {
      running.delete(this);
      updateReaper();
    });
  }

  private async howItEnds(): Promise<string> {
    try {
      const [status, signal] = await once(this.process, 'close');
      this.notInstalled = status === 127;
      return signal ? `was killed by ${signal}` : `exited with status ${status}`;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      this.notInstalled = code === 'ENOENT';
      return `could not be started (${code})`;
    }
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  get control(): Duplex {
    return this.process.stdio[3] as Duplex;
  }

  get errorOutput(): string {
    return this.stderr.trim();
  }

  write(data: Uint8Array | string): void {
    this.process.stdin?.write(data);
  }

  /** Processor time used so far, which a busy machine does not inflate. 0 where the system does not say. */
  cpuSeconds(): number {
    const fields = this.statusFields();
    return (Number(fields[Status.userTicks]) + Number(fields[Status.systemTicks])) / TICKS_PER_SECOND || 0;
  }

  /** Whether its only thread waits for a lock, which no other can then release. */
  isDeadlocked(): boolean {
    return this.procFile('wchan').includes('futex') && this.statusFields()[Status.threads] === '1';
  }

  private statusFields(): string[] {
    return this.procFile('stat')
      .replace(/^.*\) /s, '')
      .split(' ');
  }

  private procFile(name: string): string {
    try {
      return readFileSync(`/proc/${this.process.pid}/${name}`, 'latin1');
    } catch {
      return '';
    }
  }

  /** To all of its group, where the system has those. */
  signal(name: 'SIGSTOP' | 'SIGCONT'): void {
    const { pid } = this.process;
    try {
      if (pid !== undefined && running.has(this) && process.platform !== 'win32') process.kill(-pid, name);
    } catch {
      // It has just ended.
    }
  }

  kill(): void {
    const { pid } = this.process;
    if (pid === undefined || !running.has(this)) return;
    try {
      process.kill(-pid, 'SIGKILL');
    } catch {
      // The group is gone already, or this system has none.
      this.process.kill('SIGKILL');
    }
  }

  /** With `milliseconds`, the program first gets the end of its input and that long to exit by itself. */
  async stop(milliseconds = 0): Promise<void> {
    this.process.stdin?.end();
    const timer = setTimeout(() => this.kill(), milliseconds);
    await this.ended;
    clearTimeout(timer);
  }
}
