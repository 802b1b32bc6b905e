import type { Sample } from '../binaries/sample.js';
import type { Case, Fault, Result } from '../case/types.js';
import type { Imitation } from '../case/unmodelled.js';
import type { CpuName } from '../isa/processors.js';
import type { ModeName } from '../machine/modes.js';
import { mnemonicOfKey } from '../oracle/absence.js';
import { type Cause, isLostSupport, needsProgram, pooled } from '../triage/cause.js';
import type { Claim } from '../triage/claim.js';
import type { Severity } from '../triage/symptom.js';
import type { ProbeSet } from './probes.js';
import type { ReplayedFile } from './replayed.js';

export const SUMMARY_VERSION = 1;

/** How a case fares beside an earlier build: wrong only now, wrong only then, wrong in another way, or in the same. */
export const CHANGES = ['regressed', 'fixed', 'changed', 'unchanged'] as const;
export type Change = (typeof CHANGES)[number];

/** What the comparison knows of a finding's case, beyond the two results. */
export interface Basis {
  /** The named rules that leave something open in it. */
  rules: string[];
  /** Whether the built-in emulator allows the reference's result, and the target's. */
  referenceIsModelled: boolean;
  targetIsModelled: boolean;
  otherVendorAllows: boolean;
  /** The target has raised another exception than the reference, which it may, but should have raised it like this. */
  allowedFault?: Fault;
}

export interface Finding {
  /** The same in every run that meets the same cause. */
  id: string;
  title: string;
  /** The parts of the title that follow the instructions' names. */
  claim?: Claim;
  /** Mistakes that would give the target's very answers in its first cases, such as `ignore DAZ`. */
  explanations?: string[];
  mnemonics: string[];
  /** What differs in `case`. */
  fields: string[];
  count: number;
  /** Those of `count` that there was no time to diagnose, and that only look as if they had its cause. */
  guessed?: number;
  /** The instructions of those. */
  guessedMnemonics?: string[];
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
  /** Other causes that were diagnosed, and are taken to be this one. */
  absorbed?: Cause[];
  /** Where several findings look like one bug: each of them, starting with the one whose id and case this has. */
  members?: Finding[];
  /** How seldom ordinary compiled code would meet it, from 0 up. Findings are listed in this order. */
  rarity?: number;
  basis?: Basis;
  /** The manuals' entry for the instruction to blame. */
  form?: string;
  /** There was no time for experiments, so its cases are grouped by their instruction and symptom alone. */
  undiagnosed?: boolean;
  /** Its case did not have this symptom when the baseline was written, so it is new although it looks like a known one. */
  agreedBefore?: boolean;
  /** With `--previous`. */
  change?: Change;
  /** False if time ran out first, or the case is a recording or a probe, which must stay as it is. */
  minimized: boolean;
  /** It did not differ again in fresh processes. */
  unstable: boolean;
  /** The fields of `case` that were left out as undefined or approximate. */
  ignored: string[];
  /** Set if the manuals call the encoding reserved, though processors accept it. */
  reserved?: string;
  /** The number of the first case that showed it. */
  firstCase: number;
  /** With `--from`: the file, and the address in it of an instruction that has shown it. */
  place?: string;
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
  /** The share of cases that are programs, if the user has set one. */
  programs?: number;
  /** With `--from`: the code that cases are made of. */
  from?: Sample;
  privileged: boolean;
  /** Forms left out because an executor cannot run them: the reason, and each form's opcode and syntax. */
  leftOut: Record<string, string[]>;
  /** What cases keep clear of: the items of `--ignore`, and what an executor has turned out not to hold. */
  ignore?: readonly string[];
  cpu?: CpuName;
  /** The instructions that the target lacks, each as its extension and its mnemonic. */
  missing?: string[];
  /** Likewise, those of which it answers that it does not support some forms. */
  partial?: string[];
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
  /** Cases that were generated programs. */
  programs?: number;
  skipReasons: Record<string, number>;
  /** By the opcode of a case's first instruction, such as `0F 58` or `VEX 0F38 F3`. */
  opcodes: Record<string, OpcodeCounts>;
  /** By the extension and the mnemonic of a case's instruction, or of one of them. */
  instructions?: Record<string, [agreed: number, differed: number]>;
  findings: Finding[];
  /** With `--previous`: how many cases came to each. */
  changes?: Record<Change, number>;
  /** Why these cases, or the run that they belong to, do not show that all is well. */
  unchecked?: string[];
}

export interface FixedEntry {
  id: string;
  title: string;
  note?: string;
  link?: string;
}

export const ENTRY_STATUSES = ['failing', 'changed', 'fixed', 'not replayed'] as const;

/** An entry of the baseline, as its stored case fares now. */
export interface CheckedEntry extends FixedEntry {
  status: (typeof ENTRY_STATUSES)[number];
  /** The causes that it makes known. */
  causes: Cause[];
  /** Kept, so that this summary can be the next run's baseline and lose nothing. */
  case?: Case;
  actual?: Result;
}

export const STANDINGS = ['passing', 'partial', 'failing', 'missing', 'untested'] as const;
/** By extension, the mnemonics of each standing. */
export type Scorecard = Record<string, Record<(typeof STANDINGS)[number], string[]>>;

export interface Summary extends Tally, Imitation {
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
  /** What an executor turned out to need, and what that costs. */
  adaptations?: string[];
  /** The mnemonics that the target does not implement. */
  missing?: string[];
  scorecard?: Scorecard;
  /** Baseline entries whose stored case now agrees, and with `--previous`, the findings that only that build has. */
  fixed: FixedEntry[];
  /** Every entry of the baseline. */
  entries?: CheckedEntry[];
  previous?: ExecutorInfo;
  /** Which of the first cases agreed, for a later run that has this one as its baseline. */
  probes?: ProbeSet[];
  /** How many of the baseline's probes were run again, of those that the selection has. */
  probed?: { run: number; of: number };
  /** How each case of each file fared, for a later `replay` that has this one as its baseline. */
  replayed?: ReplayedFile[];
  /** Symptoms that there was no time to look into. */
  unexamined?: number;
  /** Files that `replay` could not read. */
  errors?: string[];
}

export const mnemonicsTriedIn = ({ instructions = {} }: Pick<Tally, 'instructions'>): Set<string> =>
  new Set(Object.keys(instructions).map(mnemonicOfKey));

export const membersOf = (finding: Finding): Finding[] => finding.members ?? [finding];

/** Whether its cause says all about it, so that it can be compared with other findings and cases by that alone. */
export function hasTellingCause({ cause, undiagnosed, unstable, agreedBefore }: Finding): boolean {
  return !undiagnosed && !unstable && !agreedBefore && !cause.parts && !needsProgram(cause) && !isLostSupport(cause);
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

/** Lower is better: new, stable, diagnosed, minimized, short. */
function qualityOf({ change, unstable, undiagnosed, minimized, case: shown }: Finding): number {
  const marks = [change === 'unchanged', change === 'changed', unstable, undiagnosed, !minimized];
  return (
    marks.reduce((sum, mark) => sum * 2 + Number(mark ?? false), 0) * 1e6 +
    shown.code.length * 100 +
    Object.keys({ ...shown.regs, ...shown.mem }).length
  );
}

/** `kept` with the cases of `other` added. */
export function withCasesOf(kept: Finding, other: Finding): Finding {
  const guessedMnemonics = new Set([kept, other].flatMap((finding) => finding.guessedMnemonics ?? []));
  return {
    ...kept,
    cause: pooled(kept.cause, other.cause),
    count: kept.count + other.count,
    guessed: (kept.guessed ?? 0) + (other.guessed ?? 0) || undefined,
    guessedMnemonics: guessedMnemonics.size > 0 ? [...guessedMnemonics].sort() : undefined,
    mnemonics: [
      ...new Set([...kept.mnemonics, ...(other.undiagnosed && !kept.undiagnosed ? [] : other.mnemonics)]),
    ].sort(),
    firstCase: Math.min(kept.firstCase, other.firstCase),
  };
}

/** One finding for each id, with the best case that any has for it. */
export function joinedById(findings: readonly Finding[]): Finding[] {
  const byId = new Map<string, Finding>();
  for (const finding of findings) {
    // A bug that an earlier build had in other cases is not the same news.
    const key = finding.change === 'fixed' ? `${finding.id} fixed` : finding.id;
    const same = byId.get(key);
    // A later report of the same case has a title that draws on more cases.
    const isRenewed = same?.case.code === finding.case.code && qualityOf(finding) === qualityOf(same);
    const isBetter = isRenewed || (same && qualityOf(finding) < qualityOf(same));
    byId.set(key, !same ? finding : isBetter ? withCasesOf(finding, same) : withCasesOf(same, finding));
  }
  return [...byId.values()];
}

export function addUnchecked(tally: Tally, reasons: readonly string[] = []): void {
  if (reasons.length > 0)
    tally.unchecked = [...new Set([...(tally.unchecked ?? []), ...reasons])].slice(0, MOST_UNCHECKED);
}

export function addTally(total: Tally, part: Tally): void {
  addUnchecked(total, part.unchecked);
  for (const key of ['cases', 'agreed', 'differed', 'skipped', 'faulted'] as const) total[key] += part[key];
  if (part.programs) total.programs = (total.programs ?? 0) + part.programs;
  for (const [reason, count] of Object.entries(part.skipReasons)) countSkips(total, reason, count);
  for (const [opcode, counts] of Object.entries(part.opcodes)) {
    const sum = total.opcodes[opcode] ?? [0, 0, 0];
    total.opcodes[opcode] = [sum[0] + counts[0], sum[1] + counts[1], sum[2] + counts[2]];
  }
  for (const [key, [agreed, differed]] of Object.entries(part.instructions ?? {})) {
    total.instructions ??= {};
    const sum = total.instructions[key] ?? [0, 0];
    total.instructions[key] = [sum[0] + agreed, sum[1] + differed];
  }
  for (const change of part.changes ? CHANGES : []) countChange(total, change, part.changes?.[change] ?? 0);
  total.findings = joinedById([...total.findings, ...part.findings]);
}

export function countChange(tally: Tally, change: Change, cases = 1): void {
  tally.changes ??= { regressed: 0, fixed: 0, changed: 0, unchanged: 0 };
  tally.changes[change] += cases;
}
