// Is a bug in code that instructions share? Other instructions are given cases with the same need.

import type { Form } from '../isa/form.js';
import { cpuHasForm } from '../isa/processors.js';
import { existsIn } from '../isa/selection.js';
import { FORMS } from '../isa/table/index.js';
import { Vector } from '../machine/faults.js';
import type { Mode } from '../machine/modes.js';
import { reasonAgainst } from '../oracle/engine.js';
import { areUnlike } from '../oracle/last-words.js';
import { allDone } from './executor-pair.js';
import { ALL, formsOfStem, type Scope } from './kin.js';
import { type Observer, type Sighting, sightingsIn } from './observer.js';
import type { Subject } from './subject.js';
import {
  ANY,
  areMostlyAmong,
  COUNTLESS_WAYS,
  FALSE_UD,
  isFloatPattern,
  isMissedFault,
  isWrongData,
  isWrongEnding,
  MANY_FLAGS,
  MISSING_FAULT,
  needsFault,
  RESULT,
  type Symptom,
} from './symptom.js';
import { RESERVED_OPCODE } from './traits/operands.js';
import { isSpelling, isTelling, type Trait, withoutTrait } from './traits/trait.js';
import { type Condition, withPlainOperands, witnessCases } from './witness-cases.js';

const CASES = { eachBasic: 32, ofGroup: 64, ofFamily: 24, ofForm: 8, withoutNeed: 256, first: 2, telling: 8 };
/** Of a sample's cases, and of the basic instructions, the share that must show a symptom. Wrong data of any kind says less. */
const SHARE = { ofCases: 1 / 10, withoutNeed: 1 / 100, ofBasics: 1 / 4, ofMixedBasics: 1 / 2 };

/** An old processor has few of the basic instructions, and two of them may each have a bug of its own. */
const LEAST_OF_ALL = 3;
const OWN_FLAGS = ['rflags.CF', 'rflags.OF'];

/** What one case showed, and lost when its need was taken away. */
export interface Statement {
  readonly form: Form;
  readonly symptoms: readonly Pick<Symptom, 'name' | 'way' | 'substitute' | 'fields'>[];
}

type Test = (symptom: Pick<Symptom, 'name' | 'way'>) => boolean;
type Testimony = readonly Statement[];

const showing = (testimony: Testimony, test: Test): Statement[] =>
  testimony.filter(({ symptoms }) => symptoms.some(test));

const isOfMissing = (testimony: Testimony): boolean =>
  showing(testimony, ({ name }) => name === FALSE_UD).length === testimony.length;

/** One family's bug is not a whole unit's, but small scopes have only a family or two. */
function spreadOf(scope: Scope, statements: readonly Statement[]): number {
  return new Set(statements.map(({ form }) => (scope.isUnit || scope.hasLargeFamilies ? form.family : form.stem))).size;
}

/** What the witnesses have said, and whether they say of some symptoms that those are widespread. */
type Hearing = readonly [testimony: Testimony, isWidespread: (test: Test) => boolean];

function crashesLike({ way: own }: Symptom, testimony: Testimony): Test {
  const crashes = testimony.flatMap(({ symptoms }) => symptoms.filter(({ name }) => name === 'crash'));
  const ways = new Set([own, ...crashes.map(({ way }) => way)]);
  const isSame = (way?: string): boolean => (own && way ? !areUnlike(own, way) : own === way);
  return ({ name, way }) => name === 'crash' && (isSame(way) || ways.size >= COUNTLESS_WAYS);
}

/** Whether the witnesses get other flags wrong than the several that this case does. */
function spoilsOtherFlags({ name, fields }: Symptom, testimony: Testimony): boolean {
  const theirs = testimony.flatMap(({ symptoms }) => symptoms.flatMap((symptom) => symptom.fields));
  return name === MANY_FLAGS && !areMostlyAmong(fields, theirs);
}

function nameFrom(
  [testimony, isWidespread]: Hearing,
  scope: Scope,
  { symptom, subject }: Sighting,
  need?: Trait,
): string | undefined {
  if (need && !need.isRoute && symptom.severity !== 'crash') {
    const isMisread: Test = ({ name }) => isWrongData(name) || (isSpelling(need) && /^(false|#|bits)/.test(name));
    if (isWidespread(isMisread)) return ANY;
    // A common need, such as a memory operand, goes with many checks and names none of them.
    const namesCheck = subject.vector !== undefined && isTelling(need);
    if (namesCheck && isWidespread(({ name }) => isMissedFault(name))) return MISSING_FAULT;
  }
  if (symptom.name === 'crash') return isWidespread(crashesLike(symptom, testimony)) ? symptom.name : undefined;
  const isMixed = scope.mixesBranches === true && isWrongData(symptom.name);
  // In a family of two or three, a flag that each gets wrong in its own way is as likely two bugs as one.
  const isAlike: Test = ({ name, way }) =>
    isMixed ? isWrongData(name) : name === symptom.name && (scope.level !== 'family' || way === symptom.way);
  const goesSameWay = showing(testimony, (other) => isAlike(other) && other.way === symptom.way).length > 0;
  if (!goesSameWay || spoilsOtherFlags(symptom, testimony) || !isWidespread(isAlike)) return undefined;
  return isMixed ? RESULT : symptom.name;
}

/** A symptom is widespread. Its cause goes by `name`, and these are the forms of the witnesses that showed it. */
export interface Confirmation {
  readonly name: string;
  readonly forms: readonly Form[];
}

function confirmationFrom(hearing: Hearing, scope: Scope, sighting: Sighting, need?: Trait): Confirmation | undefined {
  const name = nameFrom(hearing, scope, sighting, need);
  if (!name) return undefined;
  const isAlike: Test = (other) => name !== sighting.symptom.name || other.name === name;
  return { name, forms: showing(hearing[0], isAlike).map(({ form }) => form) };
}

/** Thrown where a diagnosis would have to hear new witnesses, and may not. */
export class Unheard extends Error {}

export class Witnesses {
  /** Testimony is kept for the whole run, so a target that earlier cases may have spoilt must give none. */
  mayHearNew = true;
  private readonly refusals = new Map<Form, Sighting | undefined>();
  private readonly testimonies = new Map<string, Promise<Testimony>>();
  /** The cases of a testimony that was cut short, and what those that ran have shown. */
  private readonly unfinished = new Map<string, Map<Subject, Statement | null | undefined>>();

  constructor(
    private readonly observer: Observer,
    private readonly mode: Mode,
  ) {}

  /** Undefined unless the symptom is widespread in the scope. */
  async confirm(scope: Scope, sighting: Sighting, need?: Trait): Promise<Confirmation | undefined> {
    const { symptom } = sighting;
    const condition = { need, vector: this.endingOfWitnesses(sighting, need) };
    const isSampled = need
      ? isTelling(need)
      : scope.isUnit && (needsFault(symptom.name) || (isFloatPattern(symptom.name) && scope !== ALL));
    if (isSampled) {
      const hearing = await this.askSample(scope, condition);
      const confirmation = confirmationFrom(hearing, scope, sighting, need);
      // The basic instructions may have it more often than most, but not if no case of the sample has it at all.
      const [sample] = hearing;
      const isHopeless =
        sample.length >= CASES.telling && showing(sample, ({ name }) => name === symptom.name).length === 0;
      if (confirmation || isHopeless || (need && isSpelling(need))) return confirmation;
    }
    return confirmationFrom(await this.askBasics(scope, condition, symptom), scope, sighting, need);
  }

  private endingOfWitnesses({ subject, symptom }: Sighting, need?: Trait): Condition['vector'] {
    const commonestFault = this.mode.paged ? Vector.PF : Vector.GP;
    if (!need) return needsFault(symptom.name) ? commonestFault : undefined;
    if (isSpelling(need) || need.kind === 'context') return undefined;
    // A refused address may lie behind the page fault of another operand. Its witnesses have no such operand.
    const isHidden = need.isAssumed && !need.isRoute && subject.vector === Vector.PF;
    return isHidden ? Vector.GP : (subject.vector ?? null);
  }

  /** The target's #UD for a plain case of a form, if it gives one. */
  async refusalOf(form: Form): Promise<Sighting | undefined> {
    if (form.invalid || form.set === 'system') return undefined;
    if (this.refusals.has(form)) return this.refusals.get(form);
    const condition = { need: form.reserved ? RESERVED_OPCODE : undefined, vector: null };
    const [plain] = witnessCases(this.mode, [form], false, this.observer.pair.unmodelled, condition, 1);
    const sightings = plain ? sightingsIn(await this.observer.observe(plain)) : [];
    this.refusals.set(
      form,
      sightings.find(({ symptom }) => symptom.name === FALSE_UD),
    );
    return this.refusals.get(form);
  }

  /** What some cases of the scope's instructions show. */
  sampleOf(scope: Scope, condition: Condition, wanted: number): Promise<Testimony> {
    const isMember = (form: Form): boolean =>
      scope.includes(form) &&
      (scope !== ALL || form.unit === 'integer') &&
      (form.set !== 'system' || scope.level === 'family' || scope.isOfSystem === true);
    return this.testimonyOf(`${scope.level} ${scope.name}`, () => FORMS.filter(isMember), condition, wanted);
  }

  private async askSample(scope: Scope, condition: Condition): Promise<Hearing> {
    const wanted = condition.need ? (scope.level === 'family' ? CASES.ofFamily : CASES.ofGroup) : CASES.withoutNeed;
    const share = condition.need ? SHARE.ofCases : SHARE.withoutNeed;
    // Each family has its own order of doing things, so two that a fault catches halfway may be two bugs.
    const leastSpread = !condition.need && condition.vector ? 3 : 2;
    const testimony = await this.sampleOf(scope, condition, wanted);
    const isWidespread = (test: Test): boolean => {
      const statements = showing(testimony, test);
      return spreadOf(scope, statements) >= leastSpread && statements.length >= testimony.length * share;
    };
    return [testimony, isWidespread];
  }

  private async askBasics(scope: Scope, condition: Condition, symptom: Symptom): Promise<Hearing> {
    const isPlain = !condition.need && condition.vector === undefined;
    const wanted = scope.level === 'group' && isPlain ? CASES.eachBasic : CASES.eachBasic / 2;
    const ask = (stem: string): Promise<Testimony> => {
      const forms = formsOfStem(stem).filter((form) => scope.includes(form));
      return this.testimonyOf(`${stem} ${forms[0]?.id} ${forms.length}`, () => forms, condition, wanted);
    };
    const heard = (await allDone(scope.witnesses.map(ask))).filter((testimony) => testimony.length > 0);
    const isWidespread = (test: Test): boolean => {
      // An instruction that the target lacks speaks neither for nor against another symptom.
      const testimonies = test({ name: FALSE_UD }) ? heard : heard.filter((testimony) => !isOfMissing(testimony));
      const byStem = testimonies.map((testimony) => showing(testimony, test));
      // Once may be a bug of its own, unless every witness has it.
      const least = byStem.every((statements) => statements.length > 0) ? 1 : 2;
      const shown = byStem.filter((statements) => statements.length >= least);
      // An instruction whose flags are wrong all over now and then has just one of them wrong.
      const isGarbled = (statements: Statement[]): boolean =>
        showing(testimonies[byStem.indexOf(statements)], ({ name }) => name === MANY_FLAGS).length > statements.length;
      const sure = shown.length * 2 >= testimonies.length ? shown : shown.filter((one) => !isGarbled(one));
      const spread = scope === ALL ? spreadOf(scope, sure.flat()) : sure.length;
      // Each kind of operation has its own rule for these, so two wrong rules must not add up to a bug of all.
      const isOwnFlag = scope === ALL && isPlain && OWN_FLAGS.includes(symptom.name);
      const share = scope.mixesBranches || isOwnFlag ? SHARE.ofMixedBasics : SHARE.ofBasics;
      const fewest = scope === ALL && !condition.need ? Math.min(LEAST_OF_ALL, testimonies.length) : 0;
      return spread >= 2 && sure.length >= Math.max(fewest, testimonies.length * share);
    };
    return [heard.flat(), isWidespread];
  }

  private testimonyOf(
    name: string,
    formsOf: () => readonly Form[],
    condition: Condition,
    wanted: number,
  ): Promise<Testimony> {
    const key = `${name} ${wanted} ${(condition.need ?? condition.due)?.name} ${condition.vector}`;
    const known = this.testimonies.get(key);
    if (known) return known;
    if (!this.mayHearNew) return Promise.reject(new Unheard());
    const testimony = this.hear(key, () => this.casesOf(formsOf(), condition, wanted), condition);
    this.testimonies.set(key, testimony);
    testimony.catch(() => this.testimonies.delete(key));
    return testimony;
  }

  private casesOf(members: readonly Form[], condition: Condition, wanted: number): Subject[] {
    const { mode } = this;
    const { unmodelled } = this.observer.pair;
    const sides = [this.observer.pair.target.traits, this.observer.pair.reference.traits];
    const canRun = (form: Form): boolean =>
      existsIn(form, mode) &&
      cpuHasForm(unmodelled.cpu, form) &&
      sides.every((side) => !reasonAgainst(side, form, mode));
    const forms = members.filter((form) => canRun(form) && !form.invalid && !form.reserved);
    const needsSystem = forms[0]?.set === 'system' || condition.need?.isOfSystem === true;
    const isPrivileged = !condition.isUnprivileged && needsSystem && sides.every(({ system }) => system);
    return forms.length > 0 ? witnessCases(mode, forms, isPrivileged, unmodelled, condition, wanted) : [];
  }

  private async hear(key: string, casesOf: () => Subject[], condition: Condition): Promise<Testimony> {
    const heard = this.unfinished.get(key) ?? new Map(casesOf().map((subject) => [subject, undefined]));
    this.unfinished.set(key, heard);
    const run = async (subject: Subject): Promise<unknown> =>
      heard.get(subject) !== undefined || heard.set(subject, await this.statementOf(subject, condition));
    const cases = [...heard.keys()];
    await allDone(cases.slice(0, CASES.first).map(run));
    // Each hang costs seconds, and each crash a restart.
    const first = cases.slice(0, CASES.first).map((subject) => heard.get(subject)?.symptoms[0]?.name);
    if (!first.includes('hang') && !first.every((name) => name === 'crash')) await allDone(cases.map(run));
    this.unfinished.delete(key);
    return [...heard.values()].filter((statement) => statement !== undefined && statement !== null);
  }

  /** Null if the case says nothing: it cannot be compared, or goes gravely wrong with or without the need. */
  private async statementOf(witness: Subject, { need }: Condition): Promise<Statement | null> {
    const first = await this.observer.observe(witness);
    // A crash or a hang is too dear to repeat.
    const subject = first.symptoms.some(({ severity }) => severity !== 'crash')
      ? withPlainOperands(witness, need)
      : witness;
    if (!subject) return null;
    const { verdict, symptoms } = subject === witness ? first : await this.observer.observe(subject);
    if (verdict.kind === 'skipped' || !subject.form) return null;
    const isTestable = need && symptoms.length > 0 && symptoms[0].name !== 'hang';
    const remaining = isTestable ? await this.symptomsWithout(need, subject, subject.form) : [];
    if (!remaining) return null;
    if (remaining.some(({ name }) => isWrongData(name) || isWrongEnding(name) || name === 'crash')) return null;
    const due = symptoms.filter(({ name }) => !remaining.some((other) => other.name === name));
    return {
      form: subject.form,
      symptoms: due.map(({ name, way, substitute, fields }) => ({ name, way, substitute, fields })),
    };
  }

  /** What goes wrong without the need too, and so is not its doing. Undefined if there is no telling. */
  private async symptomsWithout(need: Trait, subject: Subject, form: Form): Promise<Statement['symptoms'] | undefined> {
    const [plainer] = withoutTrait(subject, need);
    if (plainer) return (await this.observer.observe(plainer)).symptoms;
    const faults = subject.vector !== undefined;
    if (need.isAssumed || (need.kind === 'placement' && faults)) return [];
    if (need.kind === 'placement' || faults) return undefined;
    // Where it cannot be taken from this case, other cases of the form stand in.
    return this.plainSymptomsOf(form);
  }

  /** What a form gets wrong in some cases that have nothing unusual. */
  async plainSymptomsOf(form: Form): Promise<Statement['symptoms']> {
    const testimony = await this.testimonyOf(`form ${form.id}`, () => [form], { vector: null }, CASES.ofForm);
    return testimony.flatMap(({ symptoms }) => symptoms);
  }
}
