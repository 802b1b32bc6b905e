import type { Case, Result } from '../case/types.js';
import type { ModeName } from '../machine/modes.js';
import { type Cause, SEVERITIES, type Severity } from '../triage/causes/cause.js';

export const SUMMARY_VERSION = 1;

export interface Finding {
  /** The same in every run that meets the same cause. */
  id: string;
  title: string;
  mnemonics: string[];
  /** What differs in `case`. */
  fields: string[];
  count: number;
  known: boolean;
  /** The case, with the reference's result as `expect`. */
  case: Case;
  actual: Result;
  severity: Severity;
  /** It needs an encoding or a state that ordinary programs do not have. */
  exotic: boolean;
  /** Whether the cause lies in machinery that many instructions use. */
  shared: boolean;
  cause: Cause;
  /** False if time ran out first, or the case is a recording, which cannot be changed. */
  minimized: boolean;
  /** It did not differ again in fresh processes. */
  unstable: boolean;
  /** The fields of `case` that were left out as undefined or approximate. */
  ignored: string[];
  /** Set if the manuals call the encoding reserved, though processors accept it. */
  reserved?: string;
  /** The number of the first case that showed it. */
  firstCase: number;
  /** For a recording: its file and line. */
  source?: string;
  /** From the baseline. */
  note?: string;
  link?: string;
}

export interface ExecutorInfo {
  name: string;
  version?: string;
  cpu?: string;
  hardware: boolean;
}

/** Which cases a run draws from. With the seed, it fixes every case. */
export interface Selection {
  mode: ModeName;
  only: string[];
  skip: string[];
  /** Instructions in each case; 0 for the usual mix. */
  length: number;
  privileged: boolean;
  /** Forms left out because an executor cannot run them: the reason, and each form's opcode and syntax. */
  leftOut: Record<string, string[]>;
}

export type Range = [start: number, end: number];
export type OpcodeCounts = [agreed: number, differed: number, skipped: number];

/** What some cases came to. Tallies of different cases add up. */
export interface Tally {
  cases: number;
  agreed: number;
  differed: number;
  skipped: number;
  /** Cases in which the reference faulted. */
  faulted: number;
  skipReasons: Record<string, number>;
  /** By the opcode of a case's first instruction, such as `0F 58` or `VEX 0F38 F3`. */
  opcodes: Record<string, OpcodeCounts>;
  findings: Finding[];
  /** Why these cases, or the run that they belong to, do not show that all is well. */
  unchecked?: string[];
}

export interface FixedEntry {
  id: string;
  title: string;
  note?: string;
  link?: string;
}

export interface Summary extends Tally {
  v: number;
  x86diff: string;
  command: 'fuzz' | 'replay' | 'minimize' | 'merge';
  seed: number | null;
  seconds: number;
  /** False while the run goes on, and if it was stopped early. */
  complete: boolean;
  target: ExecutorInfo;
  reference: ExecutorInfo;
  selection?: Selection;
  /** `--cases` and `--time`, in seconds. */
  limits?: { cases: number | null; seconds: number | null };
  shard?: { index: number; count: number };
  /** The positions within the shard that have been run. */
  done?: Range[];
  /** What an executor cannot show, and was therefore not compared. */
  notCompared: string[];
  /** Baseline entries whose stored case now agrees. */
  fixed: FixedEntry[];
  /** Files that `replay` could not read. */
  errors?: string[];
}

const MOST_SKIP_REASONS = 200;
const MOST_UNCHECKED = 20;

export function emptyTally(): Tally {
  return { cases: 0, agreed: 0, differed: 0, skipped: 0, faulted: 0, skipReasons: {}, opcodes: {}, findings: [] };
}

/** A target may put an address in each reason, so their number is bounded. */
export function countSkips(tally: Tally, reason: string, count: number): void {
  const { skipReasons } = tally;
  const short = reason.slice(0, 200);
  const key =
    Object.hasOwn(skipReasons, short) || Object.keys(skipReasons).length < MOST_SKIP_REASONS ? short : 'other reasons';
  skipReasons[key] = (Object.hasOwn(skipReasons, key) ? skipReasons[key] : 0) + count;
}

/** Lower is better: stable, minimized, short. */
const quality = (finding: Finding): number =>
  (finding.unstable ? 2e6 : 0) + (finding.minimized ? 0 : 1e6) + Math.min(JSON.stringify(finding.case).length, 1e5);

function mergeFinding(one: Finding, other: Finding): Finding {
  return {
    ...(quality(other) < quality(one) ? other : one),
    count: one.count + other.count,
    mnemonics: [...new Set([...one.mnemonics, ...other.mnemonics])].sort(),
    firstCase: Math.min(one.firstCase, other.firstCase),
  };
}

export function addUnchecked(tally: Tally, reasons: readonly string[] = []): void {
  if (reasons.length > 0)
    tally.unchecked = [...new Set([...(tally.unchecked ?? []), ...reasons])].slice(0, MOST_UNCHECKED);
}

export function addTally(total: Tally, part: Tally): void {
  addUnchecked(total, part.unchecked);
  for (const key of ['cases', 'agreed', 'differed', 'skipped', 'faulted'] as const) total[key] += part[key];
  for (const [reason, count] of Object.entries(part.skipReasons)) countSkips(total, reason, count);
  for (const [opcode, counts] of Object.entries(part.opcodes)) {
    const sum = total.opcodes[opcode] ?? [0, 0, 0];
    total.opcodes[opcode] = [sum[0] + counts[0], sum[1] + counts[1], sum[2] + counts[2]];
  }
  const byId = new Map(total.findings.map((finding) => [finding.id, finding]));
  for (const finding of part.findings) {
    const same = byId.get(finding.id);
    byId.set(finding.id, same ? mergeFinding(same, finding) : finding);
  }
  total.findings = [...byId.values()];
}

/** Crashes and wrong results before flags, and ordinary encodings before exotic ones. */
export function ranked(findings: readonly Finding[]): Finding[] {
  const rank = (finding: Finding): number =>
    (finding.unstable ? 100 : 0) +
    (finding.exotic && finding.severity !== 'crash' ? 10 : 0) +
    SEVERITIES.indexOf(finding.severity);
  return [...findings].sort((a, b) => rank(a) - rank(b) || (a.id < b.id ? -1 : 1));
}
