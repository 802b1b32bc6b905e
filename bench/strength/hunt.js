// Fuzzes an emulator that has bugs planted in it against this processor, or the sound emulator where it must.

import { formsOf, generatorFor, resolveSelection } from '../../dist/campaign/selection.js';
import { CaseBatch } from '../../dist/case/case-batch.js';
import { ResultBatch } from '../../dist/case/result-batch.js';
import { profileOf } from '../../dist/emulator/profile.js';
import { modeNamed } from '../../dist/machine/modes.js';
import { openEngine } from '../../dist/oracle/executors/index.js';
import { ExecutorPair } from '../../dist/triage/executor-pair.js';
import { PlantedEngine } from './planted-engine.js';
import { UniformGenerator } from './uniform-generator.js';

export const CASES_PER_BUG = 4000;
const LARGEST_BATCH = 512;

const references = new Map();

async function referenceFor({ mode, privileged }) {
  const name = mode === 'long64' && !privileged ? 'native' : 'builtin';
  const key = `${name} ${mode}`;
  if (!references.has(key)) references.set(key, await openEngine(name, modeNamed(mode)));
  return references.get(key);
}

export const closeReferences = () => Promise.all([...references.values()].map((engine) => engine.close()));

/** The pair and the selection of `x86diff fuzz --only MNEMONICS` for one bug, with `planted` in the target. */
export async function pairFor(bug, planted = [bug]) {
  const reference = await referenceFor(bug);
  const pair = new ExecutorPair(new PlantedEngine(planted, profileOf(reference.traits.cpu)), reference);
  const wanted = { mode: modeNamed(bug.mode), only: [...bug.after, bug.mnemonic], skip: [], length: 0 };
  const selection = resolveSelection(wanted, [pair.target.traits, reference.traits]);
  return { pair, selection: { ...selection, privileged: selection.privileged || bug.privileged } };
}

export const GENERATORS = {
  x86diff: (selection) => generatorFor(selection),
  uniform: (selection, bug) => new UniformGenerator(modeNamed(bug.mode), formsOf(selection), bug.after.length + 1),
};

/** How many cases it takes until the bug strikes and the comparison sees it; Infinity if the budget runs out. */
export async function casesToFind(bug, generatorName, seed) {
  const { pair, selection } = await pairFor(bug);
  const generator = GENERATORS[generatorName](selection, bug);
  for (let start = 0, size = 32; start < CASES_PER_BUG; start += size, size = Math.min(size * 2, LARGEST_BATCH)) {
    const [cases, expected, actual] = [new CaseBatch(), new ResultBatch(), new ResultBatch()];
    for (let index = start; index < Math.min(start + size, CASES_PER_BUG); index++)
      generator.generate(seed, index, cases);
    await pair.runBoth(cases, expected, actual);
    const found = pair.target.struck.findIndex(
      (struck, index) => struck.has(bug) && pair.judge.judge(cases, index, expected, actual).kind === 'differed',
    );
    if (found >= 0) return start + found + 1;
  }
  return Infinity;
}
