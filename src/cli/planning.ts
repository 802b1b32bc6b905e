import { randomInt } from 'node:crypto';
import { resolveSelection, type Wanted } from '../campaign/selection.js';
import type { Plan } from '../campaign/worker.js';
import { parseMode } from '../case/parse.js';
import { selectForms } from '../isa/selection.js';
import type { Traits } from '../oracle/engine.js';
import { plural } from '../report/wording.js';
import { InputError } from '../support/errors.js';
import type { Options } from './options.js';
import { say } from './output.js';

const DEFAULT_SECONDS = 10;
export const WHOLE_RUN = { index: 1, count: 1 };

/** Checks the selection, so that a typing mistake is reported before any executor starts. */
export function wantedBy(options: Options): Wanted {
  const mode = parseMode(options.mode ?? 'long64');
  selectForms(mode, options.only, options.skip);
  if (options.shard && options.seed === undefined)
    throw new InputError('--shard needs --seed, so that all the parts belong to one run');
  return { mode, only: options.only, skip: options.skip, length: options.length ?? 0 };
}

/** How long to generate cases for. Null if only `--cases` limits that. */
export const secondsOf = ({ time, cases }: Options): number | null =>
  time ?? (cases === undefined ? DEFAULT_SECONDS : null);

export const seedOf = (options: Options): number => options.seed ?? randomInt(2 ** 31);

/** For the commands that list cases rather than fuzz. */
export function planOf(options: Options, sides: readonly Traits[]): Plan {
  const plan = {
    seed: seedOf(options),
    selection: resolveSelection(wantedBy(options), sides),
    shard: options.shard ?? WHOLE_RUN,
  };
  if (options.seed === undefined) say(`seed ${plan.seed}`);
  for (const [reason, forms] of Object.entries(plan.selection.leftOut))
    say(`left out ${plural(forms.length, 'form')}: ${reason}`);
  return plan;
}
