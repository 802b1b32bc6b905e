// Puts a case down to a cause that is known already, without asking the target.

import { type Cause, goesWay, needsOf, needsProgram, reaches, scopeOf } from './cause.js';
import { ALL, type Scope } from './kin.js';
import type { Sighting } from './observer.js';
import { hasFeature } from './programs/features.js';
import { singleStepsOf } from './steps.js';
import type { Subject } from './subject.js';
import {
  ANY,
  isUnraised,
  isWrongData,
  isWrongEnding,
  keyOf,
  MISSING_FAULT,
  NO_EXCEPTION_FLAGS,
  type Symptom,
} from './symptom.js';
import { TRAITS, traitNamed } from './traits/index.js';
import type { Trait } from './traits/trait.js';

/** A case with one of these may have a bug of its own, although its instruction has a known one with the same symptom. */
const DISTINGUISHING = TRAITS.filter(({ kind }) => kind !== 'value');
const FIRST_RECHECK = 16;
const PROGRAM_GROUPS = 16;

interface Known {
  readonly id: string;
  readonly cause: Cause;
  readonly scope: Scope;
  readonly needs: readonly Trait[];
}

/** A cause that experiments have found in one instruction, with one symptom. */
interface Proven {
  known: Known;
  /** The traits of the cases that were looked into. */
  readonly traitsMet: Set<Trait>;
  sightings: number;
  nextRecheck: number;
}

type Looks = Pick<Symptom, 'name' | 'way' | 'severity' | 'fields'>;

const isWide = ({ scope }: Known): boolean => scope.level === 'group' || scope.level === 'target';
const fitsAll = ({ scope }: Known): boolean => scope === ALL || scope.level === 'target';

function isWithinReach({ scope, needs }: Known, subject: Subject): boolean {
  const isInScope = subject.form ? scope.includes(subject.form) : scope === ALL && needs.length > 0;
  return isInScope && needs.every((need) => need.has(subject));
}

function fits(known: Known, subject: Subject, { name, way, severity, fields }: Looks): boolean {
  const { cause, scope } = known;
  if (cause.symptom === NO_EXCEPTION_FLAGS)
    return isUnraised({ name, way }) && subject.form !== undefined && scope.includes(subject.form);
  const isSymptom =
    cause.symptom === ANY || (cause.symptom === MISSING_FAULT && subject.vector !== undefined)
      ? severity !== 'crash'
      : cause.symptom === name && goesWay(cause, way);
  return isSymptom && reaches(cause, fields) && isWithinReach(known, subject);
}

function knownOf(id: string, cause: Cause): Known | undefined {
  const scope = scopeOf(cause);
  const needs = needsOf(cause).map(traitNamed);
  return scope && !needs.includes(undefined) ? { id, cause, scope, needs: needs as Trait[] } : undefined;
}

/** In a program, one instruction's bug reaches the end as any symptom. A cause that fits every instruction says too little. */
function fitsSome(known: Known, subject: Subject, symptom: Looks): boolean {
  const spreads = subject.isProgram && (!fitsAll(known) || known.needs.length > 0) && symptom.severity !== 'crash';
  const taken = spreads ? { ...known, cause: { ...known.cause, symptom: ANY } } : known;
  return singleStepsOf(subject).some((step) => fits(taken, step, symptom));
}

function fitsProgram(cause: Cause, subject: Subject, { name, severity }: Looks): boolean {
  const isSymptom = cause.symptom === ANY ? severity !== 'crash' : cause.symptom === name;
  const hasInstruction =
    cause.level !== 'family' || subject.pieces.some((one) => one.instruction?.form.family === cause.scope);
  return subject.isProgram && isSymptom && hasInstruction && needsOf(cause).every((need) => hasFeature(subject, need));
}

/** Whether a case has all that a cause needs to give this symptom. */
export function couldExplain(cause: Cause, subject: Subject, symptom: Looks): boolean {
  if (needsProgram(cause)) return fitsProgram(cause, subject, symptom);
  const known = knownOf('', cause);
  return known !== undefined && fitsSome(known, subject, symptom);
}

/** Whether a case of one instruction is in a cause's scope and has its needs, whatever it may then show. */
export function hasAllNeeds(cause: Cause, subject: Subject): boolean {
  const known = knownOf('', cause);
  return known !== undefined && isWithinReach(known, subject);
}

/** Cases with one key are likely to have one cause, so only one of them is looked into at a time. */
export function groupKeyOf({ subject, symptom }: Sighting): string {
  // No two programs are alike, so they are only spread over a few groups.
  if (subject.isProgram) return `program ${subject.setup.code.length % PROGRAM_GROUPS} ${symptom.severity}`;
  const stems =
    subject.pieces.length === 1 ? subject.form?.stem : subject.pieces.map(({ instruction }) => instruction?.form.stem);
  return `${stems} ${keyOf(symptom)}`;
}

export class Recogniser {
  private readonly known = new Map<string, Known>();
  private readonly ofPrograms = new Map<string, Cause>();
  private readonly proven = new Map<string, Proven[]>();
  /** Those of `known` that a whole group has in any case, which is all that a diagnosis would look at. */
  private pervasive: Known[] = [];

  learn(id: string, cause: Cause): Known | undefined {
    if (needsProgram(cause)) this.ofPrograms.set(id, cause);
    const known = knownOf(id, cause);
    if (!known) return undefined;
    this.known.set(id, known);
    const isTelling =
      !isWrongData(cause.symptom) &&
      !isWrongEnding(cause.symptom) &&
      cause.symptom !== 'crash' &&
      !cause.symptom.startsWith('#');
    if (isWide(known) && known.needs.length === 0 && isTelling)
      this.pervasive = [...this.pervasive.filter((other) => other.id !== id), known];
    return known;
  }

  /** Notes what experiments have found in one case. */
  prove(sighting: Sighting, id: string, cause: Cause): void {
    const known = this.learn(id, cause);
    if (!known || sighting.subject.pieces.length > 1) return;
    const key = groupKeyOf(sighting);
    const list = this.proven.get(key) ?? [];
    const proven = list.find((one) => one.known.id === id) ?? {
      known,
      traitsMet: new Set(),
      sightings: 0,
      nextRecheck: FIRST_RECHECK,
    };
    proven.known = known;
    if (!list.includes(proven))
      this.proven.set(
        key,
        [...list, proven].sort((a, b) => b.known.needs.length - a.known.needs.length),
      );
    for (const trait of isWide(known) ? [] : DISTINGUISHING)
      if (trait.has(sighting.subject)) proven.traitsMet.add(trait);
  }

  forget(id: string): void {
    this.known.delete(id);
    this.ofPrograms.delete(id);
    this.pervasive = this.pervasive.filter((known) => known.id !== id);
    for (const [key, list] of this.proven)
      this.proven.set(
        key,
        list.filter(({ known }) => known.id !== id),
      );
  }

  /** The id of a cause that has been proven in cases just like this one. Now and then it says no, to have it checked. */
  recognise(sighting: Sighting): string | undefined {
    const { subject, symptom } = sighting;
    const steps = singleStepsOf(subject);
    const pervasive = this.pervasive.find((known) => steps.some((step) => fits(known, step, symptom)));
    if (pervasive || subject.pieces.length > 1) return pervasive?.id;
    const isFamiliar = ({ known, traitsMet }: Proven): boolean =>
      known.needs.every((need) => need.has(subject)) &&
      reaches(known.cause, symptom.fields) &&
      (isWide(known) || DISTINGUISHING.every((trait) => traitsMet.has(trait) || !trait.has(subject)));
    const proven = this.proven.get(groupKeyOf(sighting))?.find(isFamiliar);
    if (!proven || ++proven.sightings < proven.nextRecheck) return proven?.known.id;
    proven.nextRecheck *= 4;
    return undefined;
  }

  /** Whether a case has all that is needed by a bug which can show as anything, other than the one with this id. */
  hasRival({ subject, symptom }: Sighting, id: string): boolean {
    const isRival = (known: Known): boolean =>
      known.id !== id && known.cause.symptom === ANY && fitsSome(known, subject, symptom);
    return [...this.known.values()].some(isRival);
  }

  /** The id of any known cause that the case could have, for when there is no time to find out. */
  guess({ subject, symptom }: Sighting): string | undefined {
    const fitting = [...this.known.values()].filter((known) => fitsSome(known, subject, symptom));
    const rarityOf = ({ needs }: Known): number => needs.reduce((sum, { rarity }) => sum + rarity, 0);
    const ofProgram = [...this.ofPrograms].find(([, cause]) => fitsProgram(cause, subject, symptom));
    return fitting.sort((a, b) => rarityOf(b) - rarityOf(a))[0]?.id ?? ofProgram?.[0];
  }
}
