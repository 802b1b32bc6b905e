// Turns the differing cases of one mode into findings. Cases that must be told apart each have a triage of their own.
import { changeOf } from '../findings/change.js';
import { entryCovering } from '../findings/coverage.js';
import { findingAtFirstSight, findingOfEntry } from '../findings/finding.js';
import { type Excuse, exceeds } from '../findings/partly-right.js';
import { asRegression } from '../findings/regression.js';
import type { Change, CheckedEntry, Finding } from '../findings/summary.js';
import type { Mode } from '../machine/modes.js';
import type { Verdict } from '../oracle/compare/judge.js';
import { timeLimit } from '../support/time-limit.js';
import { Budget, LAST_MILLISECONDS } from '../triage/budget.js';
import type { Entry } from '../triage/casebook.js';
import type { Cause } from '../triage/cause.js';
import type { UsualCases } from '../triage/circumstances/common.js';
import type { Diagnoser } from '../triage/diagnoser.js';
import { atFirstSight } from '../triage/diagnosis.js';
import type { ExecutorPair } from '../triage/executor-pair.js';
import { ExpectedCauses } from '../triage/expected-causes.js';
import { Observer, observationOf, type Sighting, sightingsIn, withoutShared } from '../triage/observer.js';
import { couldExplain, groupKeyOf } from '../triage/recogniser.js';
import type { Subject } from '../triage/subject.js';
import { type Recognition, type SettledCause, Triage } from '../triage/triage.js';
import { Refusals } from './refusals.js';

/** Milliseconds past the time limit by which each stage must end. */
export const GRACE = { running: 4000, triage: LAST_MILLISECONDS, confirming: 9000, inquiry: 15_000 };
/** How many wrong answers are kept for each instruction and symptom. */
const REMEMBERED = { sure: 4, unsure: 64 };

type Kind = 'plain' | 'probe' | 'probe of several' | Change;

const isProbe = (kind: Kind): kind is 'probe' | 'probe of several' => kind === 'probe' || kind === 'probe of several';

/** A regression is shown by its case as that came. Experiments may have led from there to an old bug that it does not show. */
function trueToSource(entry: Entry): Entry {
  const { source, diagnosis } = entry;
  const { subject, symptom } = source;
  const hasSlipped =
    subject.pieces.length === 1 &&
    diagnosis.cause.level !== 'target' &&
    !couldExplain(diagnosis.cause, subject, symptom);
  return hasSlipped ? { ...entry, diagnosis: atFirstSight(source) } : entry;
}

export interface InvestigationOptions {
  /** An earlier build of the target, against the same reference. */
  readonly previous?: ExecutorPair;
  /** Shows each cause by its first case as that came, and adds what is known of where that is from. */
  readonly sourceOf?: (subject: Subject, finding: Finding) => Finding;
  /** Without it, nothing shows which circumstances are rare among the cases, and so titles name none. */
  readonly usualCases?: UsualCases;
}

export class Investigation {
  readonly budget = new Budget();
  private readonly expected = new ExpectedCauses();
  private entries: readonly CheckedEntry[] = [];
  /** In the order in which they get their turn. */
  private readonly triages = new Map<Kind, Triage>();
  private readonly refusals: Refusals;
  private readonly timesMet = new Map<string, number>();

  constructor(
    private readonly pair: ExecutorPair,
    mode: Mode,
    private readonly options: InvestigationOptions = {},
  ) {
    const { previous, sourceOf, usualCases } = options;
    this.refusals = new Refusals(pair);
    const open = (kind: Kind, observed: ExecutorPair, unlike?: ExecutorPair): void => {
      // Minimized, a probe that looks like a known bug might become that bug.
      const keepsSource = (cause: Cause): boolean =>
        sourceOf !== undefined || (isProbe(kind) && this.expected.resemble(cause));
      const observer = new Observer(observed, this.budget, unlike);
      this.triages.set(kind, new Triage(observer, mode, keepsSource, this.expected, usualCases));
    };
    if (previous) {
      open('regressed', pair, previous);
      open('changed', pair, previous);
      open('fixed', previous, pair);
      open('unchanged', pair);
    } else {
      open('probe', pair);
      open('probe of several', pair);
      open('plain', pair);
    }
  }

  learn(causes: readonly SettledCause[]): void {
    for (const kind of ['plain', 'unchanged'] as const) this.triages.get(kind)?.learn(causes);
  }

  /** Takes note of a baseline's entries. */
  expect(entries: readonly CheckedEntry[]): void {
    this.entries = entries;
    this.expected.learn(entries.flatMap(({ causes }) => causes));
  }

  /** Undefined beside an earlier build. */
  get diagnoser(): Diagnoser | undefined {
    return this.triages.get('plain')?.diagnoser;
  }

  /**
   * `before` is the earlier build's verdict, if there is such a build. Returns the symptoms that are worth remembering:
   * those that no cause is sure to explain, and a few of each kind.
   */
  add(subject: Subject, verdict: Verdict, caseNumber: number, before?: Verdict): Sighting[] {
    if (before) {
      this.addChange(subject, verdict, before, caseNumber);
      return [];
    }
    const symptoms = this.triages.get('plain')?.add(observationOf(subject, verdict), caseNumber) ?? [];
    return symptoms.filter((symptom) => this.isAmongFirst(symptom)).map(({ sighting }) => sighting);
  }

  private isAmongFirst({ sighting, isSure }: Recognition): boolean {
    if (sighting.subject.pieces.length > 1) return !isSure && !sighting.subject.isProgram;
    const key = `${groupKeyOf(sighting)} ${isSure}`;
    const met = this.timesMet.get(key) ?? 0;
    this.timesMet.set(key, met + 1);
    return met < (isSure ? REMEMBERED.sure : REMEMBERED.unsure);
  }

  /** The symptoms that a probe had already are no news, and those that many instructions have name it last. */
  addRegression(subject: Subject, verdict: Verdict, excuse: Excuse): void {
    if (verdict.kind === 'skipped') {
      this.refusals.add(subject, verdict, 0);
      return;
    }
    const fresh = sightingsIn(observationOf(subject, verdict)).filter(({ symptom }) => exceeds(symptom.fields, excuse));
    const telling = fresh.filter((sighting) => !this.expected.isPervasive(sighting));
    // If a wrong result does not repeat, the flags that came with it may be no more than the probe's old bugs.
    const symptoms = (telling.length > 0 ? telling : fresh).map(({ symptom }) => ({ ...symptom, followers: [] }));
    this.triages.get(subject.pieces.length > 1 ? 'probe of several' : 'probe')?.add({ subject, verdict, symptoms }, 0);
  }

  private addChange(subject: Subject, now: Verdict, before: Verdict, caseNumber: number): void {
    const change = changeOf(now, before);
    if (!change) return;
    if (now.kind === 'skipped') {
      this.refusals.add(subject, now, caseNumber);
      return;
    }
    const observation = observationOf(subject, change === 'fixed' ? before : now);
    this.triages.get(change)?.add(change === 'changed' ? withoutShared(observation, before) : observation, caseNumber);
  }

  /** Once time is up, this is the last chance, and takes a few seconds more. */
  async work(): Promise<void> {
    timeLimit.grace = GRACE.triage;
    await this.refusals.confirm();
    for (const triage of this.triages.values()) await triage.work();
    timeLimit.grace = GRACE.confirming;
    for (const triage of timeLimit.reached ? this.triages.values() : []) await triage.finish();
    timeLimit.grace = GRACE.running;
  }

  get unexamined(): number {
    return [...this.triages.values()].reduce((sum, triage) => sum + triage.unexamined, 0);
  }

  /** The confirmed findings that have news, with the cases counted since the last call. */
  take(): Finding[] {
    const diagnosed = [...this.triages].flatMap(([kind, triage]) =>
      triage.take().map((entry) => this.findingOf(kind, triage, entry)),
    );
    return [...diagnosed, ...this.takeRefusals()];
  }

  private takeRefusals(): Finding[] {
    const { previous, sourceOf } = this.options;
    const news = this.refusals.take();
    if (!news) return [];
    const finding = sourceOf?.(news.subject, news.finding) ?? news.finding;
    return [previous ? { ...finding, change: 'regressed' } : { ...finding, agreedBefore: true }];
  }

  /** The findings that may yet turn out to be others, with all their cases. */
  get pending(): Finding[] {
    const { cpu } = this.pair.reference.traits;
    return [...this.triages].flatMap(([kind, triage]) => [
      ...triage.suspected.map((entry) => this.findingOf(kind, triage, entry)),
      ...triage.undiagnosed.map((suspects) =>
        this.labelled(kind, suspects[0].sighting, { ...findingAtFirstSight(suspects, cpu), undiagnosed: true }, true),
      ),
    ]);
  }

  private findingOf(kind: Kind, triage: Triage, entry: Entry): Finding {
    const { cpu } = this.pair.reference.traits;
    const { cause } = entry.diagnosis;
    // A probe has regressed whatever its cause, so no entry may come to cover it.
    const looksOld =
      isProbe(kind) &&
      (this.expected.resemble(cause) || entryCovering(findingOfEntry(entry, false, cpu), this.entries) !== undefined);
    const finding = findingOfEntry(looksOld ? trueToSource(entry) : entry, looksOld || triage.keepsSource(cause), cpu);
    return this.labelled(kind, finding.unstable ? entry.diagnosis : entry.source, finding, looksOld);
  }

  private labelled(kind: Kind, { subject, symptom }: Sighting, given: Finding, looksOld: boolean): Finding {
    const finding = this.options.sourceOf?.(subject, given) ?? given;
    if (kind === 'plain') return finding;
    if (isProbe(kind)) return looksOld && !finding.unstable ? asRegression(finding, symptom.phrase) : finding;
    return { ...finding, change: kind, known: kind === 'unchanged' };
  }
}
