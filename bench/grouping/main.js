// Does a bug in code that many instructions share become one finding? README.md has the method.
import { parseArgs } from 'node:util';
import { generatorFor, resolveSelection } from '../../dist/campaign/selection.js';
import { profileOf } from '../../dist/emulator/profile.js';
import { Random } from '../../dist/generators/random.js';
import { LONG64 } from '../../dist/machine/modes.js';
import { openEngine } from '../../dist/oracle/executors/index.js';
import { batchesOf, comparing } from '../verdicts.js';
import { TUNING_BUGS } from './bugs/index.js';
import { shareOfFindings } from './culprits.js';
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
    // Bugs in each target.
    together: { type: 'string', default: '1' },
    verbose: { type: 'boolean', default: false },
    // Only looks for a case that differs, to show that each bug still strikes.
    check: { type: 'boolean', default: false },
  },
});
if (!Object.hasOwn(SETS, options.set)) throw new Error(`--set must be one of ${Object.keys(SETS).join(', ')}`);
if (options.together === '0') throw new Error('--together must be at least 1');
const bugs = matching(SETS[options.set], options.match);
const [seed, cases, seconds, together] = ['seed', 'cases', 'cap', 'together'].map((name) =>
  numberOption(options, name),
);

/** Whoever tunes the triage must not learn what the held-out bugs are, short of asking for it. */
function labelOf(bug) {
  const place = HELD_OUT_BUGS.indexOf(bug);
  return place >= 0 && !options.verbose ? `held-out bug ${place + 1}` : `${bug.name} (${bug.kind})`;
}

function runFor(planted, reference) {
  const target = new SharedBugEngine(planted, profileOf(reference.traits.cpu));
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
    const first = await firstDifferingCase(runFor([bug], reference));
    console.log(`${String(first === Infinity ? 'none' : first).padStart(6)}  ${labelOf(bug)}`);
    if (first < Infinity) seen++;
  }
  console.log(`\nSeen as a difference: ${shareOf(seen, bugs.length)}`);
}

/** Neighbours in the list are of one kind, so they are shuffled. */
function targetsOf(all) {
  const random = new Random().start(seed, together);
  const places = new Map(all.map((bug, at) => [bug, together > 1 ? random.word() : at]));
  const ordered = all.toSorted((a, b) => places.get(a) - places.get(b));
  const count = Math.ceil(all.length / together);
  return Array.from({ length: count }, (_, at) => ordered.slice(at * together, (at + 1) * together));
}

async function outcomesOf(planted, reference) {
  const run = runFor(planted, reference);
  const result = await timedRun(run);
  const alone = new Map(planted.map((bug) => [bug, new SharedBugEngine([bug], profileOf(reference.traits.cpu))]));
  const shares =
    together > 1
      ? await shareOfFindings(result.findings, run, alone)
      : [{ bug: planted[0], count: result.findings.length }];
  for (const { bug, count, isJoined } of shares)
    console.log(`${String(count).padStart(6)}  ${labelOf(bug)}  [${timeOf(result)}]${isJoined ? '  joined' : ''}`);
  if (options.verbose) for (const finding of result.findings) printFinding(finding);
  return shares.map((share) => ({ ...share, capped: result.capped }));
}

async function reportFindings(reference) {
  console.log(`Findings in ${cases} cases with seed ${seed}`);
  const outcomes = [];
  for (const planted of targetsOf(bugs)) outcomes.push(...(await outcomesOf(planted, reference)));
  const counts = outcomes.map(({ count }) => count);
  const grouped = counts.filter((count) => count === 1 || count === 2);
  console.log(`\nOne or two findings: ${shareOf(grouped.length, bugs.length)}`);
  console.log(`Most findings: ${Math.max(...counts)}`);
  console.log(`No finding: ${counts.filter((count) => count === 0).length}`);
  if (together > 1) console.log(`Only in another bug's finding: ${outcomes.filter(({ isJoined }) => isJoined).length}`);
  console.log(`Capped at ${seconds} s: ${outcomes.filter(({ capped }) => capped).length}`);
}

const native = await openEngine('native', LONG64);
try {
  await (options.check ? reportDifferences(native) : reportFindings(native));
} finally {
  await native.close();
}
