import { addTally, type Summary } from '../findings/summary.js';
import { timeLimit } from '../support/time-limit.js';
import { Dispenser, withRange } from './ranges.js';
import type { Worker } from './worker.js';

/** Long enough to make handing out a task cheap, and short enough to stop, save and share findings promptly. */
const TASK_MILLISECONDS = 400;
const FIRST_TASK = 32;
const LARGEST_TASK = 1 << 17;

/** How many of the run's `--cases` fall to its shard. */
export function positionsOf({ limits, shard = { index: 1, count: 1 } }: Summary): number {
  const cases = limits?.cases ?? Number.MAX_SAFE_INTEGER;
  return Math.max(0, Math.ceil((cases - shard.index + 1) / shard.count));
}

/**
 * Hands the cases that `summary` has not yet done to the workers, until they are all run or `timeLimit` is reached.
 * The summary is whole and true each time that `onProgress` is called.
 */
export async function fuzz(summary: Summary, workers: readonly Worker[], onProgress: () => void): Promise<void> {
  const dispenser = new Dispenser(summary.done ?? [], positionsOf(summary));
  const failures: unknown[] = [];

  async function keepBusy(worker: Worker): Promise<void> {
    for (let size = FIRST_TASK; !timeLimit.reached; ) {
      const range = dispenser.take(
        Math.min(size, Math.max(FIRST_TASK, Math.ceil(dispenser.remaining / workers.length))),
      );
      if (!range) return;
      const [start, end] = range;
      const settled = summary.findings.filter(({ minimized, unstable }) => minimized && !unstable).map(({ id }) => id);
      const { tally, milliseconds } = await worker.run({ start, end, settled });
      addTally(summary, tally);
      summary.done = withRange(summary.done ?? [], [start, start + tally.cases]);
      dispenser.giveBack([start + tally.cases, end]);
      onProgress();
      const fitting = (tally.cases * (worker.taskMilliseconds ?? TASK_MILLISECONDS)) / Math.max(milliseconds, 1);
      size = Math.max(1, Math.ceil(Math.min(fitting, size * 8, LARGEST_TASK)));
    }
  }

  await Promise.all(
    workers.map((worker) =>
      keepBusy(worker).catch((error) => {
        failures.push(error);
        timeLimit.at[0] = Math.min(timeLimit.at[0], Date.now());
      }),
    ),
  );
  if (failures.length > 0) throw failures[0];
}
