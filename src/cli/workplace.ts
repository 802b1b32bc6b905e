import { newSummary, openPair } from '../campaign/open-pair.js';
import { resolveSelection } from '../campaign/selection.js';
import { ThreadWorker } from '../campaign/threads.js';
import { LocalWorker, type Plan, type Worker } from '../campaign/worker.js';
import type { Summary } from '../findings/summary.js';
import { jobsOf, type Options } from './options.js';
import { say } from './output.js';
import { wantedBy } from './planning.js';

/** Ranges that wait in a fleet's queue at once, unless --jobs says otherwise. */
const FLEET_RANGES = 64;
/** Fewer cases than this are done before another thread would have started. */
const CASES_PER_THREAD = 2000;

/** Where `fuzz` runs its cases. `blank` names the executors, and what of the selection they can run. */
export interface Workplace {
  readonly blank: Summary;
  workers(plan: Plan, positions: number): Worker[];
  close(): Promise<void>;
}

async function thisMachine(options: Options): Promise<Workplace> {
  const wanted = wantedBy(options);
  const { target, reference, timeout } = options;
  const pair = await openPair(options, wanted.mode);
  const traits = [pair.target.traits, pair.reference.traits];
  await pair.close();
  return {
    blank: { ...newSummary('fuzz', traits[0], traits[1]), selection: resolveSelection(wanted, traits) },
    workers(plan, positions) {
      const jobs = Math.min(jobsOf(options), Math.ceil(positions / (options.jobs ? 1 : CASES_PER_THREAD)));
      const threads = Array.from({ length: jobs - 1 }, () => new ThreadWorker({ target, reference, timeout }, plan));
      return [new LocalWorker(pair, plan), ...threads];
    },
    close: async () => {},
  };
}

async function fleetAt(redis: string, options: Options): Promise<Workplace> {
  const wanted = wantedBy(options);
  const { Fleet } = await import('../campaign/fleet/coordinator.js');
  const given = (side: 'target' | 'reference'): string | undefined => (options.given(side) ? options[side] : undefined);
  const fleet = await Fleet.open(
    { redis, queue: options.queue },
    { target: given('target'), reference: given('reference') },
    say,
  );
  try {
    const blank = await fleet.describe({ ...wanted, mode: wanted.mode.name });
    const workers = (plan: Plan): Worker[] =>
      Array.from({ length: options.jobs ?? FLEET_RANGES }, () => fleet.worker(plan));
    return { blank, workers, close: () => fleet.close() };
  } catch (error) {
    await fleet.close();
    throw error;
  }
}

export const openWorkplace = (options: Options): Promise<Workplace> =>
  options.redis ? fleetAt(options.redis, options) : thisMachine(options);
