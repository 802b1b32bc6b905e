// Does a bug in code that many instructions share become one finding? README.md has the method.
import { parseArgs } from 'node:util';
import { generatorFor, resolveSelection } from '../../dist/campaign/selection.js';
import { profileOf } from '../../dist/emulator/profile.js';
import { LONG64 } from '../../dist/machine/modes.js';
import { openEngine } from '../../dist/oracle/executors/index.js';
import { batchesOf, comparing } from '../verdicts.js';
import { TUNING_BUGS } from './bugs/index.js';
import { HELD_OUT_BUGS } from './held-out/index.js';
import { printFinding, shareOf, timeOf } from './lines.js';
import { matching, numberOption } from './options.js';
import { SharedBugEngine } from './shared-bug-engine.js';
import { timedRun } from './timed-run.js';

const SETS = { tuning: TUNING_BUGS, 'held-out': HELD_OUT_BUGS, all: [...TUNING_BUGS, ...HELD_OUT_BUGS] };

const { values: options } = parseArgs({
  options: {
    set: { type: 'string', default: 'tuning' },
    match: { type: 'string', default: '' },
    seed: { type: 'string', default: '1' },
    cases: { type: 'string', default: '20000' },
    // Seconds for each bug.
    cap: { type: 'string', default: '20' },
    cpu: { type: 'string' },
    verbose: { type: 'boolean', default: false },
    // Only looks for a case that differs, to show that each bug still strikes.
    check: { type: 'boolean', default: false },
  },
});
if (!Object.hasOwn(SETS, options.set)) throw new Error(`--set must be one of ${Object.keys(SETS).join(', ')}`);
const bugs = matching(SETS[options.set], options.match);
const [seed, cases, seconds] = ['seed', 'cases', 'cap'].map((name) => numberOption(options, name));

/** Whoever tunes the triage must not learn what the held-out bugs are, short of asking for it. */
function labelOf(bug) {
  const place = HELD_OUT_BUGS.indexOf(bug);
  return place >= 0 && !options.verbose ? `held-out bug ${place + 1}` : `${bug.name} (${bug.kind})`;
}

function runFor(bug, reference) {
  const target = new SharedBugEngine(bug, profileOf(reference.traits.cpu));
  const everything = { mode: LONG64, only: [], skip: [], length: 0, cpu: options.cpu };
  const selection = resolveSelection(everything, [target.traits, reference.traits]);
  return { target, reference, selection, seed, cases, seconds };
}

/** Counting from 1; Infinity if none does. */
async function firstDifferingCase({ target, reference, selection }) {
  const compare = comparing(target, reference);
  for (const { start, batch } of batchesOf(generatorFor(selection), seed, cases)) {
    const index = (await compare(batch)).indexOf('differed');
    if (index >= 0) return start + index + 1;
  }
  return Infinity;
}

async function reportDifferences(reference) {
  console.log(`The first case that differs, of ${cases} with seed ${seed}`);
  let seen = 0;
  for (const bug of bugs) {
    const first = await firstDifferingCase(runFor(bug, reference));
    console.log(`${String(first === Infinity ? 'none' : first).padStart(6)}  ${labelOf(bug)}`);
    if (first < Infinity) seen++;
  }
  console.log(`\nSeen as a difference: ${shareOf(seen, bugs.length)}`);
}

async function reportFindings(reference) {
  console.log(`Findings in ${cases} cases with seed ${seed}`);
  const results = [];
  for (const bug of bugs) {
    const result = await timedRun(runFor(bug, reference));
    console.log(`${String(result.findings.length).padStart(6)}  ${labelOf(bug)}  [${timeOf(result)}]`);
    if (options.verbose) for (const finding of result.findings) printFinding(finding);
    results.push(result);
  }
  const counts = results.map(({ findings }) => findings.length);
  const grouped = counts.filter((count) => count === 1 || count === 2);
  console.log(`\nOne or two findings: ${shareOf(grouped.length, bugs.length)}`);
  console.log(`Most findings: ${Math.max(...counts)}`);
  console.log(`No finding: ${counts.filter((count) => count === 0).length}`);
  console.log(`Capped at ${seconds} s: ${results.filter(({ capped }) => capped).length}`);
}

const native = await openEngine('native', LONG64);
try {
  await (options.check ? reportDifferences(native) : reportFindings(native));
} finally {
  await native.close();
}
