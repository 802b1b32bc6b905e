// The causes that a triage has found, each with its best case and the cases counted for it since they were last taken.

import { absorbs, type Cause, type Extent, idOf, pooled } from './cause.js';
import type { UsualCases } from './circumstances/common.js';
import type { Diagnosis } from './diagnosis.js';
import { rarityOf } from './likelihood.js';
import type { Sighting } from './observer.js';
import { ANY } from './symptom.js';
import { Variety } from './variety.js';

export interface Entry {
  readonly id: string;
  /** With the best case so far. */
  diagnosis: Diagnosis;
  /** The case as it was before it was minimized. */
  readonly original: Diagnosis;
  /** The case as it came, before any experiment. */
  readonly source: Sighting;
  /** `suspected`: no fresh process has shown it yet. `confirmed`: one has, but the case may be made smaller. */
  stage: 'suspected' | 'confirmed' | 'minimized' | 'settled elsewhere';
  cases: number;
  /** Those of `cases` that only look as if they had the cause. */
  guessed: number;
  /** The instructions of those, where a case has only one. */
  readonly guessedMnemonics: Set<string>;
  firstCase: number;
  readonly mnemonics: Set<string>;
  readonly variety: Variety;
  /** Whether anything has changed since it was last taken. */
  hasNews: boolean;
}

/** A bug that can show as anything says least about itself where it merely runs into another page, opcode or loop. */
const isStray = ({ cause, symptom }: Diagnosis): boolean =>
  cause.symptom === ANY && /#PF|false #UD|hang/.test(symptom.name);

function isBetter(one: Diagnosis, other: Diagnosis): boolean {
  if (isStray(one) !== isStray(other)) return isStray(other);
  return (rarityOf(one) - rarityOf(other) || one.subject.setup.code.length - other.subject.setup.code.length) < 0;
}

export class Casebook {
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly usualCases?: UsualCases) {}

  get all(): Entry[] {
    return [...this.entries.values()];
  }

  /** In the order of their rank, so that when time is short, it goes to the findings that are read first. */
  at(...stages: Entry['stage'][]): Entry[] {
    const entries = this.all.filter(({ stage }) => stages.includes(stage));
    const ranks = new Map(entries.map((entry) => [entry, rarityOf(entry.diagnosis)]));
    return entries.sort((one, other) => (ranks.get(one) as number) - (ranks.get(other) as number));
  }

  get(id: string): Entry | undefined {
    return this.entries.get(id);
  }

  /** The entry of a cause, or of a finished one that it is only a narrower sighting of. */
  homeOf(cause: Cause): Entry | undefined {
    const isWider = ({ stage, diagnosis }: Entry): boolean => stage === 'minimized' && absorbs(diagnosis.cause, cause);
    return this.entries.get(idOf(cause)) ?? this.all.find(isWider);
  }

  open(diagnosis: Diagnosis, stage: Entry['stage'], source: Sighting): Entry {
    const id = idOf(diagnosis.cause);
    const entry = this.entries.get(id) ?? {
      id,
      diagnosis,
      original: diagnosis,
      source,
      stage,
      variety: new Variety(diagnosis.cause, this.usualCases),
      cases: 0,
      guessed: 0,
      guessedMnemonics: new Set<string>(),
      firstCase: Number.MAX_SAFE_INTEGER,
      mnemonics: new Set<string>(),
      hasNews: true,
    };
    this.entries.set(id, entry);
    // Until work has gone into its case, the likeliest in ordinary code is the one to show.
    if (
      entry.stage === 'suspected' &&
      entry.diagnosis.subject === entry.original.subject &&
      isBetter(diagnosis, entry.original)
    )
      Object.assign(entry, { diagnosis: { ...diagnosis, cause: entry.diagnosis.cause }, original: diagnosis, source });
    this.widen(entry, diagnosis.cause);
    return entry;
  }

  widen(entry: Entry, seen: Extent): void {
    if (seen.ways || seen.followers || seen.parts || seen.fields)
      entry.diagnosis = { ...entry.diagnosis, cause: pooled(entry.diagnosis.cause, seen) };
  }

  count(entry: Entry, cases: number, caseNumber: number): void {
    entry.cases += cases;
    entry.firstCase = Math.min(entry.firstCase, caseNumber);
    entry.hasNews = true;
  }

  /** Closes `from`, whose cases turned out to belong to `to`. */
  transfer(from: Entry, to: Entry): void {
    this.entries.delete(from.id);
    this.count(to, from.cases, from.firstCase);
    to.guessed += from.guessed;
    for (const mnemonic of from.guessedMnemonics) to.guessedMnemonics.add(mnemonic);
  }

  /** Copies of the entries that have news, and that a fresh process has confirmed. Their counts start again. */
  take(): Entry[] {
    const ready = this.all.filter(({ stage, hasNews }) => stage !== 'suspected' && hasNews);
    const copies = ready.map((entry) => ({ ...entry }));
    for (const entry of ready) Object.assign(entry, { cases: 0, guessed: 0, hasNews: false });
    return copies;
  }
}
