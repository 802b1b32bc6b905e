import { InputError } from '../support/errors.js';
import { groupedBy } from '../support/groups.js';
import { packageVersion } from '../support/package.js';
import { isLasting } from './shortfall.js';
import {
  addTally,
  addUnchecked,
  type CheckedEntry,
  type ExecutorInfo,
  emptyTally,
  type Selection,
  type Summary,
} from './summary.js';

export interface Run {
  readonly folder: string;
  readonly summary: Summary;
}

const nameAndVersion = ({ name, version }: ExecutorInfo): string => [name, version].filter(Boolean).join(' ');

/** What the shards of one run have in common. */
const COMMON: Readonly<Record<string, (summary: Summary) => unknown>> = {
  'x86diff version': (summary) => summary.x86diff,
  target: ({ target }) => nameAndVersion(target),
  reference: ({ reference }) => nameAndVersion(reference),
  '--previous': ({ previous }) => previous && nameAndVersion(previous),
  seed: (summary) => summary.seed,
  'number of shards': (summary) => summary.shard?.count ?? 1,
  '--cases': (summary) => summary.limits?.cases,
  mode: (summary) => summary.selection?.mode,
  '--programs': (summary) => summary.selection?.programs,
  '--from': (summary) =>
    summary.selection?.from && `${summary.selection.from.file}, of ${summary.selection.from.instructions} instructions`,
  '--only': (summary) => summary.selection?.only.join().toLowerCase(),
  '--skip': (summary) => summary.selection?.skip.join().toLowerCase(),
  '--ignore': (summary) => summary.ignore?.toSorted().join(),
  '--cpu': (summary) => summary.cpu,
  '--vendor': (summary) => summary.vendor,
  '--length': (summary) => summary.selection?.length,
};

function requireOneRun(runs: readonly Run[]): void {
  for (const [aspect, read] of Object.entries(COMMON)) {
    const odd = runs.find(({ summary }) => read(summary) !== read(runs[0].summary));
    if (!odd) continue;
    const both = [runs[0], odd].map(({ folder, summary }) => `${JSON.stringify(read(summary) ?? null)} in ${folder}`);
    throw new InputError(`these runs do not belong together: the ${aspect} is ${both.join(' but ')}`);
  }
}

function requireEachShardOnce(runs: readonly Run[]): void {
  const count = runs[0].summary.shard?.count ?? 1;
  const folders = new Map<number, string>();
  for (const { folder, summary } of runs) {
    const index = summary.shard?.index ?? 1;
    if (folders.has(index))
      throw new InputError(`shard ${index}/${count} is repeated: it is in both ${folders.get(index)} and ${folder}`);
    folders.set(index, folder);
  }
  const missing: string[] = [];
  for (let index = 1; index <= count && missing.length < 20; index++) {
    if (!folders.has(index)) missing.push(`${index}/${count}`);
  }
  if (missing.length > 0)
    throw new InputError(
      missing.length === 1 ? `shard ${missing[0]} is missing` : `shards ${missing.join(', ')} are missing`,
    );
}

/** Shards on different processors may have left out different forms. */
function leftOutByAny(summaries: readonly Summary[]): Selection['leftOut'] {
  const forms = new Map<string, string[]>();
  for (const [reason, keys] of summaries.flatMap(({ selection }) => Object.entries(selection?.leftOut ?? {})))
    forms.set(reason, [...new Set([...(forms.get(reason) ?? []), ...keys])]);
  return Object.fromEntries(forms);
}

function selectionOfAll(first: Selection, summaries: readonly Summary[]): Selection {
  const inAny = (key: 'missing' | 'partial'): string[] | undefined => {
    const all = new Set(summaries.flatMap(({ selection }) => selection?.[key] ?? []));
    return all.size > 0 ? [...all] : undefined;
  };
  return { ...first, leftOut: leftOutByAny(summaries), missing: inAny('missing'), partial: inAny('partial') };
}

/** Adds up the shards of one run. */
export function merge(runs: readonly Run[]): Summary {
  const stranger = runs.find(({ summary }) => summary.seed === null);
  if (stranger)
    throw new InputError(`${stranger.folder} holds a ${stranger.summary.command}, and only runs of fuzz can be merged`);
  requireOneRun(runs);
  requireEachShardOnce(runs);
  const summaries = runs.map(({ summary }) => summary);
  const { shard: _shard, done: _done, unchecked: _unchecked, ...first } = summaries[0];
  const merged: Summary = {
    ...first,
    ...emptyTally(),
    instructions: undefined,
    x86diff: packageVersion(),
    command: 'merge',
    seconds: Math.max(...summaries.map(({ seconds }) => seconds)),
    complete: summaries.every(({ complete }) => complete),
    selection: first.selection && selectionOfAll(first.selection, summaries),
    notCompared: [...new Set(summaries.flatMap(({ notCompared }) => notCompared))],
  };
  // What a shard fell short of is judged again, for the whole.
  for (const summary of summaries) addTally(merged, { ...summary, unchecked: summary.unchecked?.filter(isLasting) });
  const unfinished = runs.filter(({ summary }) => !summary.complete);
  addUnchecked(
    merged,
    unfinished.map(({ folder }) => `the run in ${folder} has not reached its end; --resume finishes it`),
  );
  const entries = summaries.flatMap((summary) => summary.entries ?? []);
  // A stored case that still fails on any shard's machine is not fixed.
  const worstOf = (same: readonly CheckedEntry[]): CheckedEntry =>
    same.find(({ status }) => status !== 'fixed') ?? same[0];
  merged.entries = entries.length > 0 ? [...groupedBy(entries, ({ id }) => id).values()].map(worstOf) : undefined;
  const isEverywhere = (id: string): boolean => summaries.every(({ fixed }) => fixed.some((entry) => entry.id === id));
  merged.fixed = summaries.flatMap(({ fixed }) => fixed).filter(({ id }) => first.previous || isEverywhere(id));
  const sum = (read: (summary: Summary) => number | undefined): number =>
    summaries.reduce((total, one) => total + (read(one) ?? 0), 0);
  merged.probes = first.probes && summaries.flatMap(({ probes = [] }) => probes);
  merged.probed = first.probed && { run: sum(({ probed }) => probed?.run), of: sum(({ probed }) => probed?.of) };
  merged.unexamined = sum(({ unexamined }) => unexamined) || undefined;
  return merged;
}
