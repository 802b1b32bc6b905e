import { setImmediate } from 'node:timers/promises';

/**
 * When this thread's work must end. An executor that is slow, or keeps hanging, looks here between cases and
 * returns fewer results than it was given cases; those cases count as not run.
 */
export const timeLimit = {
  /** A time in milliseconds. Another thread can bring it forward, since it is shared memory. */
  at: new Float64Array(new SharedArrayBuffer(8)).fill(Number.POSITIVE_INFINITY) as Float64Array,
  /** Milliseconds that the present stage of work may run over. */
  grace: 0,
  /** No new cases start after this. */
  get reached(): boolean {
    return Date.now() > this.at[0];
  },
  get passed(): boolean {
    return Date.now() > this.at[0] + this.grace;
  },
};

const LONGEST_STRETCH_MS = 50;

/** For a loop that may compute for long. Signals are seen only between turns of the event loop. */
export class Pacer {
  private pausedAt = Date.now();

  /** False once the time limit has passed. */
  mayGoOn(): boolean | Promise<boolean> {
    if (Date.now() - this.pausedAt < LONGEST_STRETCH_MS) return true;
    // Two turns, since the first may end before the event loop has looked for signals.
    return setImmediate()
      .then(() => setImmediate())
      .then(() => {
        this.pausedAt = Date.now();
        return !timeLimit.passed;
      });
  }
}
