import { newSummary, openLab } from '../campaign/open-lab.js';
import { resolveSelection } from '../campaign/selection.js';
import { LocalStation, type Plan, type Station } from '../campaign/station.js';
import type { Summary } from '../campaign/summary.js';
import { ThreadStation } from '../campaign/threads.js';
import { InputError } from '../case/errors.js';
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
  stations(plan: Plan, positions: number): Station[];
  close(): Promise<void>;
}

async function thisMachine(options: Options): Promise<Workplace> {
  const wanted = wantedBy(options);
  const { target, reference, timeout } = options;
  const lab = await openLab(options, wanted.mode);
  const traits = [lab.target.traits, lab.reference.traits];
  await lab.close();
  return {
    blank: { ...newSummary('fuzz', traits[0], traits[1]), selection: resolveSelection(wanted, traits) },
    stations(plan, positions) {
      const jobs = options.jobs ?? Math.min(jobsOf(options), Math.ceil(positions / CASES_PER_THREAD));
      const threads = Array.from({ length: jobs - 1 }, () => new ThreadStation({ target, reference, timeout }, plan));
      return [new LocalStation(lab, plan), ...threads];
    },
    close: async () => {},
  };
}

async function fleetAt(redis: string, options: Options): Promise<Workplace> {
  const wanted = wantedBy(options);
  const { Fleet } = await import('../campaign/fleet/coordinator.js');
  const fleet = await Fleet.open({ redis, queue: options.queue }, say);
  try {
    const blank = await fleet.describe({ ...wanted, mode: wanted.mode.name });
    const other = (['target', 'reference'] as const).find(
      (side) => options.given(side) && options[side] !== blank[side].name,
    );
    if (other)
      throw new InputError(
        `the workers' ${other} is ${blank[other].name}; a worker takes its executors from its own command line`,
      );
    const stations = (plan: Plan): Station[] =>
      Array.from({ length: options.jobs ?? FLEET_RANGES }, () => fleet.station(plan, blank));
    return { blank, stations, close: () => fleet.close() };
  } catch (error) {
    await fleet.close();
    throw error;
  }
}

export const openWorkplace = (options: Options): Promise<Workplace> =>
  options.redis ? fleetAt(options.redis, options) : thisMachine(options);
