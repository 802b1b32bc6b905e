import { expect, it, onTestFinished } from 'vitest';
import { LocalWorker } from '../../src/campaign/local-worker.js';
import { resolveSelection } from '../../src/campaign/selection.js';
import { uncheckedEntry } from '../../src/findings/baseline.js';
import { LONG64 } from '../../src/machine/modes.js';
import { openEngine } from '../../src/oracle/executors/index.js';
import { ExecutorPair } from '../../src/triage/executor-pair.js';
import { buggy } from '../support/cli.js';

const OLD_BUGS = ['flag', 'zeroFlag', 'memory', 'register'];

/** A rationed task may give triage only so many runs of the target, whatever time they take. */
async function findingsOf(bugs, task) {
  const [target, reference] = [await openEngine(buggy(...bugs)[1], LONG64), await openEngine('builtin', LONG64)];
  const wanted = { mode: LONG64, only: ['adc', 'sete', 'cdq', 'clc'], skip: [], length: 1 };
  const selection = resolveSelection(wanted, [target.traits, reference.traits]);
  const plan = { seed: 1, selection, shard: { index: 1, count: 1 } };
  const worker = new LocalWorker(new ExecutorPair(target, reference), plan);
  onTestFinished(() => worker.close());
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
