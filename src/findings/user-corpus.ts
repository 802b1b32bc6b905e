import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { caseOf } from '../case/canonical.js';
import { filesAt, readCases } from '../case/case-files.js';
import { parseCase } from '../case/parse.js';
import type { Setup } from '../case/setup.js';
import { checkWritable, writeAtomically } from '../support/files.js';
import type { Finding } from './summary.js';

const inputsOf = (setup: Setup): string => JSON.stringify(caseOf(setup));

async function inputsIn(folder: string): Promise<Set<string>> {
  const present = new Set<string>();
  for (const file of existsSync(folder) ? filesAt(folder) : []) {
    for await (const { setup } of readCases(file)) present.add(inputsOf(setup));
  }
  return present;
}

/** Fails now if adding to the folder later would. */
export async function checkCorpus(folder: string): Promise<void> {
  checkWritable(join(folder, 'case.jsonl'));
  await inputsIn(folder);
}

/** Gives each new finding a file in the folder, unless its id or its very case is there. Returns how many were added. */
export async function addToCorpus(folder: string, findings: readonly Finding[]): Promise<number> {
  const present = await inputsIn(folder);
  let added = 0;
  for (const finding of findings) {
    const path = join(folder, `${finding.id}.jsonl`);
    const inputs = inputsOf(parseCase(finding.case).setup);
    if (finding.known || finding.unstable || present.has(inputs) || existsSync(path)) continue;
    writeAtomically(path, `${JSON.stringify(finding.case)}\n`, true);
    present.add(inputs);
    added++;
  }
  return added;
}
