// What the comparison alone makes of a run's cases, with no triage after it.

import { CaseBatch } from '../dist/case/case-batch.js';
import { ResultBatch } from '../dist/case/result-batch.js';
import { profileOf } from '../dist/emulator/profile.js';
import { Judge } from '../dist/oracle/compare/judge.js';

const FIRST_BATCH = 32;
const LARGEST_BATCH = 512;

/** The batches grow, because most searches end early. */
export function* batchesOf(generator, seed, cases) {
  for (let start = 0, size = FIRST_BATCH; start < cases; start += size, size = Math.min(size * 2, LARGEST_BATCH)) {
    const batch = new CaseBatch();
    for (let index = start; index < Math.min(start + size, cases); index++) generator.generate(seed, index, batch);
    yield { start, batch };
  }
}

/** Returns a function that runs a batch on both engines, and gives the kind of each case's verdict. */
export function comparing(target, reference) {
  const judge = new Judge(target.traits, reference.traits, profileOf(reference.traits.cpu));
  return async (batch) => {
    const [expected, actual] = [new ResultBatch(), new ResultBatch()];
    await Promise.all([reference.run(batch, expected), target.run(batch, actual)]);
    return Array.from({ length: batch.count }, (_, index) => judge.judge(batch, index, expected, actual).kind);
  };
}
