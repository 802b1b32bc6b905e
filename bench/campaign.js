// The benchmarks' only use of the worker, the triage and the baseline: engines in, findings out.

import { rmSync } from 'node:fs';
import { LocalWorker } from '../dist/campaign/worker.js';
import { Baseline } from '../dist/findings/baseline.js';
import { timeLimit } from '../dist/support/time-limit.js';
import { ExecutorPair } from '../dist/triage/executor-pair.js';

/**
 * The findings of one run, marked `known` if `baseline` names a file. After `seconds` it starts no more cases, and
 * soon gives up diagnosing. The caller closes the engines, and so may use them again.
 */
export async function findingsOf({ target, reference, selection, seed, cases, baseline, seconds = Infinity }) {
  const plan = { seed, selection, shard: { index: 1, count: 1 } };
  const worker = new LocalWorker(new ExecutorPair(target, reference), plan);
  timeLimit.at[0] = Date.now() + seconds * 1000;
  try {
    // As one task, so that the findings do not depend on the machine's speed.
    const { tally } = await worker.run({ start: 0, end: cases, settled: [] });
    if (baseline) (await Baseline.read(baseline, false)).mark({ findings: tally.findings, fixed: [] });
    return tally.findings;
  } finally {
    timeLimit.at[0] = Infinity;
  }
}

/** Makes the file `baseline` hold the findings of one run and no others, and returns them. */
export async function writeBaseline({ baseline, ...run }) {
  const findings = await findingsOf(run);
  rmSync(baseline, { force: true });
  (await Baseline.read(baseline, true)).update({ findings, fixed: [] });
  return findings;
}
