import { LocalWorker } from '../campaign/local-worker.js';
import { infoOf, newSummary, openPair, openPrevious } from '../campaign/open-pair.js';
import { recheck } from '../campaign/recheck.js';
import { resolveSelection } from '../campaign/selection.js';
import { ThreadWorker } from '../campaign/threads.js';
import type { Plan, Worker } from '../campaign/worker.js';
import type { CheckedEntry, Summary } from '../findings/summary.js';
import { InputError } from '../support/errors.js';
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
  recheck(entries: readonly CheckedEntry[]): Promise<CheckedEntry[]>;
  workers(plan: Plan, positions: number): Worker[];
  close(): Promise<void>;
}

async function thisMachine(options: Options): Promise<Workplace> {
  const wanted = wantedBy(options);
  const { target, reference, previous, timeout } = options;
  const pair = await openPair(options, wanted.mode);
  const earlier = await openPrevious(options, wanted.mode, pair);
  const traits = [pair.target.traits, pair.reference.traits];
  await Promise.all([pair.close(), earlier?.close()]);
  const blank = { ...newSummary('fuzz', traits[0], traits[1]), selection: resolveSelection(wanted, traits) };
  return {
    blank: earlier ? { ...blank, previous: infoOf(earlier.target.traits) } : blank,
    recheck: (entries) => recheck(entries, (mode) => openPair(options, mode)),
    workers(plan, positions) {
      const jobs = Math.min(jobsOf(options), Math.ceil(positions / (options.jobs ? 1 : CASES_PER_THREAD)));
      const threads = Array.from(
        { length: jobs - 1 },
        () => new ThreadWorker({ target, reference, previous, timeout }, plan),
      );
      return [new LocalWorker(pair, plan, earlier), ...threads];
    },
    close: async () => {},
  };
}

async function fleetAt(redis: string, options: Options): Promise<Workplace> {
  const wanted = wantedBy(options);
  if (options.previous)
    throw new InputError('--previous compares two builds on one machine, so it cannot go with --redis');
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
    return { blank, recheck: (entries) => fleet.recheck(entries), workers, close: () => fleet.close() };
  } catch (error) {
    await fleet.close();
    throw error;
  }
}

export const openWorkplace = (options: Options): Promise<Workplace> =>
  options.redis ? fleetAt(options.redis, options) : thisMachine(options);
