import { existsSync } from 'node:fs';
import type { Case, Result } from '../case/types.js';
import { InputError } from '../support/errors.js';
import { writeAtomically } from '../support/files.js';
import { type Cause, covers, idOf, isFlaw, pooled } from '../triage/cause.js';
import { entryCovering, isNamed } from './coverage.js';
import { type Origin, originAfter, originOf, requireSameOrigin } from './origin.js';
import { isSameSelection, type ProbeSet, sizeOf } from './probes.js';
import { newestOf, type ReplayedFile } from './replayed.js';
import { withCaseOfEntry } from './stored-case.js';
import { type CheckedEntry, type Finding, SUMMARY_VERSION, type Summary } from './summary.js';
import { isWholeSummary, readBaselineFile } from './summary-file.js';
import { stampedWith, withValidAnswers } from './wrong-answers.js';

/** So that a baseline stays small, however many selections it has been updated with. */
const MOST_PROBE_SETS = 8;

/** It ends the id of an entry for a bug that the target had when the baseline was written, but no entry stood for. */
export const OLD_BUG = '-old';

/** Only `id` is required. Keys of the user's own are kept. */
export interface BaselineEntry {
  id: string;
  title?: string;
  note?: string;
  link?: string;
  cause?: Cause;
  /** In place of `cause`, where its case has several, or it has absorbed others. */
  causes?: Cause[];
  case?: Case;
  actual?: Result;
}

export interface Update {
  readonly added: number;
  readonly removed: number;
  /** Entries that pass, but were kept since they may be another target's. */
  readonly spared: number;
}

const textOrNothing = (value: unknown): string | undefined =>
  typeof value === 'string' && value !== '' ? value : undefined;

/** An entry as it stands before its case has been replayed. */
export function uncheckedEntry(entry: BaselineEntry): CheckedEntry {
  const { id, title, note, link, cause, causes = cause ? [cause] : [], case: stored, actual } = entry;
  const words = { title: textOrNothing(title) ?? id, note: textOrNothing(note), link: textOrNothing(link) };
  return { id, ...words, status: 'not replayed', causes, case: stored, actual };
}

/** The entries that a summary hands on: its findings, and those of its own baseline that it did not meet. */
function entriesOf({ findings, entries = [] }: Summary): BaselineEntry[] {
  const isOwn = ({ agreedBefore, undiagnosed, known }: Finding): boolean => !agreedBefore && !(undiagnosed && known);
  const own = findings.filter(isOwn).map(entryOf);
  return [...own, ...entries.filter(({ id, status }) => status !== 'fixed' && !own.some((entry) => entry.id === id))];
}

/** A finding that was never diagnosed has no cause yet. It gets one when its case is replayed. */
function entryOf({
  id,
  title,
  note = '',
  link = '',
  cause,
  absorbed,
  undiagnosed,
  case: stored,
  actual,
}: Finding): BaselineEntry {
  const causes = absorbed ? { causes: [cause, ...absorbed] } : { cause };
  return { id, title, note, link, ...(!undiagnosed && causes), case: stored, actual };
}

/** What is left of a bug that was fixed in part keeps that bug's note. */
export function entryOfOldBug(finding: Finding, entries: readonly CheckedEntry[]): CheckedEntry {
  const { note, link } = entries.find(({ causes }) => causes.some((known) => covers(known, finding.cause))) ?? {};
  return { ...uncheckedEntry(entryOf({ ...finding, id: finding.id + OLD_BUG, note, link })), status: 'failing' };
}

/** For a summary that may serve as a baseline. */
export const stampedProbesOf = (summary: Summary): ProbeSet[] | undefined =>
  summary.probes && stampedWith(entriesOf(summary), summary.probes);

export class Baseline {
  readonly probes: readonly ProbeSet[];

  private constructor(
    private readonly path: string,
    readonly entries: readonly BaselineEntry[] = [],
    probes: readonly ProbeSet[] = [],
    readonly replayed: readonly ReplayedFile[] = [],
    /** Undefined in a baseline from before this was recorded. */
    private readonly origin?: Origin,
    /** Keys of the user's own. */
    private readonly ownKeys: object = {},
    private readonly isOfFirstRelease = entries.some(({ cause }) => cause && !cause.level),
  ) {
    this.probes = withValidAnswers(entries, probes);
  }

  /** A baseline that is to be updated need not exist yet, and must not be a run's summary. */
  static async read(path: string, toUpdate: boolean): Promise<Baseline> {
    if (toUpdate && !existsSync(path)) return new Baseline(path);
    const json = await readBaselineFile(path);
    if (toUpdate && 'cases' in json)
      throw new InputError(`${path} is a run's summary, which --update-baseline would overwrite; name a new file`);
    if (isWholeSummary(json)) {
      const summary = json as unknown as Summary;
      const { probes, replayed, x86diff } = summary;
      return new Baseline(path, entriesOf(summary), probes, replayed, originOf(summary), {}, x86diff === '0.1.0');
    }
    const { v: _version, findings, madeFor, probes, replayed, ...ownKeys } = json;
    const files = replayed as ReplayedFile[];
    return new Baseline(path, findings as BaselineEntry[], probes as ProbeSet[], files, madeFor as Origin, ownKeys);
  }

  requireOrigin(run: Origin): void {
    if (this.origin) requireSameOrigin(this.path, this.origin, run);
  }

  /** The entries with what the run has found out about them, and the notes that they have now; then those for old bugs. */
  private checkedBy({ entries = [] }: Summary): CheckedEntry[] {
    const own = this.entries.map((entry) => {
      const now = uncheckedEntry(entry);
      const checked = entries.find(({ id }) => id === entry.id);
      return checked ? { ...now, status: checked.status, causes: checked.causes, actual: checked.actual } : now;
    });
    return [...own, ...entries.filter(({ id }) => id.endsWith(OLD_BUG) && !own.some((entry) => entry.id === id))];
  }

  /** Version 0.1 left unsupported instructions and lost state out, and did not list each instruction that is missing. */
  private couldNotList({ cause, actual }: Finding, entries: readonly CheckedEntry[]): boolean {
    if (!this.isOfFirstRelease || !cause.parts) return false;
    const isListed = entries.some(
      ({ status, causes }) => status !== 'fixed' && causes.some((known) => covers(known, cause)),
    );
    return isListed || isFlaw(cause) || 'unsupported' in actual;
  }

  /** Marks the summary's known findings, and lists the entries in it. */
  mark(summary: Summary): void {
    const entries = this.checkedBy(summary);
    const regressed = summary.findings.filter(({ agreedBefore }) => agreedBefore);
    const spread = regressed.map((finding) => entryCovering({ ...finding, agreedBefore: false }, entries));
    for (const finding of summary.findings) {
      const covering = entryCovering(finding, entries);
      const isOwnEntry = covering !== undefined && isNamed(finding, covering);
      // It only resembles the entry, and cases that were right show it too.
      const isRegression = !isOwnEntry && regressed.some(({ cause }) => idOf(cause) === finding.id);
      const entry = isRegression ? undefined : covering;
      // Where a known bug has spread, the case that the run has picked may be one of the regressions.
      if (isOwnEntry && spread.includes(covering)) Object.assign(finding, withCaseOfEntry(finding, covering));
      // Beside an earlier build, that build alone says what is new.
      const known = finding.change ? finding.known : entry !== undefined || this.couldNotList(finding, entries);
      Object.assign(finding, { known, note: entry?.note, link: entry?.link });
    }
    const fixed = entries.filter(({ status }) => status === 'fixed');
    const others = summary.fixed.filter(({ id }) => !entries.some((entry) => entry.id === id));
    summary.fixed = [...fixed.map(({ id, title, note, link }) => ({ id, title, note, link })), ...others];
    summary.entries = entries;
  }

  /** Adds the run's new findings and drops the fixed entries. The rest keep their notes, and get today's causes. */
  update(summary: Summary, isForced: boolean): Update {
    const checked = this.checkedBy(summary);
    const passing = checked.filter(({ status }) => status === 'fixed');
    // Entries that pass may only show that this is not the target which they were written for.
    const isTrusted = this.origin !== undefined || isForced || passing.length === 0;
    const added = summary.findings.filter((finding) => !finding.agreedBefore && !entryCovering(finding, checked));
    const kept = this.entries.flatMap((entry, index): BaselineEntry[] => {
      if (added.some(({ id }) => id === entry.id)) return [];
      if (checked[index].status === 'fixed') return isTrusted ? [] : [entry];
      return [renewed(entry, checked[index], summary.findings)];
    });
    const oldBugs = checked.slice(this.entries.length).map(({ status: _status, ...entry }) => entry);
    // A bug that is back with another case has its old entry's notes.
    const fresh = added.map((finding) => {
      const {
        cause: _cause,
        causes: _causes,
        ...old
      } = this.entries.find(({ id }) => id === finding.id) ?? { id: finding.id };
      const { parts } = checked.find(({ id, status }) => id === finding.id && status !== 'fixed')?.causes[0] ?? {};
      return {
        ...old,
        ...entryOf({ ...finding, cause: pooled(finding.cause, { parts }), note: old.note, link: old.link }),
      };
    });
    const modesOfEntries = kept.flatMap((entry) => (entry.case ? [entry.case.mode ?? 'long64'] : []));
    const run = originOf(summary);
    const madeFor = isTrusted
      ? originAfter(this.origin, { ...run, modes: [...run.modes, ...modesOfEntries] })
      : undefined;
    const entries = [...kept, ...oldBugs, ...fresh].sort((a, b) => (a.id < b.id ? -1 : 1));
    const probes = withValidAnswers(entries, isTrusted ? this.probesAfter(summary, entries) : this.probes);
    const replayed = newestOf(isTrusted ? summary.replayed : [], this.replayed);
    const text = baselineText({ ...(madeFor && { madeFor }), ...this.ownKeys }, entries, { probes, replayed });
    writeAtomically(this.path, text, true);
    return {
      added: oldBugs.length + fresh.length,
      removed: this.entries.length - kept.length,
      spared: isTrusted ? 0 : passing.length,
    };
  }

  /**
   * The run's own probes take the place of all if it has accepted a regression. Otherwise they replace those with
   * its selection, unless it was a shorter run, and could make those again.
   */
  private probesAfter({ probes = [], probed, findings }: Summary, entries: readonly BaselineEntry[]): ProbeSet[] {
    const remembered = probes.reduce((sum, set) => sum + sizeOf(set), 0);
    const isWorthKeeping = (old: ProbeSet): boolean => sizeOf(old) > remembered && (probed?.of ?? 0) >= sizeOf(old);
    const isReplaced = (old: ProbeSet): boolean => probes.some((set) => isSameSelection(set, old));
    const kept =
      probes.length > 0 && findings.some(({ agreedBefore }) => agreedBefore)
        ? []
        : this.probes.filter((old) => !isReplaced(old) || isWorthKeeping(old));
    return [...stampedWith(entries, probes), ...kept].slice(0, MOST_PROBE_SETS);
  }
}

function renewed(
  entry: BaselineEntry,
  { status, causes, actual }: CheckedEntry,
  findings: readonly Finding[],
): BaselineEntry {
  if (status === 'not replayed') return entry;
  const met = findings.find(({ id }) => id === entry.id)?.cause;
  const { cause: _cause, causes: _causes, case: stored, actual: _actual, ...words } = entry;
  const [only] = causes;
  return {
    ...words,
    ...(causes.length === 1 ? { cause: met ? pooled(only, met) : only } : { causes }),
    case: stored,
    actual,
  };
}

const keyLines = (object: object, indent: string): string =>
  Object.entries(object)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${indent}${JSON.stringify(key)}: ${JSON.stringify(value)}`)
    .join(',\n');

/** One line a key keeps an entry short, and a changed note a one-line diff. */
function baselineText(
  ownKeys: object,
  entries: readonly BaselineEntry[],
  remembered: Record<string, unknown[]>,
): string {
  const head = keyLines({ v: SUMMARY_VERSION, ...ownKeys }, '  ');
  const list = entries.map((entry) => `    {\n${keyLines(entry, '      ')}\n    }`).join(',\n');
  const filled = Object.entries(remembered).filter(([, items]) => items.length > 0);
  const tail = filled.length > 0 ? `,\n${keyLines(Object.fromEntries(filled), '  ')}` : '';
  return `{\n${head},\n  "findings": [${list && `\n${list}\n  `}]${tail}\n}\n`;
}
