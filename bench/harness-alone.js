// The limit: cases a second through an executor's harness, with the cases made beforehand and nothing compared.
// usage: node bench/harness-alone.js EXECUTOR ONLY SECONDS
import { batchesOf } from '../dist/campaign/batches.js';
import { resolveSelection } from '../dist/campaign/selection.js';
import { CaseBatch } from '../dist/case/case-batch.js';
import { ResultBatch } from '../dist/case/result-batch.js';
import { LONG64 } from '../dist/machine/modes.js';
import { openEngine } from '../dist/oracle/executors/index.js';

const [name, only, seconds] = process.argv.slice(2);
const engine = await openEngine(name, LONG64);
const selection = resolveSelection({ mode: LONG64, only: only ? only.split(',') : [], skip: [], length: 0 }, [
  engine.traits,
]);
const batches = [];
for (const batch of batchesOf({ seed: 1, selection, shard: { index: 1, count: 1 } }, 100_000)) {
  const copy = new CaseBatch();
  for (let index = 0; index < batch.count; index++) copy.copyRecord(batch, index);
  batches.push(copy);
}

const results = new ResultBatch();
const start = performance.now();
let cases = 0;
for (let round = 0; performance.now() - start < seconds * 1000; round++) {
  results.clear();
  await engine.run(batches[round % batches.length], results);
  cases += results.count;
}
console.log(Math.round((cases * 1000) / (performance.now() - start)));
await engine.close();
