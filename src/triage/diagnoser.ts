import type { Mode } from '../machine/modes.js';
import { atFirstSight, type Diagnosis } from './diagnosis.js';
import { allDone } from './executor-pair.js';
import { type Observer, type Sighting, sightingLike } from './observer.js';
import { Reduction } from './reduction.js';
import { LONGEST_SEQUENCE, SequenceReduction } from './sequence.js';
import { Unheard, Witnesses } from './witnesses.js';

function ignoreUnheard(error: unknown): undefined {
  if (error instanceof Unheard) return undefined;
  throw error;
}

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

  /** On a target that may be spoilt. Undefined for a case that agrees now, or that needs more than has been heard. */
  async diagnoseTentatively(sightings: readonly Sighting[]): Promise<(Diagnosis | undefined)[]> {
    const attempt = async (sighting: Sighting): Promise<Diagnosis | undefined> => {
      const again = sightingLike(sighting, await this.observer.observe(sighting.subject));
      return again && this.diagnose(again).catch(ignoreUnheard);
    };
    this.witnesses.mayHearNew = false;
    try {
      return await allDone(sightings.map(attempt));
    } finally {
      this.witnesses.mayHearNew = true;
    }
  }
}
