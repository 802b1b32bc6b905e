import { existsSync } from 'node:fs';
import { CaseBatch } from '../case/case-batch.js';
import { type ParsedCase, parseCase } from '../case/parse.js';
import { ResultBatch } from '../case/result-batch.js';
import type { Case } from '../case/types.js';
import { profileOf } from '../emulator/profile.js';
import type { Mode } from '../machine/modes.js';
import { Judge } from '../oracle/compare/judge.js';
import { type Engine, ExecutorError, RECORDING } from '../oracle/engine.js';
import { BuiltinEngine } from '../oracle/executors/builtin.js';
import { InputError } from '../support/errors.js';
import { writeAtomically } from '../support/files.js';
import { isObject } from '../support/json.js';
import { type Cause, isCoveredBy, isFromOtherSurvey } from '../triage/causes/cause.js';
import { type Origin, originAfter, originOf, requireSameOrigin } from './origin.js';
import { type Finding, type FixedEntry, SUMMARY_VERSION, type Summary } from './summary.js';
import { readFindingsFile } from './summary-file.js';

/** Only `id` is required. Keys of the user's own are kept. */
export interface BaselineEntry {
  id: string;
  title?: string;
  note?: string;
  link?: string;
  cause?: Cause;
  case?: Case;
}

const isCause = (cause: unknown): cause is Cause =>
  isObject(cause) && isObject(cause.when) && Object.values(cause.when).every(Array.isArray);
const textOrNothing = (value: unknown): string | undefined =>
  typeof value === 'string' && value !== '' ? value : undefined;

export class Baseline {
  private constructor(
    private readonly path: string,
    private readonly entries: readonly BaselineEntry[],
    /** Keys of the user's own, beside `v` and `findings`. */
    private readonly ownKeys: object = {},
    /** Undefined in a baseline from before this was recorded. */
    private readonly origin?: Origin,
  ) {}

  /** A baseline that is to be updated need not exist yet, and must not be a run's summary. */
  static async read(path: string, toUpdate: boolean): Promise<Baseline> {
    if (toUpdate && !existsSync(path)) return new Baseline(path, []);
    const json = await readFindingsFile(path);
    if (toUpdate && 'cases' in json)
      throw new InputError(`${path} is a run's summary, which --update-baseline would overwrite; name a new file`);
    const { v: _version, findings, madeFor, ...ownKeys } = json;
    const origin = 'cases' in json ? originOf(json as unknown as Summary) : (madeFor as Origin | undefined);
    return new Baseline(path, findings as unknown as BaselineEntry[], ownKeys, origin);
  }

  requireOrigin(run: Origin): void {
    if (this.origin) requireSameOrigin(this.path, this.origin, run);
  }

  private entryFor({ id, cause }: Finding): BaselineEntry | undefined {
    const exact = this.entries.find((entry) => entry.id === id);
    return (
      exact ?? this.entries.find((entry) => isCause(entry.cause) && isCause(cause) && isCoveredBy(cause, entry.cause))
    );
  }

  /** Marks the summary's known findings, and takes back `fixed` from an entry that the run has met after all. */
  mark(summary: Summary): void {
    const met = new Set<string>();
    for (const finding of summary.findings) {
      const entry = this.entryFor(finding);
      Object.assign(finding, {
        known: entry !== undefined,
        note: textOrNothing(entry?.note),
        link: textOrNothing(entry?.link),
      });
      if (entry) met.add(entry.id);
    }
    summary.fixed = summary.fixed.filter(({ id }) => !met.has(id));
  }

  /** The entries whose stored case the target now gets right. */
  async fixedEntries(open: (mode: Mode) => Promise<Engine>): Promise<FixedEntry[]> {
    const stored = this.entries.flatMap((entry) =>
      entry.case?.expect ? [{ entry, parsed: parseCase(entry.case) }] : [],
    );
    const fixed: FixedEntry[] = [];
    for (const [mode, group] of groupByMode(stored)) {
      const target = await open(mode).catch((error) => {
        if (!(error instanceof ExecutorError)) throw error;
      });
      if (!target) continue;
      try {
        for (const { entry, parsed } of group) {
          const { id, title, note, link } = entry;
          if (await nowAgrees(target, parsed))
            fixed.push({ id, title: textOrNothing(title) ?? id, note: textOrNothing(note), link: textOrNothing(link) });
        }
      } finally {
        await target.close();
      }
    }
    return fixed;
  }

  /** An entry from another version's survey takes the ids and causes that its findings have now. */
  private renewed(entry: BaselineEntry, findings: readonly Finding[]): BaselineEntry[] {
    const known = entry.cause;
    const met = findings.filter((finding) => this.entryFor(finding) === entry);
    const isStale = isCause(known) && met.some(({ cause }) => isCause(cause) && isFromOtherSurvey(cause, known));
    return isStale ? met.map(({ id, cause }) => ({ ...entry, id, cause })) : [entry];
  }

  /** Adds the run's new findings and drops the fixed entries. The rest stay as they are, notes and all. */
  update(summary: Summary, isForced: boolean): { added: number; removed: number; spared: number } {
    // Entries that pass may only show that this is not the target which they were written for.
    const isTrusted = this.origin !== undefined || isForced || summary.fixed.length === 0;
    const kept = this.entries.filter(({ id }) => !isTrusted || !summary.fixed.some((fixed) => fixed.id === id));
    const madeFor = isTrusted ? originAfter(this.origin, originOf(summary)) : undefined;
    const added = summary.findings.filter((finding) => !this.entryFor(finding));
    const fresh = added.map(
      ({ id, title, cause, case: stored }): BaselineEntry => ({ id, title, note: '', link: '', cause, case: stored }),
    );
    const renewed = kept.flatMap((entry) => this.renewed(entry, summary.findings));
    const entries = [...renewed, ...fresh].sort((a, b) => (a.id < b.id ? -1 : 1));
    writeAtomically(this.path, baselineText({ ...(madeFor && { madeFor }), ...this.ownKeys }, entries), true);
    return {
      added: fresh.length,
      removed: this.entries.length - kept.length,
      spared: isTrusted ? 0 : summary.fixed.length,
    };
  }
}

const keyLines = (object: object, indent: string): string =>
  Object.entries(object)
    .map(([key, value]) => `${indent}${JSON.stringify(key)}: ${JSON.stringify(value)}`)
    .join(',\n');

/** One line a key keeps an entry short, and a changed note a one-line diff. */
function baselineText(ownKeys: object, entries: readonly BaselineEntry[]): string {
  const head = keyLines({ v: SUMMARY_VERSION, ...ownKeys }, '  ');
  const list = entries.map((entry) => `    {\n${keyLines(entry, '      ')}\n    }`).join(',\n');
  return `{\n${head},\n  "findings": [${list && `\n${list}\n  `}]\n}\n`;
}

function groupByMode<T extends { parsed: ParsedCase }>(items: readonly T[]): Map<Mode, T[]> {
  const groups = new Map<Mode, T[]>();
  for (const item of items) groups.set(item.parsed.setup.mode, [...(groups.get(item.parsed.setup.mode) ?? []), item]);
  return groups;
}

async function nowAgrees(target: Engine, { setup, expect, cpu }: ParsedCase): Promise<boolean> {
  const cases = CaseBatch.of([setup]);
  const actual = new ResultBatch();
  if (target instanceof BuiltinEngine) target.profile = profileOf(cpu);
  await target.run(cases, actual);
  if (!expect || actual.count === 0) return false;
  return (
    new Judge(target.traits, RECORDING, profileOf(cpu)).judgeOutcomes(cases, 0, expect, actual.outcomeOf(0)).kind ===
    'agreed'
  );
}
