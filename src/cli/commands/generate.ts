import { batchesOf } from '../../campaign/batches.js';
import type { Plan } from '../../campaign/worker.js';
import { caseOf } from '../../case/canonical.js';
import { ExecutorError, type Traits } from '../../oracle/engine.js';
import { openEngine } from '../../oracle/executors/index.js';
import type { Options } from '../options.js';
import { Exit, print } from '../output.js';
import { planOf, secondsOf, wantedBy } from '../planning.js';
import { stopAfter } from '../stopping.js';

/** The executors narrow the selection just as they do for `fuzz`. A default one that cannot run narrows nothing. */
async function traitsOf(options: Options, side: 'target' | 'reference'): Promise<Traits[]> {
  try {
    const engine = await openEngine(options[side], wantedBy(options).mode, options);
    await engine.close();
    return [engine.traits];
  } catch (error) {
    if (error instanceof ExecutorError && !options.given(side)) return [];
    throw error;
  }
}

function planFor(options: Options, target: readonly Traits[], reference: readonly Traits[]): Plan {
  try {
    return planOf(options, [...target, ...reference]);
  } catch (error) {
    // This processor can run none of them, but the user has not asked for it.
    if (error instanceof ExecutorError && !options.given('reference')) return planOf(options, target);
    throw error;
  }
}

export default async function generateCommand(options: Options): Promise<number> {
  const plan = planFor(options, await traitsOf(options, 'target'), await traitsOf(options, 'reference'));
  stopAfter(secondsOf(options));
  for (const batch of batchesOf(plan, options.cases)) {
    await print(batch.starts.map((_, index) => `${JSON.stringify(caseOf(batch.setupOf(index)))}\n`).join(''));
  }
  return Exit.ok;
}
