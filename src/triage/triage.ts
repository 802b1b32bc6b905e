// Puts each differing case down to its causes. Most are recognised at once; the rest wait until there is time for them.

import type { Mode } from '../machine/modes.js';
import { timeLimit } from '../support/time-limit.js';
import { Backlog, type Suspect } from './backlog.js';
import { Casebook, type Entry } from './casebook.js';
import { type Cause, idOf, UNSTABLE, unstableWith } from './cause.js';
import type { UsualCases } from './circumstances/common.js';
import { Diagnoser } from './diagnoser.js';
import { atFirstSight, type Diagnosis, formToBlame } from './diagnosis.js';
import { allDone, ignoreOutOfTime } from './executor-pair.js';
import type { ExpectedCauses } from './expected-causes.js';
import { casesIn, hangsLast, isPlain, lookalikesAmong } from './lookalikes.js';
import { type Observation, type Observer, type Sighting, sightingLike, sightingsIn } from './observer.js';
import { RUNS_FOR_A_PROGRAM } from './programs/reduction.js';
import { Recogniser } from './recogniser.js';
import { Refiner } from './refiner.js';

/** About how many runs of the target a diagnosis takes. */
const RUNS_FOR_EACH = 25;
const MOST_AT_ONCE = 400;
const MOST_UNSTABLE_CHECKS = 8;
const TURNS_FOR_EACH_REFINING = 5;

/** A cause that another worker has found, and has a finished case for. */
export interface SettledCause {
  readonly id: string;
  readonly cause: Cause;
}

/** A symptom, and whether a known cause was sure to explain it as it came. */
export interface Recognition {
  readonly sighting: Sighting;
  readonly isSure: boolean;
}

export class Triage {
  readonly diagnoser: Diagnoser;
  private readonly refiner: Refiner;
  private readonly recogniser = new Recogniser();
  private readonly backlog = new Backlog();
  private readonly casebook: Casebook;
  private readonly elsewhere = new Map<string, Cause>();
  private unstableChecks = 0;
  private guessed = 0;
  private turns = 0;

  /** Where `keepsSource` says so, a cause is shown by its first case just as that came. */
  constructor(
    private readonly observer: Observer,
    mode: Mode,
    readonly keepsSource: (cause: Cause) => boolean,
    private readonly expected: ExpectedCauses,
    usualCases?: UsualCases,
  ) {
    this.casebook = new Casebook(usualCases);
    this.diagnoser = new Diagnoser(observer, mode);
    this.refiner = new Refiner(this.diagnoser, this.casebook, this.recogniser, keepsSource);
  }

  learn(causes: readonly SettledCause[]): void {
    for (const { id, cause } of causes.filter((settled) => !this.elsewhere.has(settled.id))) {
      this.elsewhere.set(id, cause);
      const entry = this.casebook.get(id);
      if (!entry) this.recogniser.learn(id, cause);
      else if (entry.stage !== 'minimized') Object.assign(entry, { stage: 'settled elsewhere', hasNews: true });
    }
  }

  add(observation: Observation, caseNumber: number): Recognition[] {
    const countedFor = new Set<string>();
    this.observer.mayBeSpoilt = true;
    return sightingsIn(observation).map((sighting) => {
      const suspect = { sighting, caseNumber, countedFor, cases: 1 };
      const isSure = this.recognise(suspect);
      if (!isSure) this.guessOrHold(suspect);
      return { sighting, isSure };
    });
  }

  /** Diagnoses, minimizes and confirms for as long as the budget allows. */
  async work(): Promise<void> {
    const { budget } = this.observer;
    // Once new cases have stopped, the time that is left takes nothing from them.
    for (let isBusy = true; isBusy && (budget.hasTime || timeLimit.reached) && !timeLimit.passed; ) {
      const started = performance.now();
      isBusy = (await this.takeTurn().catch(ignoreOutOfTime)) === true;
      budget.spend(0, performance.now() - started);
    }
  }

  /** With the last of the time: confirms the causes that could not be minimized, and guesses at the cases that wait. */
  async finish(): Promise<void> {
    for (const entry of this.suspected) await this.refiner.confirmAsItIs(entry).catch(ignoreOutOfTime);
    this.backlog.sweep((suspect) => this.guess(suspect));
  }

  /** How many symptoms have been put down to a cause by their looks alone, or still wait. */
  get unexamined(): number {
    return casesIn(this.backlog.all.flat()) + this.guessed;
  }

  /** The confirmed causes that have news, with the cases counted since the last call. */
  take(): Entry[] {
    return this.casebook.take();
  }

  /** The causes that no fresh process has confirmed yet, with all their cases. */
  get suspected(): Entry[] {
    return this.casebook.at('suspected');
  }

  /** The cases that wait, in groups, less those that a known cause may explain. */
  get undiagnosed(): Suspect[][] {
    return lookalikesAmong(this.strangers);
  }

  private get strangers(): Suspect[] {
    return this.backlog.all.flat().filter((suspect) => !this.isFamiliar(suspect));
  }

  private count(suspect: Suspect, entry: Entry): void {
    if (!suspect.countedFor.has(entry.id)) this.casebook.count(entry, suspect.cases, suspect.caseNumber);
    suspect.countedFor.add(entry.id);
  }

  private open(diagnosis: Diagnosis, source: Sighting): Entry {
    return this.casebook.open(
      diagnosis,
      this.elsewhere.has(idOf(diagnosis.cause)) ? 'settled elsewhere' : 'suspected',
      source,
    );
  }

  private countAs(suspect: Suspect, id: string | undefined, isSure: boolean): boolean {
    if (id === undefined) return false;
    const { sighting } = suspect;
    const { subject, symptom } = sighting;
    const cause = this.elsewhere.get(id);
    // This case is never shown, since the other worker has a better one.
    const entry = this.casebook.get(id) ?? (cause && this.open({ ...atFirstSight(sighting), cause }, sighting));
    if (!entry) return false;
    const hasRival = entry.variety.isOpen && this.recogniser.hasRival(sighting, id);
    if (isSure) entry.variety.add(sighting, hasRival ? undefined : sighting);
    else this.noteGuess(suspect, entry, hasRival);
    this.count(suspect, entry);
    if (isSure && subject.pieces.length === 1 && subject.form) entry.mnemonics.add(subject.form.mnemonic);
    if (isSure && symptom.followers?.some((name) => !entry.diagnosis.cause.followers?.includes(name)))
      this.casebook.widen(entry, symptom);
    return true;
  }

  private noteGuess({ sighting, cases, countedFor }: Suspect, entry: Entry, hasRival: boolean): void {
    this.guessed += cases;
    if (!countedFor.has(entry.id)) entry.guessed += cases;
    const { pieces, form } = sighting.subject;
    if (pieces.length === 1 && form) entry.guessedMnemonics.add(form.mnemonic);
    if (!hasRival) entry.variety.addLookalike(sighting);
  }

  private recognise(suspect: Suspect): boolean {
    return this.countAs(suspect, this.recogniser.recognise(suspect.sighting), true);
  }

  private guess(suspect: Suspect): boolean {
    return this.countAs(suspect, this.recogniser.guess(suspect.sighting), false);
  }

  private guessOrHold(suspect: Suspect): void {
    // Each experiment on a crash or a hang costs a restart.
    const isDear = suspect.sighting.symptom.severity === 'crash';
    const mayGuess = this.observer.budget.isLimited ? isDear || this.backlog.hasPlenty : this.backlog.isFull;
    const isGuessed = mayGuess && this.guess(suspect);
    if (!isGuessed) this.backlog.add(suspect);
  }

  /** False if there is nothing to do. Each stage starts the target again, so it pays to finish one before the next. */
  private async takeTurn(): Promise<boolean> {
    this.turns++;
    if (this.observer.budget.isLimited && (await this.lookIntoAlarms())) return true;
    const waiting = () => this.diagnoseAny();
    const refine = () => this.refiner.refineSome();
    const news = () => this.diagnoseSome((most) => this.waveOf(this.strangers, most));
    const rationed = this.turns % TURNS_FOR_EACH_REFINING === 0 ? [refine, news, waiting] : [news, refine, waiting];
    for (const stage of this.observer.budget.isLimited ? rationed : [waiting, refine]) if (await stage()) return true;
    return false;
  }

  /** Under a time limit, this is left with the cases that look like known bugs. New cases are often a better bet. */
  private async diagnoseAny(): Promise<boolean> {
    const started = performance.now();
    try {
      return await this.diagnoseSome((most) => this.anyWave(most));
    } finally {
      this.observer.budget.surcharge(performance.now() - started);
    }
  }

  /** When time is short, what would fail the run comes before what the baseline knows. */
  private async lookIntoAlarms(): Promise<boolean> {
    const { expected } = this;
    if (expected.isEmpty) return false;
    const unexpected = () => this.strangers.filter(({ sighting }) => !expected.couldExplain(sighting));
    if (await this.diagnoseSome((most) => this.waveOf(unexpected(), most))) return true;
    return this.refiner.refineSome((cause) => !expected.cover(cause));
  }

  private async diagnoseSome(choose: (most: number) => Suspect[]): Promise<boolean> {
    const most = Math.min(Math.floor(this.observer.budget.runsLeft / RUNS_FOR_EACH), MOST_AT_ONCE);
    const wave = this.backlog.isEmpty || most < 1 ? [] : this.affordable(choose(most));
    if (wave.length === 0) return false;
    const left = new Set(wave);
    try {
      if (this.observer.mayBeSpoilt) await this.fileFamiliar(left);
      if (left.size > 0) await this.diagnoseTogether([...left], left);
    } finally {
      this.observer.mayBeSpoilt ||= !isPlain(wave[0].sighting);
      for (const suspect of left) this.backlog.add(suspect);
      this.backlog.sweep((suspect) => !left.has(suspect) && this.recognise(suspect), wave);
    }
    return true;
  }

  /** A diagnosis that runs out of budget is lost, and a program's takes many runs. Those that must wait go back. */
  private affordable(wave: readonly Suspect[]): Suspect[] {
    let { runsLeft } = this.observer.budget;
    return wave.filter((suspect) => {
      const runs = suspect.sighting.subject.isProgram ? RUNS_FOR_A_PROGRAM : RUNS_FOR_EACH;
      const fits = runs <= runsLeft;
      if (fits) runsLeft -= runs;
      else this.backlog.add(suspect);
      return fits;
    });
  }

  private anyWave(most: number): Suspect[] {
    const plain = this.backlog.take(most, ({ sighting }) => isPlain(sighting));
    return plain.length > 0 ? plain : this.backlog.take(most, () => true);
  }

  /** One case of each look. Plain and odd ones take turns. */
  private waveOf(suspects: readonly Suspect[], most: number): Suspect[] {
    const firsts = lookalikesAmong(suspects).map(([first]) => first);
    const news = hangsLast(firsts, ({ sighting }) => sighting);
    const [plain, odd] = [true, false].map((kind) => news.filter(({ sighting }) => isPlain(sighting) === kind));
    const chosen = new Set(
      (plain.length === 0 || (this.turns % 2 === 0 && odd.length > 0) ? odd : plain).slice(0, most),
    );
    return this.backlog.take(most, (suspect) => chosen.has(suspect));
  }

  private isFamiliar(suspect: Suspect): boolean {
    suspect.isFamiliar ||= this.recogniser.guess(suspect.sighting) !== undefined;
    return suspect.isFamiliar;
  }

  /** A restart can cost more than many experiments. Without one, a case may only come to a cause that is known already. */
  private async fileFamiliar(left: Set<Suspect>): Promise<void> {
    const familiar = [...left].filter((suspect) => this.isFamiliar(suspect));
    const diagnoses = await this.diagnoser.diagnoseTentatively(familiar.map(({ sighting }) => sighting));
    for (const [index, diagnosis] of diagnoses.entries()) {
      if (!diagnosis || !this.casebook.homeOf(diagnosis.cause)) continue;
      this.file(familiar[index], diagnosis);
      left.delete(familiar[index]);
    }
  }

  private async diagnoseTogether(suspects: readonly Suspect[], left: Set<Suspect>): Promise<void> {
    await this.observer.freshen();
    const vanished: Suspect[] = [];
    const examine = async (suspect: Suspect): Promise<void> => {
      const again = await this.observer.observe(suspect.sighting.subject);
      const sighting = again.verdict.kind === 'skipped' ? suspect.sighting : sightingLike(suspect.sighting, again);
      if (!sighting) {
        // What seemed to follow from a wrong result that is gone must have a cause of its own.
        const { followers = [] } = suspect.sighting.symptom;
        for (const other of sightingsIn(again).filter(({ symptom }) => followers.includes(symptom.name)))
          this.backlog.add({ ...suspect, sighting: other });
        return void vanished.push(suspect);
      }
      this.file(suspect, await this.diagnose(sighting));
      left.delete(suspect);
    };
    await allDone(suspects.map(examine));
    for (const suspect of vanished) {
      this.backlog.noteVanished(suspect);
      await this.fileVanished(suspect);
      left.delete(suspect);
    }
  }

  /** A case that used to be right may slip into a known bug as it is reduced, and be titled with that bug's needs. */
  private async diagnose(sighting: Sighting): Promise<Diagnosis> {
    const first = await this.diagnoser.diagnose(sighting);
    const mayHaveSlipped = this.keepsSource(first.cause) && this.expected.resemble(first.cause);
    const other = mayHaveSlipped && (await this.diagnoser.survivorWithout(first.cause, sighting));
    return other ? this.diagnoser.diagnose(other) : first;
  }

  private file(suspect: Suspect, diagnosis: Diagnosis): void {
    const { budget } = this.observer;
    const home = this.casebook.homeOf(diagnosis.cause);
    budget.fruitless = home ? budget.fruitless + 1 : 0;
    const entry = home && home.id !== idOf(diagnosis.cause) ? home : this.open(diagnosis, suspect.sighting);
    this.count(suspect, entry);
    entry.variety.add(suspect.sighting, diagnosis);
    entry.mnemonics.add(formToBlame(diagnosis)?.mnemonic ?? 'unknown');
    this.recogniser.prove(suspect.sighting, entry.id, entry.diagnosis.cause);
  }

  /** The case that is shown as unstable must itself agree in a fresh process. */
  private async fileVanished(suspect: Suspect): Promise<void> {
    const { sighting } = suspect;
    const shown = this.casebook.get(idOf(UNSTABLE));
    const needsExample = shown?.stage !== 'minimized' && this.unstableChecks++ < MOST_UNSTABLE_CHECKS;
    const alone = needsExample || !shown ? await this.observer.observeAlone(sighting.subject) : undefined;
    const repeated = alone && sightingLike(sighting, alone);
    if (repeated) return this.file(suspect, await this.diagnoser.diagnose(repeated));
    const diagnosis = { ...atFirstSight(sighting), cause: unstableWith(sighting.symptom) };
    const entry = this.casebook.open(diagnosis, 'confirmed', sighting);
    if (alone?.verdict.kind === 'agreed')
      Object.assign(entry, { diagnosis: { ...diagnosis, cause: entry.diagnosis.cause }, stage: 'minimized' });
    entry.mnemonics.add(formToBlame(diagnosis)?.mnemonic ?? 'unknown');
    this.count(suspect, entry);
  }
}
