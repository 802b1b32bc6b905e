import { expect, it, onTestFinished } from 'vitest';
import { LocalWorker } from '../../src/campaign/local-worker.js';
import { ProbeRecorder } from '../../src/campaign/probing.js';
import { resolveSelection } from '../../src/campaign/selection.js';
import { uncheckedEntry } from '../../src/findings/baseline.js';
import { LONG64 } from '../../src/machine/modes.js';
import { openEngine } from '../../src/oracle/executors/index.js';
import { ExecutorPair } from '../../src/triage/executor-pair.js';
import { buggy } from '../support/cli.js';

const OLD_BUGS = ['flag', 'zeroFlag', 'memory', 'register'];

async function workerFor(bugs, only) {
  const [target, reference] = [await openEngine(buggy(...bugs)[1], LONG64), await openEngine('builtin', LONG64)];
  const wanted = { mode: LONG64, only, skip: [], length: 1 };
  const selection = resolveSelection(wanted, [target.traits, reference.traits]);
  const plan = { seed: 1, selection, shard: { index: 1, count: 1 } };
  const worker = new LocalWorker(new ExecutorPair(target, reference), plan);
  onTestFinished(() => worker.close());
  return { worker, plan };
}

/** A rationed task may give triage only so many runs of the target, whatever time they take. */
async function findingsOf(bugs, task) {
  const { worker } = await workerFor(bugs, ['adc', 'sete', 'cdq', 'clc']);
  const { tally } = await worker.run({ start: 0, end: 1000, settled: [], entries: [], isRationed: true, ...task });
  return tally.findings;
}

it('spends a short budget on what the baseline cannot explain', async () => {
  const entries = (await findingsOf(OLD_BUGS, { isRationed: false })).map(uncheckedEntry);
  const finishedWith = async (task) =>
    (await findingsOf([...OLD_BUGS, 'carry'], task))
      .filter(({ minimized }) => minimized)
      .map(({ cause }) => cause.scope);
  expect(await finishedWith({})).not.toContain('clc');
  expect(await finishedWith({ entries })).toContain('clc');
});

it('takes a bug for an old one if a case with its need is wrong just as it was, even without that need', async () => {
  const { worker, plan } = await workerFor(['register'], ['cdq']);
  const task = { start: 0, end: 0, settled: [], entries: [], isRationed: false };
  const recorder = new ProbeRecorder(plan, undefined);
  recorder.add(await worker.run({ ...task, end: 400 }));
  const findings = ['an F2 or F3 prefix that has no meaning', 'an ignored VEX.L set'].map((need) => ({
    id: need,
    mnemonics: ['cdq'],
    cause: { level: 'instruction', scope: 'cwd', symptom: 'any', when: { needs: [need] } },
  }));
  const { oldBugs } = await worker.run({ ...task, inquiry: { sets: [recorder.recorded], findings } });
  expect(oldBugs).toEqual([findings[0].id]);
});
