// Names the cause of a symptom in several instructions. Most often one of them shows it alone.

import { changedRunsOf, finalStateOf } from '../case/canonical.js';
import type { Outcome } from '../case/outcome.js';
import { outcomeFrom } from '../case/parse.js';
import type { Setup } from '../case/setup.js';
import { hasTrueSummary } from '../emulator/x87/words.js';
import type { Unit } from '../isa/form.js';
import { Offset, RIP_SLOT } from '../machine/state.js';
import { type Diagnosis, diagnosisOf } from './diagnosis.js';
import { allDone } from './executor-pair.js';
import { walk } from './inspect.js';
import { ALL, ownScopeOf, widerScopesOf } from './kin.js';
import {
  culpritAmong,
  type Observation,
  type Observer,
  type Sighting,
  sharedDifferenceIn,
  sightingLike,
  sightingsIn,
} from './observer.js';
import { withCodeOf, withField, withPiece, withRip } from './recode.js';
import { hasSameWrongMemory, isSameAnswer, wrongFieldsOf } from './same-answer.js';
import { afterFirst, restAfter, stepsOf } from './steps.js';
import { Subject } from './subject.js';
import { ANY, isAboutFlags, isStateAtFault, isWrongEnding, MANY_FLAGS, UNCOVERED } from './symptom.js';
import { ENCODING_TRAITS } from './traits/encoding.js';
import { traitsOf } from './traits/index.js';
import { withoutTrait } from './traits/trait.js';
import type { Witnesses } from './witnesses.js';

export const LATER_FAULT = 'a fault in a later instruction';
export const LATER_INSTRUCTION = 'a later instruction';
const AFTER = 'after ';
/** TEST EAX, EAX and CMP EAX, 1: between them they change any flags, and nothing else. */
const FLAG_WRITERS = [Uint8Array.of(0x85, 0xc0), Uint8Array.of(0x83, 0xf8, 0x01)];
/** The most basic instruction of each unit: FLD1, PXOR of MM7 and XORPS of XMM7. */
const STAND_INS: Partial<Record<Unit, Uint8Array>> = {
  x87: Uint8Array.of(0xd9, 0xe8),
  mmx: Uint8Array.of(0x0f, 0xef, 0xff),
  sse: Uint8Array.of(0x0f, 0x57, 0xff),
};

/** For a need such as `after shift`: that family, or that unit. */
export const earlierOf = (need: string): string | undefined =>
  need.startsWith(AFTER) ? need.slice(AFTER.length) : undefined;

/** Some code, and what it came to. */
type Part = readonly [setup: Setup, outcome: Outcome];

/** Whether two parts, run one after the other, give the answer that the target gave to the whole. */
function addUpTo({ subject, verdict, symptom }: Sighting, [lead, first]: Part, [rest, second]: Part): boolean {
  if (first.kind !== 'ran' || second.kind !== 'ran') return false;
  const written = [...changedRunsOf(lead, first), ...changedRunsOf(rest, second)];
  const whole = outcomeFrom(subject.setup, finalStateOf(rest, second), written, second.fault);
  // A saved x87 state points to the instruction before, which the second part does not have.
  const registers = symptom.fields.filter((field) => field !== 'mem');
  return (
    isSameAnswer(verdict, whole, registers) && (!symptom.fields.includes('mem') || hasSameWrongMemory(verdict, whole))
  );
}

/** One step of `whole` after an instruction that only sets the flags. The pair starts where and as `whole` does. */
function afterFlagWriters({ setup: { state } }: Subject, step: Subject): Subject[] {
  const start = state.slots[RIP_SLOT];
  const unflagged = withField(step.setup, Offset.rflags, 8, state.get(Offset.rflags, 8));
  return FLAG_WRITERS.map((writer) => {
    const { code } = withRip(unflagged, start + BigInt(writer.length));
    return new Subject({ ...withField(unflagged, Offset.rip, 8, start), code: Uint8Array.of(...writer, ...code) });
  });
}

function shorterVersions(subject: Subject): Subject[] {
  const { setup, pieces } = subject;
  const without = pieces.map((_, index) => withPiece(setup, index, new Uint8Array())).reverse();
  // Two instructions may only have made flags between them that the last one mishandles.
  const last = pieces.length > 2 ? pieces.slice(-1) : [];
  const afterFlagWriter = last.flatMap(({ bytes }) =>
    FLAG_WRITERS.map((writer) => ({ ...setup, code: Uint8Array.of(...writer, ...bytes) })),
  );
  const versions = [without[0], afterFirst(subject), ...without.slice(1), ...afterFlagWriter];
  return versions.flatMap((one) => (one ? [new Subject(one)] : []));
}

export class SequenceReduction {
  constructor(
    private readonly observer: Observer,
    private readonly witnesses: Witnesses,
    private sighting: Sighting,
  ) {}

  /** A diagnosis if only the sequence shows the symptom; otherwise one instruction's sighting, to go on with. */
  async diagnose(): Promise<Diagnosis | Sighting> {
    const observe = (steps: readonly Subject[]) => allDone(steps.map((step) => this.observer.observe(step)));
    const culprit = culpritAmong(this.sighting, await observe(stepsOf(this.sighting.subject)));
    if (culprit) return culprit;
    await this.dropLaterFault();
    while (this.sighting.subject.pieces.length > 1 && (await this.keepFirst(shorterVersions(this.sighting.subject))));
    if (this.sighting.subject.pieces.length === 1) return this.sighting;
    const steps = stepsOf(this.sighting.subject);
    const observations = await observe(steps);
    return (
      culpritAmong(this.sighting, observations) ??
      this.byUncovering(observations) ??
      (await this.byCarryingOver(observations)) ??
      (await this.byTargetsOwnState()) ??
      (await this.byEncoding(steps)) ??
      (await this.byUnjudged(observations)) ??
      (await this.bySpoiltFlags(steps)) ??
      this.byOrder(steps)
    );
  }

  /** What is wrong before the instruction that faults has nothing to do with the fault. */
  private async dropLaterFault(): Promise<void> {
    const { subject, symptom } = this.sighting;
    const lead = subject.pieces.slice(0, stepsOf(subject).length - 1);
    if (!isStateAtFault(symptom.name) || lead.length < 2) return;
    const code = Uint8Array.from(lead.flatMap(({ bytes }) => [...bytes]));
    const earlier = sightingsIn(await this.observer.observe(new Subject({ ...subject.setup, code })));
    const isSame = (other: Sighting): boolean => other.symptom.fields.some((field) => symptom.fields.includes(field));
    this.sighting = earlier.find(isSame) ?? this.sighting;
  }

  private async keepFirst(candidates: readonly Subject[]): Promise<boolean> {
    for (const candidate of candidates) {
      const survivor = sightingLike(this.sighting, await this.observer.observe(candidate));
      if (!survivor) continue;
      this.sighting = survivor;
      return true;
    }
    return false;
  }

  /** Beside another build: a step that both get wrong now comes out otherwise, because some other step has changed. */
  private byUncovering(steps: readonly Observation[]): Diagnosis | undefined {
    const { fields } = this.sighting.symptom;
    const wrongInBoth = steps.flatMap((step) => sharedDifferenceIn(step) ?? []).flatMap(wrongFieldsOf);
    return fields.some((field) => wrongInBoth.includes(field)) ? diagnosisOf(this.sighting, ALL, UNCOVERED) : undefined;
  }

  /** A wrong status bit is to blame only if the last instruction, run alone from there, gives the target's answer. */
  private async byCarryingOver(steps: readonly Observation[]): Promise<Sighting | undefined> {
    const { setup, pieces } = this.sighting.subject;
    const [first] = steps.flatMap(sightingsIn);
    if (!first) return undefined;
    const { subject, verdict } = await this.observer.observe(
      new Subject(withPiece(setup, pieces.length - 1, new Uint8Array())),
    );
    if (verdict.kind !== 'differed') return undefined;
    const lead: Part = [subject.setup, verdict.actual];
    const rest = restAfter(setup, ...lead);
    if (!rest) return undefined;
    if (addUpTo(this.sighting, lead, [rest, walk(rest).outcome])) return first;
    // From there it may meet a bug of its own, or use a freedom that the built-in emulator does not.
    const last = new Subject(rest);
    if (!addUpTo(this.sighting, lead, [rest, await this.observer.answerTo(last)])) return undefined;
    // No processor can be given an ES that contradicts the flags, so the last instruction would always seem wrong.
    if (!hasTrueSummary(rest.state)) return first;
    return sightingLike(this.sighting, await this.observer.observe(last)) ?? first;
  }

  /** An instruction that spoils the flags after any other explains all that follows, whichever came before it here. */
  private async bySpoiltFlags(steps: readonly Subject[]): Promise<Diagnosis | undefined> {
    const isInFlags = ({ symptom }: Sighting): boolean => isAboutFlags(symptom.name);
    const suspects = steps.slice(1, isInFlags(this.sighting) ? undefined : -1);
    for (const step of suspects.toReversed()) {
      const observations = await allDone(
        afterFlagWriters(this.sighting.subject, step).map((pair) => this.observer.observe(pair)),
      );
      const spoilt = observations.flatMap(sightingsIn).find(isInFlags);
      if (!spoilt) continue;
      // The flags that the pair has set may simply be ones that the instruction gets wrong alone.
      const alone = await this.observer.observe(stepsOf(spoilt.subject).at(-1) as Subject);
      if (sightingsIn(alone).some(isInFlags)) continue;
      return diagnosisOf(spoilt, ownScopeOf(step.form), MANY_FLAGS, [AFTER + spoilt.subject.form?.family], 1);
    }
    return undefined;
  }

  /** The earlier instructions may rightly leave an undefined bit otherwise than the built-in emulator does. */
  private async byTargetsOwnState(): Promise<Sighting | undefined> {
    const { setup, pieces } = this.sighting.subject;
    const lead = new Subject(withPiece(setup, pieces.length - 1, new Uint8Array()));
    if ((await this.observer.observe(lead)).verdict.kind !== 'agreed') return undefined;
    const first: Part = [lead.setup, await this.observer.answerTo(lead)];
    const rest = restAfter(setup, ...first);
    if (!rest) return undefined;
    const last = await this.observer.observe(new Subject(rest));
    // With one status bit wrong the whole fits no allowed outcome, and all that the choice has changed looks wrong.
    const addingUp = sightingsIn(last).find(({ verdict }) => addUpTo(this.sighting, first, [rest, verdict.actual]));
    return culpritAmong(this.sighting, [last]) ?? addingUp;
  }

  private async byEncoding(steps: readonly Subject[]): Promise<Diagnosis | undefined> {
    for (const [position, start] of steps.entries()) {
      let step = start;
      for (const trait of ENCODING_TRAITS) {
        const [plainer] = trait.has(step) ? withoutTrait(step, trait) : [];
        if (!plainer) continue;
        const respelt = new Subject(withCodeOf(this.sighting.subject.setup, position, plainer.setup));
        const isNeeded = !(await this.keepFirst([respelt]));
        const shared = isNeeded && (await this.witnesses.confirm(ALL, { ...this.sighting, subject: step }, trait));
        if (isNeeded)
          return diagnosisOf(
            this.sighting,
            shared ? ALL : ownScopeOf(step.form),
            shared ? shared.name : ANY,
            [trait.name],
            position,
          );
        step = plainer;
      }
    }
    return undefined;
  }

  /** An instruction that cannot be judged at the end of the code is the likeliest cause of a later difference. */
  private async byUnjudged(steps: readonly Observation[]): Promise<Diagnosis | Sighting | undefined> {
    const position = steps
      .slice(0, this.sighting.subject.pieces.length - 1)
      .findIndex(({ verdict }) => verdict.kind === 'skipped');
    if (position < 0) return undefined;
    const { subject } = steps[position];
    const sizes = traitsOf(subject).filter(({ name, rarity }) => name.endsWith('-bit operands') && rarity > 0);
    // In its usual size it can be judged, and may show a bug that has nothing to do with the size.
    const usual = sizes.flatMap((size) => withoutTrait(subject, size));
    const culprit = culpritAmong(this.sighting, await allDone(usual.map((step) => this.observer.observe(step))));
    if (culprit) return culprit;
    const scope = widerScopesOf(subject.form).find(({ level }) => level === 'family') ?? ownScopeOf(subject.form);
    const name = sizes.length > 0 ? ANY : this.sighting.symptom.name;
    return diagnosisOf(
      this.sighting,
      scope,
      name,
      sizes.map((trait) => trait.name),
      position,
    );
  }

  private async byOrder(steps: readonly Subject[]): Promise<Diagnosis> {
    const { symptom, subject } = this.sighting;
    const [first, last] = [steps[0].form, steps.at(-1)?.form];
    // What one instruction leaves for another is lost by the one between them, whichever the other two are.
    if (steps.length > 2 && !isStateAtFault(symptom.name)) {
      const between = steps.length - 2;
      return diagnosisOf(this.sighting, ownScopeOf(steps[between].form), ANY, [LATER_INSTRUCTION], between);
    }
    // Where the last instruction only faults, or fails to, any other would have done as well.
    if (isWrongEnding(symptom.name))
      return diagnosisOf(this.sighting, ownScopeOf(first), symptom.name, [LATER_INSTRUCTION]);
    if (!isStateAtFault(symptom.name)) {
      const standIn = first && STAND_INS[first.unit];
      const isAnyOfUnit = standIn && (await this.keepFirst([new Subject(withPiece(subject.setup, 0, standIn))]));
      const need = AFTER + (isAnyOfUnit ? first.unit : first?.family);
      return diagnosisOf(this.sighting, ownScopeOf(last), symptom.name, [need], steps.length - 1);
    }
    const isShared = await this.keepFirst(FLAG_WRITERS.map((bytes) => new Subject(withPiece(subject.setup, 0, bytes))));
    const scope = isShared ? ALL : (widerScopesOf(first).find(({ level }) => level === 'family') ?? ownScopeOf(first));
    return diagnosisOf(this.sighting, scope, symptom.name, [LATER_FAULT]);
  }
}
