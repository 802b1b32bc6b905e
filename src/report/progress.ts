import type { Tally } from '../findings/summary.js';
import { count, plural } from './wording.js';

const TERMINAL_MS = 100;
const FIRST_LOG_MS = 5000;
const LONGEST_LOG_MS = 60_000;

/** A live line on a terminal; in a log, a plain line at growing intervals. */
export class Progress {
  private readonly started = Date.now();
  private due: number;
  private shown = false;

  constructor(
    private readonly stream: NodeJS.WriteStream,
    private readonly casesBefore = 0,
  ) {
    this.due = stream.isTTY ? TERMINAL_MS : FIRST_LOG_MS;
  }

  update({ cases, differed, skipped, findings }: Tally): void {
    const elapsed = Date.now() - this.started;
    if (elapsed < this.due) return;
    const { stream } = this;
    this.due = elapsed + (stream.isTTY ? TERMINAL_MS : Math.min(elapsed, LONGEST_LOG_MS));
    const rate = count(((cases - this.casesBefore) * 1000) / elapsed);
    const outcomes = `${count(differed)} differed, ${count(skipped)} skipped, ${plural(findings.length, 'finding')}`;
    const line = `${Math.floor(elapsed / 1000)} s: ${plural(cases, 'case')} (${rate} a second), ${outcomes}`;
    stream.write(stream.isTTY ? `\r${line.slice(0, (stream.columns || 80) - 1)}\x1b[K` : `${line}\n`);
    this.shown = stream.isTTY;
  }

  clear(): void {
    if (this.shown) this.stream.write('\r\x1b[K');
    this.shown = false;
  }
}
