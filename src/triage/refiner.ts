// Takes the causes of a casebook from suspected to confirmed and minimized.
import type { Casebook, Entry } from './casebook.js';
import { type Cause, UNSTABLE, unstableWith } from './cause.js';
import type { Diagnoser } from './diagnoser.js';
import { formToBlame } from './diagnosis.js';
import { allDone } from './executor-pair.js';
import { hangsLast, isPlain } from './lookalikes.js';
import { sightingLike } from './observer.js';
import type { Recogniser } from './recogniser.js';
import { confirm, confirmTidied, minimize, type Refined } from './refinement.js';

/** About how many runs of the target it takes to minimize a case. */
const RUNS_FOR_EACH = 150;
const MOST_AT_ONCE = 16;

export class Refiner {
  /** Entries that have had all the minimizing that they will get. */
  private readonly givenUp = new WeakSet<Entry>();

  constructor(
    private readonly diagnoser: Diagnoser,
    private readonly casebook: Casebook,
    private readonly recogniser: Recogniser,
    private readonly keepsSource: (cause: Cause) => boolean,
  ) {}

  /** False if there is nothing to do, or no room for it in the budget. */
  async refineSome(isWanted: (cause: Cause) => boolean = () => true): Promise<boolean> {
    const kept = this.casebook.at('suspected').find(({ diagnosis }) => this.keepsSource(diagnosis.cause));
    if (kept) return this.confirmAsItIs(kept).then(() => true);
    const { runsLeft } = this.diagnoser.observer.budget;
    const unfinished = this.casebook
      .at('suspected', 'confirmed')
      .filter(
        (entry) =>
          entry.diagnosis.cause.symptom !== UNSTABLE.symptom &&
          !this.givenUp.has(entry) &&
          isWanted(entry.diagnosis.cause),
      );
    const waiting = hangsLast(unfinished, ({ diagnosis }) => diagnosis);
    const most = Math.min(Math.floor(runsLeft / RUNS_FOR_EACH), MOST_AT_ONCE);
    const group = waiting
      .filter(({ diagnosis }) => isPlain(diagnosis) === isPlain(waiting[0].diagnosis))
      .slice(0, most);
    if (group.length === 0) return false;
    await this.diagnoser.observer.freshen();
    this.diagnoser.observer.mayBeSpoilt = true;
    const shrunk = await allDone(group.map(({ diagnosis }) => minimize(this.diagnoser, diagnosis)));
    for (const [index, entry] of group.entries()) {
      // An earlier one of them may have turned out to be this cause.
      if (entry.stage === 'minimized') continue;
      const start = entry.diagnosis;
      entry.diagnosis = shrunk[index].diagnosis;
      const refined = await confirm(this.diagnoser, start, shrunk[index]);
      this.settle(entry, refined);
      if (shrunk[index].isMinimized || shrunk[index].isTooDear) this.givenUp.add(entry);
    }
    return true;
  }

  async confirmAsItIs(entry: Entry): Promise<void> {
    const { diagnosis, source } = entry;
    if (!this.keepsSource(diagnosis.cause)) {
      const tidied = await confirmTidied(this.diagnoser, diagnosis);
      return this.settle(entry, tidied && { diagnosis: tidied, isMinimized: false });
    }
    const repeats = sightingLike(source, await this.diagnoser.observer.observeAlone(source.subject));
    this.givenUp.add(entry);
    this.settle(entry, repeats && { diagnosis, isMinimized: false });
  }

  private settle(entry: Entry, refined: Refined | undefined): void {
    const diagnosis = refined?.diagnosis ?? { ...entry.original, cause: unstableWith(entry.original.symptom) };
    const home = this.casebook.open(diagnosis, 'confirmed', entry.source);
    if (home !== entry) {
      this.casebook.transfer(entry, home);
      this.recogniser.forget(entry.id);
      home.variety.addLookalike(entry.original);
      home.mnemonics.add(formToBlame(diagnosis)?.mnemonic ?? 'unknown');
    }
    if (!refined) return;
    this.recogniser.learn(home.id, home.diagnosis.cause);
    if (home.stage === 'minimized') return;
    const stage = refined.isMinimized ? 'minimized' : 'confirmed';
    Object.assign(home, { diagnosis: { ...diagnosis, cause: home.diagnosis.cause }, stage, hasNews: true });
  }
}
