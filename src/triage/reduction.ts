// Names the cause of a symptom in one instruction: it takes the case's traits away, and keeps what cannot go.

import { finalStateOf } from '../case/canonical.js';
import type { Form } from '../isa/form.js';
import { RFLAGS_SLOT, RIP_SLOT } from '../machine/state.js';
import { TF } from '../machine/status-bits.js';
import { NOP, OTHER_NOP } from '../oracle/idle.js';
import { placesOf, pooled, scopeOf } from './cause.js';
import { asWrongDelivery } from './delivery.js';
import { type Diagnosis, diagnosisOf } from './diagnosis.js';
import { allDone } from './executor-pair.js';
import { ALL, ownScopeOf, type Scope, WHOLE_TARGET, widerScopesOf } from './kin.js';
import { asWrongLoad } from './loads.js';
import {
  diesOtherwise,
  isMasked,
  type Observation,
  type Observer,
  type Sighting,
  sharedDifferenceIn,
  sightingLike,
  sightingsIn,
} from './observer.js';
import { asOmission, asUnhandledException } from './omissions.js';
import { isSameAnswer } from './same-answer.js';
import { siblingsOf, withSameAddress } from './siblings.js';
import { Subject } from './subject.js';
import {
  ANY,
  FALSE_UD,
  isOfManyExceptions,
  isPartOfResult,
  isStateAtFault,
  isWrongData,
  isWrongEnding,
  MANY_EXCEPTIONS,
  needsFault,
  REST_OF_REGISTER,
  UNCOVERED,
} from './symptom.js';
import { withBits } from './traits/control.js';
import { TRAITS } from './traits/index.js';
import { isSize, OPERAND_TRAITS, REPETITION, SIZES } from './traits/operands.js';
import { SPARE_BITS } from './traits/spare-bits.js';
import { isSpelling, type Trait, UNUSUAL, withoutTrait } from './traits/trait.js';
import { wrongFlagBehind } from './unmasked.js';
import type { Witnesses } from './witnesses.js';

/**
 * `gone`: the symptom stays without the trait. `needed`: it does not. `untested`: this case cannot tell.
 * `uncovers`: the wrong answer stays, but is then the other build's too.
 */
type Answer = 'gone' | 'needed' | 'untested' | 'uncovers' | 'beside the point';

const isGroup = ({ level }: Scope): boolean => level === 'group';

/** The other witnesses may have met another bug. */
const NEARLY_ALL = 0.85;

export class Reduction {
  private readonly needs: Trait[] = [];
  private readonly scopes: readonly Scope[];

  constructor(
    private readonly observer: Observer,
    private readonly witnesses: Witnesses,
    private sighting: Sighting,
  ) {
    this.scopes = widerScopesOf(sighting.subject.form);
  }

  async diagnose(): Promise<Diagnosis> {
    // A target that does not know a form also gets its length wrong, and the order of its faults.
    const { subject, symptom } = this.sighting;
    const refusal = symptom.severity === 'fault' && subject.form && (await this.witnesses.refusalOf(subject.form));
    this.sighting = refusal || this.sighting;
    const omission =
      (await asOmission(this.witnesses, this.sighting)) ?? (await asWrongDelivery(this.observer, this.sighting));
    if (omission) return omission;
    const { name, severity } = this.sighting.symptom;
    const isTelling = severity !== 'crash' && !isWrongData(name) && !isWrongEnding(name) && !name.startsWith('#');
    // A telling symptom that a whole group has needs no experiment on this case.
    const pervasive = isTelling ? await this.sharedIn(this.scopes.filter(isGroup)) : undefined;
    const shared = pervasive ?? (await this.ofWholeTarget()) ?? (await this.asWrongFlag()) ?? (await this.byTraits());
    return (
      shared ??
      (await asUnhandledException(this.witnesses, this.sighting)) ??
      (await asWrongLoad(this.observer, this.sighting)) ??
      this.withoutSharedNeed()
    );
  }

  private async asWrongFlag(): Promise<Diagnosis | undefined> {
    const source = await wrongFlagBehind(this.observer, this.sighting);
    return source && new Reduction(this.observer, this.witnesses, source).diagnose();
  }

  private async sharedIn(scopes: readonly Scope[], need?: Trait): Promise<Diagnosis | undefined> {
    const { symptom, subject } = this.sighting;
    if (subject.form?.invalid && need?.kind !== 'encoding' && !needsFault(symptom.name)) return undefined;
    for (const scope of scopes) {
      // The integer instructions' wrong results say nothing of any other unit's.
      const isVague = !need && (isWrongData(symptom.name) || isWrongEnding(symptom.name));
      if (scope === ALL && isVague && subject.form?.unit !== 'integer') continue;
      const shared = await this.witnesses.confirm(scope, this.sighting, need);
      if (!shared || (!need && this.turnsOnSize(shared.forms))) continue;
      // Pushes, calls and ENTER are three families, but what only they show is no bug of all instructions.
      const isWideEnough = (other: Scope): boolean =>
        other !== ALL && isGroup(other) && shared.forms.every(other.includes);
      const narrower = scope === ALL ? scopes.find(isWideEnough) : undefined;
      return diagnosisOf(this.sighting, narrower ?? scope, shared.name, need ? [need.name] : []);
    }
    return undefined;
  }

  /** Witnesses that go wrong in one size alone speak neither for another size, nor against a need of their own. */
  private turnsOnSize(witnesses: readonly Form[]): boolean {
    const { form } = this.sighting.subject;
    const countOf = (size: Trait): number => witnesses.filter((witness) => size.mayHave?.(witness)).length;
    const common = SIZES.filter((size) => countOf(size) >= witnesses.length * NEARLY_ALL);
    return common.some((size) => this.needs.includes(size) || (form !== undefined && !size.mayHave?.(form)));
  }

  /** What a NOP shows too is no instruction's doing. */
  private async ofWholeTarget(): Promise<Diagnosis | undefined> {
    const { symptom, subject } = this.sighting;
    if (symptom.severity === 'crash' || symptom.severity === 'fault' || symptom.name === 'rip') return undefined;
    const code = Uint8Array.from(Buffer.from(subject.form?.stem === 'nop' ? OTHER_NOP : NOP, 'hex'));
    // What a single step gets wrong needs TF, even after a NOP.
    const quiet = withBits({ ...subject.setup, code }, 'rflags', TF, 0);
    const idle = sightingsIn(await this.observer.observe(new Subject(quiet)));
    const places = placesOf(symptom.fields);
    const same = idle.find((other) => placesOf(other.symptom.fields).some((place) => places.includes(place)));
    if (!same || (await this.outlasts(same))) return undefined;
    const diagnosis = diagnosisOf(same, WHOLE_TARGET, same.symptom.name);
    return { ...diagnosis, cause: pooled(diagnosis.cause, { parts: placesOf(same.symptom.fields) }) };
  }

  /** Whether the instruction has a bug besides. It is given what the NOP left, which the target is likely to hold. */
  private async outlasts({ subject: idle, verdict: { actual } }: Sighting): Promise<boolean> {
    if (actual.kind !== 'ran') return false;
    const { setup } = this.sighting.subject;
    const state = finalStateOf(idle.setup, actual);
    for (const slot of [RIP_SLOT, RFLAGS_SLOT]) state.slots[slot] = setup.state.slots[slot];
    const held = await this.observer.observe(new Subject({ ...idle.setup, state }));
    const observation =
      held.verdict.kind === 'agreed' && (await this.observer.observe(new Subject({ ...setup, state })));
    const survivor = observation && sightingLike(this.sighting, observation);
    if (survivor) this.sighting = survivor;
    return Boolean(survivor);
  }

  private async byTraits(): Promise<Diagnosis | undefined> {
    const isHang = this.sighting.symptom.name === 'hang';
    const tried = new Set<Trait>();
    // Twice, since taking one away can bring another, as a wider form has an immediate to extend.
    for (const trait of [...TRAITS, ...OPERAND_TRAITS]) {
      if (tried.has(trait) || (isHang && !this.mayCauseHang(trait)) || !trait.has(this.sighting.subject)) continue;
      tried.add(trait);
      const answer = await this.tryWithout(trait);
      if (answer === 'gone' || (answer === 'beside the point' && !trait.ofAll)) continue;
      if (answer === 'uncovers') return diagnosisOf(this.sighting, ALL, UNCOVERED, [trait.name]);
      const isNeeded = answer === 'needed';
      // An instruction is refused before it looks for its operands.
      if (!isNeeded && trait.kind === 'placement' && this.sighting.symptom.name === FALSE_UD) continue;
      const ofAll = trait.ofAll?.(this.sighting, isNeeded);
      if (ofAll) return diagnosisOf(this.sighting, ALL, ofAll, [trait.name]);
      const shared = isHang ? await this.asStrayBranch(trait, isNeeded) : await this.sharedThrough(trait, isNeeded);
      if (shared) return shared;
      if (isNeeded) this.needs.push(trait);
      if (isNeeded && trait.kind === 'encoding') break;
    }
    return undefined;
  }

  /** Each experiment that still hangs costs seconds, so few are made. */
  private mayCauseHang(trait: Trait): boolean {
    const { kind, rarity } = trait;
    if (kind === 'encoding' || rarity >= UNUSUAL || trait === REPETITION) return true;
    return kind === 'address' && Boolean(this.sighting.subject.form?.branch);
  }

  /** A branch that reads its target from a wrong address may jump to itself. */
  private async asStrayBranch(trait: Trait, isNeeded: boolean): Promise<Diagnosis | undefined> {
    return isNeeded && trait.kind === 'address' ? this.asWrongAddress(trait) : undefined;
  }

  private async sharedThrough(trait: Trait, isNeeded: boolean): Promise<Diagnosis | undefined> {
    const shared = await this.sharedIn(this.scopes.filter(isGroup), trait);
    if (this.sighting.symptom.severity === 'crash') return shared;
    if (!isNeeded) return shared && (await this.isCleared(trait, shared)) ? undefined : shared;
    return shared ?? (isSpelling(trait) ? this.asWrongAddress(trait) : undefined);
  }

  /** Others have a bug with a trait that this case cannot lose. Whether it is likely to have another bug all the same. */
  private async isCleared(trait: Trait, { cause }: Diagnosis): Promise<boolean> {
    const { subject, symptom } = this.sighting;
    if (trait.kind !== 'address' || !subject.form) return false;
    const basics = scopeOf(cause) === ALL ? withSameAddress(subject).filter((basic) => trait.has(basic)) : [];
    if (basics.length === 0)
      return (await this.witnesses.plainSymptomsOf(subject.form)).some(({ name }) => name === symptom.name);
    const observations = await allDone(basics.map((basic) => this.observer.observe(basic)));
    return observations.every(({ verdict }) => verdict.kind === 'agreed');
  }

  private async asWrongAddress(trait: Trait): Promise<Diagnosis | undefined> {
    return (await this.showsAtSameAddress(trait)) ? diagnosisOf(this.sighting, ALL, ANY, [trait.name]) : undefined;
  }

  private async showsAtSameAddress(trait: Trait): Promise<boolean> {
    for (const basic of withSameAddress(this.sighting.subject).filter((one) => trait.has(one))) {
      if ((await this.observer.observe(basic)).symptoms.length === 0) continue;
      const [plainer] = withoutTrait(basic, trait);
      if (plainer && (await this.observer.observe(plainer)).verdict.kind === 'agreed') return true;
    }
    return false;
  }

  private async tryWithout(trait: Trait): Promise<Answer> {
    const { subject, symptom } = this.sighting;
    const isAtFault = isStateAtFault(symptom.name);
    // Once a target has gone astray over a setting, it may miss any later check.
    if (trait.isAssumed && trait.kind === 'value' && this.needs.some(({ kind }) => kind === 'context'))
      return 'beside the point';
    // That a part of a register is kept or lost shows only if it holds something.
    if (trait === SPARE_BITS && isPartOfResult(symptom.name)) return 'beside the point';
    if (trait.isRoute) return 'needed';
    if (trait.isAssumed) return isAtFault || symptom.severity !== 'fault' ? 'beside the point' : 'needed';
    const all = withoutTrait(subject, trait);
    // What state a fault leaves does not depend on why there is one; and an address is to be respelt, not changed.
    const mustEndAlike = isAtFault || trait.kind === 'address';
    const fitting = all.filter((plainer) => !mustEndAlike || plainer.vector === subject.vector);
    const candidates = fitting.filter((plainer) => this.needs.every((need) => need.has(plainer)));
    if (candidates.length === 0) return isAtFault && all.length > fitting.length ? 'beside the point' : 'untested';
    const observations = await allDone(candidates.map((plainer) => this.observer.observe(plainer)));
    const survivor = observations.map((observation) => this.survivorIn(observation, trait)).find(Boolean);
    if (survivor) {
      if (!trait.isPlainest) this.sighting = survivor;
      return 'gone';
    }
    if (trait.kind !== 'value' && observations.some((one) => this.isSharedIn(one))) return 'uncovers';
    const endsOtherwise = symptom.severity === 'fault' && candidates[0].vector !== subject.vector;
    const tells = (one: Observation): boolean => one.verdict.kind !== 'skipped' && !isMasked(this.sighting, one);
    return endsOtherwise || observations.some(tells) ? 'needed' : 'untested';
  }

  private isSharedIn(observation: Observation): boolean {
    const { verdict, symptom } = this.sighting;
    const shared = sharedDifferenceIn(observation);
    return shared !== undefined && isSameAnswer(verdict, shared.actual, symptom.fields);
  }

  private survivorIn(observation: Observation, trait: Trait): Sighting | undefined {
    const { name, severity } = this.sighting.symptom;
    const others = sightingsIn(observation);
    const alike =
      sightingLike(this.sighting, observation) ??
      others.find(({ symptom }) => (isWrongData(name) || name === REST_OF_REGISTER) && symptom.severity === 'result');
    if (alike && diesOtherwise(this.sighting, alike)) return undefined;
    if (alike || severity === 'crash') return alike;
    // Without the trait, the flags beside it may be wrong too.
    if (isOfManyExceptions(name))
      return others.find(({ symptom }) => symptom.name === MANY_EXCEPTIONS && symptom.fields.includes(name));
    // What one round gets wrong leads the later ones anywhere.
    if (trait === REPETITION) return others.find(({ symptom }) => ['result', 'flags'].includes(symptom.severity));
    // An Intel processor ignores a near branch's 66, so a target may too, and go wrong as it would without one.
    const mayBeRespelt =
      isSize(trait) && this.sighting.subject.form?.size === 'f64' && this.sighting.subject.setup.mode.codeSize === 64;
    if (trait.kind !== 'address' && !mayBeRespelt) return undefined;
    // A wrong address shows as whatever happens to lie there.
    return others.find(
      ({ symptom }) => symptom.severity === 'result' || isWrongEnding(symptom.name) || needsFault(symptom.name),
    );
  }

  private async withoutSharedNeed(): Promise<Diagnosis> {
    const { symptom, subject } = this.sighting;
    const spelling = this.needs.find(isSpelling);
    const family = this.scopes.find(({ level }) => level === 'family');
    const isHang = symptom.name === 'hang';
    // Whether an instruction is refused does not depend on its values, so a size or a prefix is no accident there.
    const mayBeChance = ({ kind }: Trait): boolean => kind === 'value' && symptom.name !== FALSE_UD;
    const isChance = !isHang && this.needs.every(mayBeChance);
    let shared = isChance ? await this.sharedIn(this.scopes) : undefined;
    const triggers = spelling ? [spelling] : this.needs;
    for (const need of isHang ? [] : triggers) shared ??= family && (await this.sharedIn([family], need));
    if (shared) return shared;
    // An instruction that is misread can go wrong in any way.
    const isAccepted = subject.form?.invalid === true && !needsFault(symptom.name);
    const isMisread = symptom.severity !== 'crash' && (spelling !== undefined || isAccepted);
    const name = isMisread ? (spelling ? ANY : 'no #UD') : symptom.name;
    const needs = (spelling ? [spelling] : isMisread ? [] : this.needs).map((need) => need.name);
    const isShared = family && (await this.showsInSibling());
    return diagnosisOf(this.sighting, isShared ? family : ownScopeOf(subject.form), name, needs);
  }

  private async showsInSibling(): Promise<boolean> {
    const siblings = siblingsOf(this.sighting.subject);
    const shows = async (sibling: Subject): Promise<boolean> => {
      const alike = sightingLike(this.sighting, await this.observer.observe(sibling));
      return alike !== undefined && !diesOtherwise(this.sighting, alike);
    };
    if (this.sighting.symptom.name !== 'hang') return (await allDone(siblings.map(shows))).includes(true);
    // One hang is enough, and each costs a time-out.
    for (const sibling of siblings) if (await shows(sibling)) return true;
    return false;
  }
}
