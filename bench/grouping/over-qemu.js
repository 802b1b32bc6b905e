// Does a rare bug come out as new when it is added to QEMU's own, and those are in a baseline?
// README.md has the method.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { generatorFor, resolveSelection } from '../../dist/campaign/selection.js';
import { profileOf } from '../../dist/emulator/profile.js';
import { Baseline } from '../../dist/findings/baseline.js';
import { LONG64 } from '../../dist/machine/modes.js';
import { ExecutorError } from '../../dist/oracle/engine.js';
import { openEngine } from '../../dist/oracle/executors/index.js';
import { writeBaseline } from '../campaign.js';
import { BUGS } from '../strength/bugs/index.js';
import { CASES_PER_BUG } from '../strength/hunt.js';
import { batchesOf, comparing } from '../verdicts.js';
import { DamagedEngine } from './damaged-engine.js';
import { printFinding, shareOf, timeOf } from './lines.js';
import { matching, numberOption } from './options.js';
import { timedRun } from './timed-run.js';

const { values: options } = parseArgs({
  options: {
    match: { type: 'string', default: '' },
    // For the planted bugs. The baseline is made with the next seed.
    seed: { type: 'string', default: '1' },
    cases: { type: 'string', default: String(CASES_PER_BUG) },
    // A file that does not exist yet is made, and kept.
    baseline: { type: 'string' },
    'baseline-cases': { type: 'string', default: '500000' },
    // Seconds for each bug.
    cap: { type: 'string', default: '20' },
    verbose: { type: 'boolean', default: false },
  },
});
const runnableInProcess = BUGS.filter(({ mode, privileged }) => mode === 'long64' && !privileged);
const bugs = matching(runnableInProcess, options.match);
const [seed, cases, seconds] = ['seed', 'cases', 'cap'].map((name) => numberOption(options, name));
const baselineCases = numberOption(options, 'baseline-cases');

const qemu = await openEngine('qemu', LONG64);
const native = await openEngine('native', LONG64);

const selectionOf = (only) =>
  resolveSelection({ mode: LONG64, only, skip: [], length: 0 }, [qemu.traits, native.traits]);

/** Undefined if either side lacks the bug's instructions. */
function selectionFor(bug) {
  try {
    return selectionOf([...bug.after, bug.mnemonic]);
  } catch (error) {
    if (error instanceof ExecutorError) return undefined;
    throw error;
  }
}

async function makeBaseline(baseline) {
  const run = { target: qemu, reference: native, selection: selectionOf([]), seed: seed + 1, cases: baselineCases };
  const findings = await writeBaseline({ ...run, baseline });
  console.log(`Baseline of plain QEMU: ${findings.length} findings in ${run.cases} cases with seed ${run.seed}`);
}

/** Whether the bug spoils a case that plain QEMU gets right. If it does not, a miss need not be the triage's fault. */
async function spoilsSoundCase(target, selection) {
  const [comparePlain, compareDamaged] = [comparing(qemu, native), comparing(target, native)];
  for (const { batch } of batchesOf(generatorFor(selection), seed, cases)) {
    const plain = await comparePlain(batch);
    const damaged = await compareDamaged(batch);
    if (damaged.some((verdict, index) => verdict === 'differed' && plain[index] === 'agreed')) return true;
  }
  return false;
}

async function tryBug(bug, baseline) {
  const selection = selectionFor(bug);
  if (!selection) return { outcome: 'not run', own: [], falseAlarms: [], seconds: 0, capped: false };
  const target = new DamagedEngine(qemu, bug, profileOf(native.traits.cpu));
  const run = await timedRun({ target, reference: native, selection, seed, cases, baseline, seconds });
  const fresh = run.findings.filter(({ known }) => !known);
  const own = fresh.filter((finding) => target.strikes(finding));
  const falseAlarms = fresh.filter((finding) => !own.includes(finding));
  if (own.length > 0) return { ...run, outcome: 'new', own, falseAlarms };
  return { ...run, outcome: (await spoilsSoundCase(target, selection)) ? 'hidden' : 'unseen', own, falseAlarms };
}

function printResult(bug, result) {
  const { outcome, own, falseAlarms } = result;
  const alarms = falseAlarms.length > 0 ? `  false alarms: ${falseAlarms.length}` : '';
  console.log(`${outcome.padEnd(7)} ${bug.name}  [${timeOf(result)}]${alarms}`);
  if (!options.verbose) return;
  for (const finding of own) printFinding(finding);
  for (const finding of falseAlarms) printFinding(finding, 'false alarm: ');
}

function printTotals(results) {
  const count = (wanted) => results.filter(({ outcome }) => outcome === wanted).length;
  const alarms = results.flatMap(({ falseAlarms }) => falseAlarms.map(({ id }) => id));
  const alarmedRuns = results.filter(({ falseAlarms }) => falseAlarms.length > 0).length;
  console.log(`\nNew, of all bugs: ${shareOf(count('new'), results.length)}`);
  console.log(`New, of those that can be seen: ${shareOf(count('new'), count('new') + count('hidden'))}`);
  console.log(`Hidden (it spoils a case that QEMU gets right, yet has no new finding): ${count('hidden')}`);
  console.log(`Unseen (it spoils no case that QEMU gets right): ${count('unseen')}`);
  console.log(`Not run (QEMU or this processor lacks the instruction): ${count('not run')}`);
  console.log(`False alarms: ${alarms.length}, with ${new Set(alarms).size} ids, in ${alarmedRuns} runs`);
  console.log(`Capped at ${seconds} s: ${results.filter(({ capped }) => capped).length}`);
}

const folder = mkdtempSync(join(tmpdir(), 'x86diff-bench-'));
try {
  const path = options.baseline ?? join(folder, 'baseline.json');
  if (!existsSync(path)) await makeBaseline(path);
  const baseline = await Baseline.read(path, false);
  console.log(`Each bug on top of QEMU, ${cases} cases with seed ${seed}`);
  const results = [];
  for (const bug of bugs) {
    const result = await tryBug(bug, baseline);
    printResult(bug, result);
    results.push(result);
  }
  printTotals(results);
} finally {
  rmSync(folder, { recursive: true });
  await Promise.all([qemu.close(), native.close()]);
}
