import { createHash } from 'node:crypto';
import { areUnlike } from '../oracle/last-words.js';
import { ALL, contains, formsOfStem, type Level, PROGRAM, type Scope, scopeNamed, usesIntegers } from './kin.js';
import { isFeature } from './programs/features.js';
import {
  ANY,
  areMostlyAmong,
  COUNTLESS_WAYS,
  isAboutMemoryFault,
  isOfManyExceptions,
  isPartOfResult,
  isWrongData,
  isWrongEnding,
  MANY_EXCEPTIONS,
  MANY_FLAGS,
  MISSING_FAULT,
  needsFault,
  RESULT,
  type Symptom,
} from './symptom.js';
import { traitNamed } from './traits/index.js';
import type { Trait } from './traits/trait.js';

/** What makes a finding one finding: where a symptom shows, and what it cannot do without. */
export interface Cause {
  /** An instruction, a family or a group, as `level` says. */
  readonly scope: string;
  /** Undefined in a file of version 0.1, whose causes cannot be compared with today's. */
  readonly level?: Level;
  readonly symptom: string;
  readonly when: { readonly needs?: readonly string[] };
  /** Not part of the id. The `way` of each of its symptoms so far, and the symptoms that have come with a wrong result. */
  readonly ways?: readonly string[];
  readonly followers?: readonly string[];
  /** Not part of the id. The mnemonics that are missing, or the fields that even a NOP changes. */
  readonly parts?: readonly string[];
  /** Not part of the id. For several wrong flags, or the state at a fault: what has been wrong in its plainest cases. */
  readonly fields?: readonly string[];
}

/** What further cases can add to a cause. */
export type Extent = Pick<Cause, 'ways' | 'followers' | 'parts' | 'fields'>;

export function causeIn(scope: Scope, symptom: string, needs: readonly string[] = []): Cause {
  return { scope: scope.name, level: scope.level, symptom, when: needs.length > 0 ? { needs } : {} };
}

/** What does not repeat has no cause in its own case, and may strike any instruction, so all of it is one finding. */
export const UNSTABLE: Cause = { scope: 'target', level: 'target', symptom: 'unstable', when: {} };

/** Its `ways` are the last words of its crashes, and the severities of its other cases. */
export const unstableWith = ({ severity, way }: Symptom): Cause => ({
  ...UNSTABLE,
  ways: [(severity === 'crash' && way) || severity],
});

/** An adapter answers as unsupported what it used to get right. No experiment can say more, so all of it is one finding. */
export const LOST_SUPPORT: Cause = { scope: 'target', level: 'target', symptom: 'unsupported', when: {} };
export const isLostSupport = ({ symptom }: Cause): boolean => symptom === LOST_SUPPORT.symptom;

/** An extension's instructions that the target does not implement. */
export const absenceOf = (extension: string, mnemonics: readonly string[]): Cause => ({
  scope: extension,
  level: 'group',
  symptom: 'missing',
  when: {},
  parts: mnemonics,
});
export const isAbsence = ({ symptom }: Cause): boolean => symptom === 'missing';

/** State that changes although the code does nothing. */
export const flawIn = (fields: readonly string[]): Cause => ({
  scope: 'target',
  level: 'target',
  symptom: 'state',
  when: {},
  parts: fields,
});
export const isFlaw = ({ symptom }: Cause): boolean => symptom === 'state';

/** One name for all the registers of a numbered kind, since instructions move a wrong value among them. */
export const placesOf = (fields: readonly string[]): string[] =>
  union(fields.map((field) => field.replace(/^(st|k|[xyz]?mm)\d+/, '$1')));

/** A bug that even a NOP shows, or that needs nothing, would fit every case. It explains only what is wrong in the same places. */
export function reaches(cause: Cause, wrong: readonly string[]): boolean {
  const { level, scope, symptom, parts, fields } = cause;
  const isSweeping = symptom === MANY_FLAGS || (scope === ALL.name && needsFault(symptom));
  if (fields && isSweeping && needsOf(cause).length === 0) return areMostlyAmong(placesOf(wrong), placesOf(fields));
  return level !== 'target' || !parts || placesOf(wrong).every((place) => parts.includes(place));
}

export const needsOf = (cause: Cause): readonly string[] => cause.when.needs ?? [];
export const traitsNeededBy = (cause: Cause): Trait[] => needsOf(cause).flatMap((name) => traitNamed(name) ?? []);
/** Only a program shows it. */
export const needsProgram = (cause: Cause): boolean => needsOf(cause).some(isFeature);
/** It needs something of other instructions, which no trait of one can say. */
export const needsSequence = (cause: Cause): boolean => needsOf(cause).some((need) => !traitNamed(need));
export const scopeOf = ({ level, scope }: Cause): Scope | undefined => level && scopeNamed(level, scope);

export const familyOfCause = ({ level, scope }: Cause): string =>
  level === 'instruction' ? (formsOfStem(scope)[0]?.family ?? scope) : scope;

/** A page fault that nothing about the operand's place accounts for comes from a wrong address. */
const goesAstray = (cause: Cause): boolean =>
  cause.symptom === 'false #PF' && traitsNeededBy(cause).every(({ kind }) => kind === 'value' || kind === 'address');

const LONGEST_SLUG = 32;

const slug = (text: string): string =>
  text
    .toLowerCase()
    .replace(/^rflags\.|\b(an?|the|its|that|has|is|of|at|prefix)\b/g, '')
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, LONGEST_SLUG)
    .replace(/^-|-$/g, '');

export function idOf(cause: Cause): string {
  const { scope, level, symptom } = cause;
  const needs = needsOf(cause);
  const isWide = level === 'family' || level === 'group';
  const key = JSON.stringify([scope, symptom, needs.toSorted(), ...(isWide ? [level] : [])]);
  const hash = createHash('sha256').update(key).digest('hex').slice(0, 4);
  return [slug(scope), slug(symptom === ANY || symptom === MISSING_FAULT ? needs[0] : symptom), hash]
    .filter(Boolean)
    .join('-');
}

const union = (one: readonly string[] = [], other: readonly string[] = []): string[] =>
  [...new Set([...one, ...other])].sort();

/** One cause, with all that two sightings of it have shown. */
export function pooled(one: Cause, other: Extent): Cause {
  const [ways, followers] = [union(one.ways, other.ways), union(one.followers, other.followers)];
  const parts = other.parts && { parts: union(one.parts, other.parts) };
  const fields = one.fields && { fields: union(one.fields, other.fields) };
  return { ...one, ...parts, ...fields, ...(ways.length > 0 && { ways }), ...(followers.length > 0 && { followers }) };
}

export function goesWay({ ways }: Cause, way: string | undefined): boolean {
  return !way || !ways || ways.some((known) => !areUnlike(known, way)) || ways.length >= COUNTLESS_WAYS;
}

function explainsSymptom(general: Cause, { symptom, ways = [], level, fields }: Cause): boolean {
  const isWide = general.level === 'group' || general.level === 'target';
  if (general.symptom === 'crash') return symptom === 'crash' && ways.every((way) => goesWay(general, way));
  if (general.symptom === symptom && fields && !reaches(general, fields)) return false;
  if (general.symptom === symptom)
    return !isWide || level === general.level || ways.every((way) => general.ways?.includes(way));
  if (symptom === 'crash' || symptom === 'hang') return false;
  if (general.symptom === ANY) return true;
  if (general.symptom === MANY_EXCEPTIONS) return isOfManyExceptions(symptom);
  if (isWide && level !== general.level) return false;
  if (goesAstray(general)) return isAboutMemoryFault(symptom);
  if (general.symptom === RESULT && (symptom === ANY || isWrongData(symptom) || isPartOfResult(symptom))) return true;
  // What is wrong only in certain cases may be a pointer, and lead out of bounds.
  if (general.symptom === RESULT && needsOf(general).length > 0 && /^false #(PF|GP|SS)$/.test(symptom)) return true;
  if (general.symptom === MANY_FLAGS) return symptom.startsWith('rflags') && reaches(general, [symptom]);
  const { followers = [] } = general;
  return (
    !isWide && (followers.includes(symptom) || (followers.includes(MANY_EXCEPTIONS) && isOfManyExceptions(symptom)))
  );
}

/** Whether a run may count one cause's cases under another, before it knows how many each has and in which instructions. */
export function absorbs(general: Cause, specific: Cause): boolean {
  const isPattern = general.symptom === RESULT && isPartOfResult(specific.symptom);
  return !isPattern && !isFollowerInMember(general, specific) && covers(general, specific);
}

/** Flags that go wrong with a family's results have also gone wrong alone, perhaps in members whose results never do. */
const isFollowerInMember = ({ level, symptom, followers }: Cause, specific: Cause): boolean =>
  level === 'family' && symptom === RESULT && followers?.includes(specific.symptom) === true;

/**
 * Whether `specific` is `general` met in a narrower way: in fewer instructions, or in a case that also had values
 * which could not be changed without losing the difference.
 */
export function covers(general: Cause, specific: Cause): boolean {
  if (general.parts || specific.parts) return general.symptom === specific.symptom && general.scope === specific.scope;
  if (needsProgram(general) || needsProgram(specific)) {
    const isAlike = general.symptom === specific.symptom && needsOf(general)[0] === needsOf(specific)[0];
    const isWider = general.scope === specific.scope || general.scope === PROGRAM.name;
    return isAlike && isWider && needsOf(general).length === needsOf(specific).length;
  }
  if (!explainsSymptom(general, specific)) return false;
  const [required, found] = [needsOf(general), needsOf(specific)];
  if (!required.every((need) => found.includes(need))) return false;
  // Moving an operand also moves what lies around it, on which a fault may depend.
  const byChance = isWrongEnding(general.symptom) || needsFault(general.symptom) ? ['value', 'placement'] : ['value'];
  const isChance = (need: string): boolean =>
    required.includes(need) || byChance.includes(traitNamed(need)?.kind ?? '');
  const garbles = general.symptom === ANY || general.symptom === MANY_FLAGS;
  if (!garbles && !found.every(isChance)) return false;
  const [outer, inner] = [scopeOf(general), scopeOf(specific)];
  if (!outer || !inner) return false;
  // A sequence gets a narrower scope only where an experiment has shown that other instructions will not do.
  if (outer === ALL && inner !== ALL && needsSequence(general)) return false;
  // Only integer instructions bear witness for all, and their wrong results say nothing of another unit's.
  const isOfIntegers = outer === ALL && required.length === 0 && isWrongData(general.symptom);
  return contains(outer, inner) && (!isOfIntegers || usesIntegers(inner));
}
