// A case that an adapter answers as unsupported is skipped. If it used to agree, the skip would hide a regression.

import { findingOfLostSupport } from '../findings/finding.js';
import type { Finding } from '../findings/summary.js';
import type { Differed, Skipped } from '../oracle/compare/verdict.js';
import { type ExecutorPair, ignoreOutOfTime } from '../triage/executor-pair.js';
import type { Subject } from '../triage/subject.js';
import { traitsOf } from '../triage/traits/index.js';

/** Only so many wait to be confirmed. */
const MOST_CANDIDATES = 8;
/** A sequence does not say which of its instructions was refused. */
const WEIGHT_OF_SEQUENCE = 1000;

interface Candidate {
  readonly subject: Subject;
  readonly verdict: Skipped;
  /** The lower, the plainer. */
  readonly weight: number;
}

function weightOf(subject: Subject): number {
  const { length } = subject.setup.code;
  if (subject.pieces.length > 1) return WEIGHT_OF_SEQUENCE + length;
  return traitsOf(subject).reduce((sum, { rarity }) => sum + rarity, length);
}

/** Gathers the refused cases that used to agree into one finding, which shows the plainest. */
export class Refusals {
  private candidates: Candidate[] = [];
  private shown: (Candidate & { readonly difference: Differed }) | undefined;
  private readonly mnemonics = new Set<string>();
  private count = 0;
  private firstCase = Number.MAX_SAFE_INTEGER;

  constructor(private readonly pair: ExecutorPair) {}

  add(subject: Subject, verdict: Skipped, caseNumber: number): void {
    this.count++;
    this.firstCase = Math.min(this.firstCase, caseNumber);
    if (subject.pieces.length === 1 && subject.form) this.mnemonics.add(subject.form.mnemonic);
    const weight = weightOf(subject);
    if (this.shown && this.shown.weight <= weight) return;
    const all = [...this.candidates, { subject, verdict, weight }];
    this.candidates = all.sort((a, b) => a.weight - b.weight).slice(0, MOST_CANDIDATES);
  }

  /** A case is skipped after a stall too, so the one to be shown must be refused again. */
  async confirm(): Promise<void> {
    for (const candidate of this.candidates.splice(0)) {
      const { setup } = candidate.subject;
      const again = await this.pair.try(setup).catch(ignoreOutOfTime);
      const isRefused = !again || again.actual().kind === 'unsupported';
      const difference = isRefused && this.pair.differenceIn(setup, candidate.verdict);
      if (!difference) continue;
      this.shown = { ...candidate, difference };
      return;
    }
  }

  /** The finding, if it has news, with the cases counted since the last call. */
  take(): { subject: Subject; finding: Finding } | undefined {
    const { shown, count, firstCase } = this;
    if (!shown || count === 0) return undefined;
    this.count = 0;
    const counts = { count, firstCase, mnemonics: [...this.mnemonics].sort(), minimized: false };
    const { subject, difference } = shown;
    return { subject, finding: findingOfLostSupport(subject, difference, counts, this.pair.reference.traits.cpu) };
  }
}
