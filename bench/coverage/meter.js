// Tells which of the emulator's branches have run, from V8's block counters.
// V8 counts blocks only in code compiled after counting starts, so import this first and dist/ with `import()`.
import { readdirSync, readFileSync } from 'node:fs';
import { Session } from 'node:inspector';
import { branchesOf } from './branches.js';

const EMULATOR = new URL('../../dist/emulator/', import.meta.url);

const modules = new Map(
  readdirSync(EMULATOR, { recursive: true })
    .filter((file) => file.endsWith('.js'))
    .map((file) => {
      const url = new URL(file, EMULATOR);
      const source = readFileSync(url, 'utf8');
      return [url.href, { branches: branchesOf(file, source), counts: new Float64Array(source.length) }];
    }),
);

export const BRANCHES = [...modules.values()].flatMap(({ branches }) => branches);

const session = new Session();
session.connect();

/** A session with this very thread answers at once. */
function ask(method, parameters) {
  let answer;
  session.post(method, parameters, (error, result) => {
    if (error) throw error;
    answer = result;
  });
  return answer;
}

ask('Profiler.enable');
ask('Profiler.startPreciseCoverage', { callCount: true, detailed: true });

/** The branches that ran since the last call. */
export function takeBranches() {
  const taken = new Set();
  for (const { url, functions } of ask('Profiler.takePreciseCoverage').result) {
    if (!modules.has(url)) continue;
    const { branches, counts } = modules.get(url);
    counts.fill(0);
    // Outer ranges come before the ranges inside them.
    for (const { count, startOffset, endOffset } of functions.flatMap(({ ranges }) => ranges))
      counts.fill(count, startOffset, endOffset);
    for (const branch of branches) if (counts[branch.at] > (counts[branch.minus] ?? 0)) taken.add(branch);
  }
  return taken;
}

export function branchesTakenBy(action) {
  takeBranches();
  action();
  return takeBranches();
}
