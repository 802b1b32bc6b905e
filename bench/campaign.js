// The benchmarks' only use of the worker, the triage and the baseline: engines in, findings out.

import { rmSync } from 'node:fs';
import { fuzz } from '../dist/campaign/fuzz.js';
import { LocalWorker } from '../dist/campaign/local-worker.js';
import { newSummary } from '../dist/campaign/open-pair.js';
import { ProbeQueue } from '../dist/campaign/probing.js';
import { Baseline, uncheckedEntry } from '../dist/findings/baseline.js';
import { withRelatedJoined } from '../dist/findings/joining/related.js';
import { timeLimit } from '../dist/support/time-limit.js';
import { ExecutorPair } from '../dist/triage/executor-pair.js';

/** The stored cases are not replayed: a planted bug fixes none of them. */
async function summaryOf({ target, reference, selection, seed, cases, baseline, seconds = Infinity }) {
  const plan = { seed, selection, shard: { index: 1, count: 1 } };
  const summary = {
    ...newSummary('fuzz', target.traits, reference.traits),
    selection,
    limits: { cases, seconds: null },
  };
  summary.entries = baseline?.entries.map(uncheckedEntry);
  const probes = baseline && new ProbeQueue(baseline.probes, plan);
  const workers = [new LocalWorker(new ExecutorPair(target, reference), plan)];
  timeLimit.at[0] = Date.now() + seconds * 1000;
  try {
    await fuzz(summary, { plan, workers, probes, onProgress() {} });
  } finally {
    timeLimit.at[0] = Infinity;
  }
  baseline?.mark(summary);
  return summary;
}

/**
 * The findings of one run, marked `known` by any `baseline`. After `seconds` it starts no more cases, and
 * soon gives up diagnosing. The caller closes the engines, and so may use them again.
 */
export const findingsOf = async (run) => withRelatedJoined(await summaryOf(run));

/** Makes the file `baseline` hold the findings of one run and no others, and returns them. */
export async function writeBaseline({ baseline, ...run }) {
  const summary = await summaryOf(run);
  rmSync(baseline, { force: true });
  (await Baseline.read(baseline, true)).update(summary);
  return summary.findings;
}
