// What a baseline leads a run to expect. Anything else may fail the run, so it is looked into first.

import { type Cause, covers, idOf } from './cause.js';
import type { Sighting } from './observer.js';
import { Recogniser } from './recogniser.js';

export class ExpectedCauses {
  private causes: readonly Cause[] = [];
  private readonly recogniser = new Recogniser();
  private readonly verdicts = new WeakMap<Sighting, boolean>();

  get isEmpty(): boolean {
    return this.causes.length === 0;
  }

  /** Every task of a run names the same ones. */
  learn(causes: readonly Cause[]): void {
    if (!this.isEmpty) return;
    this.causes = causes;
    for (const cause of causes) this.recogniser.learn(idOf(cause), cause);
  }

  cover(cause: Cause): boolean {
    return this.causes.some((known) => covers(known, cause));
  }

  resemble(cause: Cause): boolean {
    return this.causes.some((known) => covers(known, cause) || covers(cause, known));
  }

  /** Whether a whole group of instructions has this symptom in any case, so that it says little about this one. */
  isPervasive(sighting: Sighting): boolean {
    return this.recogniser.recognise(sighting) !== undefined;
  }

  couldExplain(sighting: Sighting): boolean {
    const verdict = this.verdicts.get(sighting) ?? this.recogniser.guess(sighting) !== undefined;
    this.verdicts.set(sighting, verdict);
    return verdict;
  }
}
