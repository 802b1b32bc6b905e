import type { Mode } from '../machine/modes.js';
import { atFirstSight, type Diagnosis } from './diagnosis.js';
import type { Observer, Sighting } from './observer.js';
import { Reduction } from './reduction.js';
import { LONGEST_SEQUENCE, SequenceReduction } from './sequence.js';
import { Witnesses } from './witnesses.js';

/** Names causes by experiment. Its answer depends on the case and the two executors, and on nothing that came before. */
export class Diagnoser {
  private readonly witnesses: Witnesses;

  constructor(
    readonly observer: Observer,
    mode: Mode,
  ) {
    this.witnesses = new Witnesses(observer, mode);
  }

  async diagnose(sighting: Sighting): Promise<Diagnosis> {
    const { subject, verdict, symptom } = sighting;
    const { pieces, setup } = subject;
    if (pieces.length > LONGEST_SEQUENCE || setup.steps > 0) return atFirstSight(sighting);
    const bare = { subject, verdict, symptom };
    const found =
      pieces.length > 1 ? await new SequenceReduction(this.observer, this.witnesses, bare).diagnose() : bare;
    return 'cause' in found ? (found as Diagnosis) : new Reduction(this.observer, this.witnesses, found).diagnose();
  }
}
