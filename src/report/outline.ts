// The sentences that sum up a run, for every format.

import {
  CHANGES,
  type CheckedEntry,
  ENTRY_STATUSES,
  type ExecutorInfo,
  membersOf,
  type Selection,
  type Summary,
} from '../findings/summary.js';
import { mnemonicOfKey } from '../oracle/absence.js';
import { groupedBy } from '../support/groups.js';
import { count, oneLine, plural } from './wording.js';

const MOST_REASONS = 8;
const MOST_NAMED = 40;
export const STATUS_WORDS = {
  failing: 'still failing',
  changed: 'changed',
  fixed: 'fixed',
  'not replayed': 'not replayed',
};

export function describeExecutor({ name, version, cpu, hardware }: ExecutorInfo): string {
  return oneLine([name, version, hardware && cpu && `(${cpu})`].filter(Boolean).join(' '));
}

export function heading({ target, reference, selection, seed, shard }: Summary): string {
  const against = reference.name === 'recording' ? 'recorded cases' : describeExecutor(reference);
  const details = [selection?.mode, seed !== null && `seed ${seed}`, shard && `shard ${shard.index}/${shard.count}`];
  return [`${describeExecutor(target)} against ${against}`, ...details].filter(Boolean).join(', ');
}

export function totals({ cases, agreed, differed, skipped, seconds, programs }: Summary): string {
  const rate = cases >= 1000 && seconds > 0 ? ` (${count(cases / seconds)} a second)` : '';
  const outcomes = `${count(agreed)} agreed, ${count(differed)} differed, ${count(skipped)} skipped`;
  return `${plural(cases, 'case')} in ${seconds.toFixed(1)} s${rate}: ${outcomes}${programs ? `; ${count(programs)} were programs` : ''}`;
}

export function conclusion({ findings, fixed, cases, skipped, unchecked = [], errors }: Summary): string {
  const known = findings.filter((finding) => finding.known).length;
  if (cases === skipped) return 'No case ran.';
  const why = [...unchecked, ...(errors ? ['some files could not be read'] : [])].join('; ');
  const warning = why && oneLine(`Not checked in full: ${why}.`);
  if (findings.length + fixed.length === 0) return warning || 'No differences.';
  const parts = [
    plural(findings.length - known, 'new finding'),
    known > 0 && `${count(known)} known`,
    fixed.length > 0 && `${count(fixed.length)} fixed`,
  ];
  return `${parts.filter(Boolean).join(', ')}. ${warning}`.trimEnd();
}

/** How the run stands beside the baseline and an earlier build. */
function comparisons({ previous, changes, entries = [], probed }: Summary): string[] {
  const byChange = CHANGES.map((change) => `${count(changes?.[change] ?? 0)} ${change}`);
  const byStatus = ENTRY_STATUSES.flatMap((status) => {
    const { length } = entries.filter((entry) => entry.status === status);
    return length > 0 ? [`${count(length)} ${STATUS_WORDS[status]}`] : [];
  });
  return [
    ...(previous ? [`Cases beside ${describeExecutor(previous)}: ${byChange.join(', ')}`] : []),
    ...(byStatus.length > 0 ? [`The baseline's stored cases: ${byStatus.join(', ')}`] : []),
    ...(probed
      ? [
          `Ran ${count(probed.run)} of the ${plural(probed.of, 'case')} that the baseline remembers as wholly or partly right`,
        ]
      : []),
  ];
}

/** The baseline's entries that are not fixed, and that the list of findings does not account for. */
export function entriesToList({ entries = [], findings }: Summary): CheckedEntry[] {
  const isMet = ({ id }: CheckedEntry): boolean => findings.flatMap(membersOf).some((finding) => finding.id === id);
  return entries.filter((entry) => entry.status === 'changed' || (entry.status !== 'fixed' && !isMet(entry)));
}

/** The features that one side lacks share a line. */
export function leftOutLines(leftOut: Selection['leftOut']): string[] {
  const groups = groupedBy(Object.keys(leftOut), (reason) => reason.replace(/ lacks \S+$/, ' lacks'));
  return [...groups].map(([start, reasons]) => {
    const forms = reasons.reduce((sum, reason) => sum + leftOut[reason].length, 0);
    return `Left out ${plural(forms, 'form')}: ${start}${reasons.map((reason) => reason.slice(start.length)).join()}`;
  });
}

const named = (names: readonly string[]): string =>
  names.slice(0, MOST_NAMED).join(', ') + (names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '');

function fromLines({ selection, missing = [] }: Summary): string[] {
  if (!selection?.from) return [];
  const { file, instructions, uncovered, excerpts } = selection.from;
  return [
    `From ${file}: ${count(excerpts.length)} encodings and blocks, out of ${plural(instructions, 'instruction')}`,
    ...(missing.length > 0 ? [`It uses what the target lacks: ${named(missing)}`] : []),
    ...(Object.keys(uncovered).length > 0
      ? [`It uses what x86diff does not cover: ${named(Object.keys(uncovered))}`]
      : []),
  ];
}

/** How the comparison was fitted to the target, which holds for each of its findings. */
export const lenienciesOf = ({ adaptations = [], ignore }: Summary): string[] => [
  ...adaptations.map((what) => `Adapted to ${what}`),
  ...(ignore ? [`Ignored: ${ignore.join(', ')}`] : []),
];

/** What the run did not compare, and why. */
export function caveats(summary: Summary): string[] {
  const reasons = Object.entries(summary.skipReasons).sort((a, b) => b[1] - a[1]);
  const rest = reasons.slice(MOST_REASONS).reduce((sum, [, cases]) => sum + cases, 0);
  const leftOut = leftOutLines(summary.selection?.leftOut ?? {});
  const partial = summary.selection?.partial?.map(mnemonicOfKey) ?? [];
  const secondOpinion =
    !summary.reference.hardware &&
    `${summary.reference.name} is an emulator, so it is a second opinion: either side may be wrong`;
  // A whole command line, said again in every sentence, would bury them.
  const { name } = summary.target;
  const withShortName = (line: string): string => (name.includes(':') ? line.replace(name, 'the target') : line);
  return [
    !summary.complete && 'The run has not reached its end',
    secondOpinion,
    ...fromLines(summary),
    ...comparisons(summary),
    summary.unexamined &&
      `There was no time to diagnose ${plural(summary.unexamined, 'symptom')}; they are counted with the findings that they look like`,
    summary.cpu && `Only what the ${summary.cpu} has`,
    summary.vendor && summary.vendor !== 'either' && `Held to the behaviour of one vendor: ${summary.vendor}`,
    ...lenienciesOf(summary),
    ...leftOut,
    partial.length > 0 && `Supported only in some forms: ${named([...new Set(partial)])}`,
    ...summary.notCompared.map((what) => `Not compared: ${what}`),
    ...reasons.slice(0, MOST_REASONS).map(([reason, cases]) => `Skipped ${count(cases)}: ${reason}`),
    rest > 0 && `Skipped ${count(rest)} for other reasons`,
    ...(summary.errors ?? []).map((error) => `Not replayed: ${error}`),
  ].flatMap((line) => (line ? [oneLine(withShortName(line))] : []));
}
