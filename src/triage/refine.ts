// Minimizes a finding's case, and confirms it in fresh processes.
import type { Setup } from '../case/setup.js';
import { type Example, findingOf } from '../findings/finding.js';
import { timeLimit } from '../support/time-limit.js';
import type { Diagnosed } from './causes/diagnosed.js';
import type { Diagnoser } from './causes/diagnoser.js';
import { type ExecutorPair, ignoreOutOfTime } from './executor-pair.js';
import { shrink } from './minimize/shrink.js';

/** Experiments for one finding. Each costs a restart if the target crashes, and a time-out if it hangs. */
const BUDGETS = { usual: 2000, crash: 30, hang: 3 };
/** The share of its time that a run may spend on restarts before findings share fresh processes. */
const RESTART_SHARE = 0.04;
const FIRST_RESTARTS_MS = 500;
let restartMilliseconds = 0;

/** Milliseconds past the time limit by which each stage must end. */
export const GRACE = { diagnosing: 4000, minimizing: 6500, confirming: 9000 };

interface Minimized extends Example {
  readonly finished: boolean;
}

/** Empty if the case agrees. Undefined if it cannot be compared, or has a cause that no survey has met. */
async function causesOf(pair: ExecutorPair, diagnoser: Diagnoser, setup: Setup): Promise<Diagnosed[] | undefined> {
  const { verdict } = await pair.try(setup);
  if (verdict.kind === 'differed') return diagnoser.recognise(setup, verdict);
  return verdict.kind === 'agreed' ? [] : undefined;
}

/** Shrinks a case for as long as it has the same cause. */
async function minimize(
  pair: ExecutorPair,
  diagnoser: Diagnoser,
  { diagnosed: start, finding }: Example,
): Promise<Minimized> {
  let best = start;
  let finished = true;
  let allowedCauses = Number.POSITIVE_INFINITY;
  const keeps = async (candidate: Setup): Promise<boolean> => {
    finished = false;
    const causes = (await causesOf(pair, diagnoser, candidate)) ?? [];
    finished = true;
    const same = causes.find(({ id }) => id === start.id);
    // A case must not gain a second bug on the way, which would muddle its report.
    if (!same || causes.length > allowedCauses) return false;
    allowedCauses = causes.length;
    best = same;
    return true;
  };
  const { kind } = start.verdict.actual;
  if (kind === 'ran' && !(await keeps(start.setup).catch(ignoreOutOfTime)))
    return { diagnosed: start, finding, finished: false };
  await shrink(start.setup, keeps, kind === 'hung' ? BUDGETS.hang : kind === 'crashed' ? BUDGETS.crash : BUDGETS.usual);
  return { diagnosed: best, finding, finished };
}

/** Updates the finding. Only the same cause confirms it: another bug of the target's in the same case proves nothing. */
async function confirm(
  pair: ExecutorPair,
  diagnoser: Diagnoser,
  { diagnosed, finding, finished }: Minimized,
): Promise<void> {
  const causes = await causesOf(pair, diagnoser, diagnosed.setup).catch(ignoreOutOfTime);
  const { count, mnemonics, firstCase } = finding;
  const refined = findingOf(diagnosed, firstCase, pair.reference.traits.cpu);
  const unstable = causes?.every(({ id }) => id !== diagnosed.id) ?? finding.unstable;
  Object.assign(finding, refined, { count, mnemonics, reserved: refined.reserved, minimized: finished, unstable });
}

async function confirmTogether(pair: ExecutorPair, diagnoser: Diagnoser, group: readonly Minimized[]): Promise<void> {
  const start = performance.now();
  await pair.close();
  await Promise.all(group.map((one) => confirm(pair, diagnoser, one)));
  restartMilliseconds += performance.now() - start;
}

/** Findings share fresh processes only to save time, and only while nothing suggests that one case spoils the next. */
async function confirmAll(
  pair: ExecutorPair,
  diagnoser: Diagnoser,
  group: readonly Minimized[],
  mayShare: boolean,
): Promise<void> {
  for (const [index, one] of group.entries()) {
    if (mayShare && restartMilliseconds > FIRST_RESTARTS_MS + performance.now() * RESTART_SHARE) {
      const rest = group.slice(index);
      await confirmTogether(pair, diagnoser, rest);
      if (rest.some(({ finding }) => finding.unstable)) await confirmAll(pair, diagnoser, rest.slice(1), false);
      return;
    }
    await confirmTogether(pair, diagnoser, [one]);
  }
}

/** Minimizes and confirms each example, and updates its finding. */
export async function refine(pair: ExecutorPair, diagnoser: Diagnoser, examples: readonly Example[]): Promise<void> {
  const groups: Minimized[][] = [];
  timeLimit.grace = GRACE.minimizing;
  // An exotic case is the likeliest to spoil the target, so no other runs after one in the same processes.
  for (const exotic of [false, true]) {
    const group = examples.filter(({ finding }) => finding.exotic === exotic && !finding.unstable);
    groups.push(await Promise.all(group.map((example) => minimize(pair, diagnoser, example))));
  }
  timeLimit.grace = GRACE.confirming;
  const mayShare = examples.every(({ finding }) => !finding.unstable);
  for (const group of groups) await confirmAll(pair, diagnoser, group, mayShare);
}
