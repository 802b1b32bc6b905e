import { extensionOf } from '../isa/derived-facts.js';
import type { Mode } from '../machine/modes.js';
import { Absence } from '../oracle/absence.js';
import { isIdle } from '../oracle/idle.js';
import { absenceOf, type Cause, flawIn, traitsNeededBy } from './cause.js';
import { atFirstSight, type Diagnosis } from './diagnosis.js';
import { allDone } from './executor-pair.js';
import { type Observer, type Sighting, sightingLike, sightingsIn } from './observer.js';
import { ProgramReduction } from './programs/reduction.js';
import { Reduction } from './reduction.js';
import { roundToBlame } from './rounds.js';
import { SequenceReduction } from './sequence.js';
import { Subject } from './subject.js';
import { withoutTrait } from './traits/trait.js';
import { Unheard, Witnesses } from './witnesses.js';

function ignoreUnheard(error: unknown): undefined {
  if (error instanceof Unheard) return undefined;
  throw error;
}

/** Names causes by experiment. Its answer depends on the case and the two executors, and on nothing that came before. */
export class Diagnoser {
  readonly absence: Absence;
  private readonly witnesses: Witnesses;

  constructor(
    readonly observer: Observer,
    mode: Mode,
  ) {
    this.absence = new Absence(observer.pair.target, mode, observer.pair.unmodelled.cpu);
    this.witnesses = new Witnesses(observer, mode);
  }

  async diagnose(sighting: Sighting): Promise<Diagnosis> {
    const { subject, verdict, symptom } = sighting;
    if (subject.setup.steps > 0) return atFirstSight(sighting);
    const bare = { subject, verdict, symptom };
    const straight = subject.isProgram ? await new ProgramReduction(this.observer, bare).diagnose() : bare;
    if ('cause' in straight) return straight as Diagnosis;
    const isSequence = straight.subject.pieces.length > 1;
    const found = isSequence
      ? await new SequenceReduction(this.observer, this.witnesses, straight).diagnose()
      : straight;
    if ('cause' in found) return found as Diagnosis;
    return (
      this.asFlaw(found) ??
      (await this.asMissing(found)) ??
      new Reduction(this.observer, this.witnesses, (await roundToBlame(this.observer, found)) ?? found).diagnose()
    );
  }

  /** The case without something that `cause` needs, if it keeps its symptom, and so has another bug. */
  async survivorWithout(cause: Cause, sighting: Sighting): Promise<Sighting | undefined> {
    const { subject } = sighting;
    const needs = subject.pieces.length === 1 ? traitsNeededBy(cause).filter((need) => need.has(subject)) : [];
    for (const plainer of needs.flatMap((need) => withoutTrait(subject, need).slice(0, 1))) {
      const survivor = sightingLike(sighting, await this.observer.observe(plainer));
      if (survivor) return survivor;
    }
    return undefined;
  }

  private asFlaw(sighting: Sighting): Diagnosis | undefined {
    const { fields = [] } = this.observer.pair.target.traits.flaws ?? {};
    const isOne = isIdle(sighting.subject.setup) && sighting.symptom.fields.some((field) => fields.includes(field));
    return isOne ? { ...sighting, position: 0, cause: flawIn(fields) } : undefined;
  }

  private async asMissing(sighting: Sighting): Promise<Diagnosis | undefined> {
    const { form } = sighting.subject;
    if (!form || !this.absence.isRefusal(sighting.verdict.actual)) return undefined;
    const refusal = await this.absence.ofInstruction(form);
    if (!refusal) return undefined;
    const [plain = sighting] = sightingsIn(await this.observer.observe(new Subject(refusal.setup)));
    return { ...plain, position: 0, cause: absenceOf(extensionOf(form), [form.mnemonic]) };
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
