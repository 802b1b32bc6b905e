// With every bug planted at once, does each become one finding, and share it with no other?
import { findingsOf } from '../campaign.js';
import { CASES_PER_BUG, runFor } from './hunt.js';

/** For each of `hunted`, the ids of the findings whose minimized case it alone strikes. */
async function findingsByBug(hunted, planted, seed) {
  const ids = new Map(planted.map((bug) => [bug, new Set()]));
  for (const bug of hunted) {
    const run = await runFor(bug, planted);
    for (const finding of await findingsOf({ ...run, seed, cases: CASES_PER_BUG })) {
      const behind = [...run.target.bugsBehind(finding)];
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
