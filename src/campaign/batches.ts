import { CaseBatch } from '../case/case-batch.js';
import { timeLimit } from '../support/time-limit.js';
import { generatorFor } from './selection.js';
import type { Plan } from './worker.js';

const BATCH_CASES = 512;

/** The cases of a plan that have numbers below `cases`, in order, until the time limit. One batch is reused. */
export function* batchesOf({ seed, selection, shard }: Plan, cases = Number.MAX_SAFE_INTEGER): Iterable<CaseBatch> {
  const generator = generatorFor(selection);
  const batch = new CaseBatch();
  for (let number = shard.index - 1; number < cases && !timeLimit.reached; ) {
    batch.clear();
    for (; number < cases && batch.count < BATCH_CASES; number += shard.count) generator.generate(seed, number, batch);
    yield batch;
  }
}
