import { LocalWorker } from '../campaign/local-worker.js';
import { openPair, openPrevious } from '../campaign/open-pair.js';
import { type Opening, openingOf } from '../campaign/opening.js';
import { recheck } from '../campaign/recheck.js';
import { ThreadWorker } from '../campaign/threads.js';
import type { Plan, Worker } from '../campaign/worker.js';
import { imitationIn } from '../case/unmodelled.js';
import type { CheckedEntry, Summary } from '../findings/summary.js';
import { InputError } from '../support/errors.js';
import { modesFor } from './modes.js';
import { jobsOf, type Options } from './options.js';
import { say } from './output.js';
import { surveySecondsOf, wantedBy } from './planning.js';
import { openSides } from './sides.js';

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

/** How many threads are worth having besides the main one, if there is room for `jobs` in all. */
function threadsFor(cases: number, jobs: number, options: Options): number {
  return Math.max(0, Math.min(jobs, Math.ceil(cases / (options.jobs ? 1 : CASES_PER_THREAD))) - 1);
}

async function thisMachine(given: Options): Promise<Workplace> {
  const jobs = jobsOf(given);
  const threads = Array.from({ length: threadsFor(given.cases ?? Infinity, jobs, given) }, () => new ThreadWorker());
  const { pair, options } = await openSides(given, modesFor(given));
  const { target, reference, previous, timeout } = options;
  const mode = modesFor(options)[0];
  const earlier = await openPrevious(options, mode, pair);
  const open = async (): Promise<Opening> => openingOf(pair, wantedBy(options), surveySecondsOf(options), earlier);
  const { blank, runs } = await open().finally(() => Promise.all([pair.close(), earlier?.close()]));
  return {
    blank,
    recheck: (entries) => recheck(entries, (mode) => openPair(options, mode)),
    workers(plan, positions) {
      const assigned = threads
        .slice(0, threadsFor(positions, jobs, given))
        .map((thread) => thread.assign({ target, reference, previous, timeout }, plan));
      return [new LocalWorker(pair, plan, earlier, runs), ...assigned];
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
    return {
      blank,
      recheck: (entries) => fleet.recheck(entries, imitationIn(options)),
      workers,
      close: () => fleet.close(),
    };
  } catch (error) {
    await fleet.close();
    throw error;
  }
}

export const openWorkplace = (options: Options): Promise<Workplace> =>
  options.redis ? fleetAt(options.redis, options) : thisMachine(options);
