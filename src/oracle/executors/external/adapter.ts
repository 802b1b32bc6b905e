// What every kind of adapter goes through before its first case.
import type { Mode } from '../../../machine/modes.js';
import { type Engine, type EngineOptions, ExecutorError, type Traits } from '../../engine.js';
import { NOP } from '../../idle.js';
import { fidelityLimitOf, withFidelity } from '../fidelity.js';
import { HangWatch } from '../hang-watch.js';
import { withNicheFeatures } from '../niche-features.js';
import { withSafetyFilter } from '../safety/safety-filter.js';
import { type Runner, trialCase, tryOn } from '../trials.js';
import { discoverTraits } from './discover.js';
import { ASKS_FOR_MACHINE } from './executor.js';
import { asMachine, machineTraits } from './machine/index.js';

/** How long an adapter may take over a case, unless `--timeout` says otherwise. */
export const CASE_SECONDS = 3;

/** Whoever gives a time-out wants just that one. */
export const hangWatchFor = ({ timeout }: EngineOptions): HangWatch | undefined =>
  timeout === undefined ? new HangWatch(CASE_SECONDS) : undefined;

const HOW_A_CASE_ENDS = 'RIP must advance with each instruction, and the adapter must stop once it leaves the code';

type Adapter = Pick<Engine, 'run' | 'close'>;

async function traitsOf(name: string, runner: Runner, mode: Mode, options: EngineOptions): Promise<Traits> {
  const nop = await tryOn(runner, trialCase(mode, NOP));
  const traits = { ...(await discoverTraits(name, runner, mode)), refusesNop: nop.kind === 'unsupported' };
  if (nop.kind !== 'ran') return traits;
  return withNicheFeatures(runner, mode, await withFidelity(runner, { mode, traits, imitation: options }));
}

export async function openAdapter(name: string, adapter: Adapter, mode: Mode, options: EngineOptions): Promise<Engine> {
  const close = (): Promise<void> => adapter.close();
  try {
    const first = await tryOn(adapter, trialCase(mode, NOP));
    // One that answers so itself has only thrown an error, perhaps over this mode, and the run will show that.
    if (first.kind === 'crashed' && /^(was killed|exited)/.test(first.reason))
      throw new ExecutorError(`${name} ${first.reason} when it was sent its first case, a NOP`);
    if (first.kind === 'hung')
      throw new ExecutorError(`${name} hung on its first case, a NOP (${first.reason}); ${HOW_A_CASE_ENDS}`);
    const isMachine = first.kind === 'unsupported' && first.reason === ASKS_FOR_MACHINE;
    const runner = isMachine ? await asMachine(adapter, mode) : adapter;
    const own = await traitsOf(name, runner, mode, options);
    const traits = isMachine ? machineTraits(own) : own;
    const run: Engine['run'] = (cases, results) => runner.run(cases, results);
    return withSafetyFilter({ traits, run, close }, mode, fidelityLimitOf(traits));
  } catch (error) {
    await close();
    throw error;
  }
}
