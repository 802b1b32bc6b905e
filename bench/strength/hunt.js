// Fuzzes an emulator that has bugs planted in it against this processor, or the sound emulator where it must.

import { formsOf, generatorFor, resolveSelection } from '../../dist/campaign/selection.js';
import { profileOf } from '../../dist/emulator/profile.js';
import { modeNamed } from '../../dist/machine/modes.js';
import { openEngine } from '../../dist/oracle/executors/index.js';
import { batchesOf, comparing } from '../verdicts.js';
import { PlantedEngine } from './planted-engine.js';
import { UniformGenerator } from './uniform-generator.js';

export const CASES_PER_BUG = 4000;

const references = new Map();

async function referenceFor({ mode, privileged }) {
  const name = mode === 'long64' && !privileged ? 'native' : 'builtin';
  const key = `${name} ${mode}`;
  if (!references.has(key)) references.set(key, await openEngine(name, modeNamed(mode)));
  return references.get(key);
}

export const closeReferences = () => Promise.all([...references.values()].map((engine) => engine.close()));

/** The engines and the selection of `x86diff fuzz --only MNEMONICS` for one bug, with `planted` in the target. */
export async function runFor(bug, planted = [bug]) {
  const reference = await referenceFor(bug);
  const target = new PlantedEngine(planted, profileOf(reference.traits.cpu));
  const wanted = { mode: modeNamed(bug.mode), only: [...bug.after, bug.mnemonic], skip: [], length: 0 };
  const selection = resolveSelection(wanted, [target.traits, reference.traits]);
  return { target, reference, selection: { ...selection, privileged: selection.privileged || bug.privileged } };
}

export const GENERATORS = {
  x86diff: (selection) => generatorFor(selection),
  uniform: (selection, bug) => new UniformGenerator(modeNamed(bug.mode), formsOf(selection), bug.after.length + 1),
};

/** How many cases it takes until the bug strikes and the comparison sees it; Infinity if the budget runs out. */
export async function casesToFind(bug, generatorName, seed) {
  const { target, reference, selection } = await runFor(bug);
  const generator = GENERATORS[generatorName](selection, bug);
  const compare = comparing(target, reference);
  for (const { start, batch } of batchesOf(generator, seed, CASES_PER_BUG)) {
    const verdicts = await compare(batch);
    const found = verdicts.findIndex((verdict, index) => verdict === 'differed' && target.struck[index].has(bug));
    if (found >= 0) return start + found + 1;
  }
  return Infinity;
}
