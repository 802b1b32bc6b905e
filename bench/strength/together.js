// With every bug planted at once, does each become one finding, and share it with no other?
import { LocalWorker } from '../../dist/campaign/worker.js';
import { CaseBatch } from '../../dist/case/case-batch.js';
import { parseCase } from '../../dist/case/parse.js';
import { ResultBatch } from '../../dist/case/result-batch.js';
import { CASES_PER_BUG, pairFor } from './hunt.js';

async function bugsBehind(pair, { case: example }) {
  await pair.target.run(CaseBatch.of([parseCase(example).setup]), new ResultBatch());
  return pair.target.struck[0];
}

/** For each of `hunted`, the ids of the findings whose minimized case it alone strikes. */
async function findingsByBug(hunted, planted, seed) {
  const ids = new Map(planted.map((bug) => [bug, new Set()]));
  for (const bug of hunted) {
    const { pair, selection } = await pairFor(bug, planted);
    const worker = new LocalWorker(pair, { seed, selection, shard: { index: 1, count: 1 } });
    const { tally } = await worker.run({ start: 0, end: CASES_PER_BUG, settled: [] });
    for (const finding of tally.findings) {
      const behind = [...(await bugsBehind(pair, finding))];
      if (behind.length === 1) ids.get(behind[0]).add(finding.id);
    }
  }
  return ids;
}

export async function groupingOf(hunted, planted, seed) {
  const ids = await findingsByBug(hunted, planted, seed);
  const isOwn = (bug, id) => planted.every((other) => other === bug || !ids.get(other).has(id));
  return hunted.map((bug) => ({
    bug,
    own: [...ids.get(bug)].filter((id) => isOwn(bug, id)),
    shared: [...ids.get(bug)].filter((id) => !isOwn(bug, id)),
  }));
}
