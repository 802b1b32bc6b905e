// The last part of a title: what the instructions do wrong. It starts with a verb in the plural.

import { faultName } from '../machine/faults.js';
import { needsOf, scopeOf, traitsNeededBy } from './cause.js';
import { listed, MOST_NAMED, shortNameOf, WRONG_ADDRESS, WRONG_RESULTS, WRONGLY_DECODED } from './claim.js';
import type { Diagnosis } from './diagnosis.js';
import { ALL, PRIVILEGED } from './kin.js';
import { LATER_FAULT, LATER_INSTRUCTION } from './sequence.js';
import {
  ANY,
  FALSE_UD,
  isPartOfResult,
  MANY_FLAGS,
  MISSING_FAULT,
  NO_EXCEPTION_FLAGS,
  RESULT,
  RIP_AT_FAULT,
  UNCOVERED,
} from './symptom.js';
import { OVERLONG } from './traits/encoding.js';
import { CODE_PLACES, faultBeforeFetch } from './traits/fetch.js';
import { traitNamed } from './traits/index.js';
import { REFUSED_ADDRESSES } from './traits/placement.js';
import type { Trait, TraitKind } from './traits/trait.js';
import type { Overview } from './variety.js';

const IN_GENERAL: Partial<Record<TraitKind, string>> = { encoding: WRONGLY_DECODED, address: WRONG_ADDRESS };

/** For a check that a group leaves out, or an exception that it raises wrongly. */
function deedOfException(diagnosis: Diagnosis, { isUniform }: Overview): string | undefined {
  const { cause, symptom, verdict } = diagnosis;
  if (scopeOf(cause) === PRIVILEGED) return 'do not raise #GP in ring 3';
  if (cause.symptom === RIP_AT_FAULT && cause.level === 'group' && !isUniform)
    return 'raise exceptions at the wrong RIP';
  const [need] = traitsNeededBy(cause);
  const isOfGroup = cause.level === 'group' && cause.symptom === symptom.name;
  const early = isOfGroup && need ? faultBeforeFetch(diagnosis, need) : undefined;
  if (early !== undefined) return `raise their own ${faultName(early)} before they are wholly fetched`;
  const due = verdict.expected.kind === 'ran' ? verdict.expected.fault : undefined;
  if (!due) return undefined;
  const swap = `raise ${symptom.substitute} instead of ${faultName(due.vector)}`;
  if (isOfGroup && scopeOf(cause) === ALL && !need && symptom.substitute) return swap;
  if (cause.symptom !== MISSING_FAULT) return undefined;
  if (!REFUSED_ADDRESSES.includes(need)) return `do not raise ${faultName(due.vector)}`;
  // A refused address gives one fault or the other, as its segment happens to be.
  return isUniform && ['#GP', '#SS'].includes(symptom.substitute ?? '')
    ? swap
    : 'do not raise the #GP or #SS that is due';
}

/** A bit that has gone wrong both ways is just wrong. */
function phraseOf({ symptom: { phrase }, cause: { ways = [], fields = [], symptom, scope } }: Diagnosis): string {
  const few = fields.length > 0 && fields.length <= MOST_NAMED && listed(fields.map(shortNameOf));
  if (few && symptom === MANY_FLAGS) return `get ${few} wrong`;
  if (few && scope === ALL.name) return phrase.replace(/^leave (registers|the flags) /, `leave ${few} `);
  return ways.length > 1 ? phrase.replace(/^(?:leave|set|clear) (\S+) (?:set|clear|wrongly)$/, 'get $1 wrong') : phrase;
}

/** What is refused in every plain case is reported as missing instead. Of a group, only some members lack a size. */
function isRefusedAtTimes({ cause, subject }: Diagnosis): boolean {
  if (cause.symptom !== FALSE_UD || subject.vector !== undefined) return false;
  const needs = needsOf(cause);
  return cause.level === 'group' ? needs.every((need) => traitNamed(need)?.kind === 'value') : needs.length === 0;
}

/** The registers that a wide bug spoils, where they say more than its instructions do. */
function registersToBlame({ cause }: Diagnosis, { register }: Overview): string | undefined {
  // The same register in every case is likely to be one that the target uses for itself.
  if (cause.level === 'group') return register?.toUpperCase();
  const isOnePlace = cause.level === 'target' && cause.symptom === RESULT && cause.parts?.length === 1;
  return isOnePlace ? cause.parts[0].toUpperCase().replace(/^(ST|K|[XYZ]?MM)$/, '$1 registers') : undefined;
}

/** For a cause that its instructions' own cases must describe. */
function deedAsSeen(diagnosis: Diagnosis, overview: Overview): string {
  const { isUntypical, isUniform } = overview;
  const { symptom, cause } = diagnosis;
  const needs = needsOf(cause);
  const need = cause.symptom === ANY ? traitNamed(needs[0]) : undefined;
  if (need === OVERLONG && symptom.name === FALSE_UD && (diagnosis.subject.form?.invalid ?? true))
    return 'raise #UD instead of #GP if they are invalid too';
  // In a group, or at a wrong address, what the one case shows is only one of the ways in which it goes wrong.
  // An implied operand has no address to work out, and what is kept of a register is not fetched.
  const isMisaddressed =
    need?.kind === 'address' && diagnosis.subject.instruction?.usesMemory === true && !isPartOfResult(symptom.name);
  const isWide = need !== undefined && (cause.level === 'group' || isMisaddressed);
  const isPlainEnough = symptom.name === FALSE_UD || need === OVERLONG || CODE_PLACES.includes(need as Trait);
  if (isWide && isPlainEnough && !isUntypical) return symptom.phrase;
  if (isRefusedAtTimes(diagnosis)) return `${symptom.phrase} in some cases`;
  const registers = registersToBlame(diagnosis, overview);
  if (registers) return `get ${registers} wrong`;
  if (isUniform) return phraseOf(diagnosis);
  if (need && (isWide || isUntypical)) return need.deed ?? IN_GENERAL[need.kind] ?? WRONG_RESULTS;
  return cause.symptom === RESULT && (cause.level === 'group' || isUntypical) ? WRONG_RESULTS : phraseOf(diagnosis);
}

/** Where no guess explains it. */
export function deedOf(diagnosis: Diagnosis, overview: Overview): string {
  const { symptom, cause } = diagnosis;
  const needs = needsOf(cause);
  if (needs.includes(LATER_FAULT)) return symptom.phrase.replace('at a fault', 'when a later instruction faults');
  if (needs.includes(LATER_INSTRUCTION)) return `make a later instruction ${symptom.phrase.replace(/^do /, '')}`;
  if (cause.symptom === UNCOVERED) return 'now reach a bug that both builds have in other cases';
  if (cause.symptom === NO_EXCEPTION_FLAGS) return 'do not set the flags of most exceptions';
  return deedOfException(diagnosis, overview) ?? deedAsSeen(diagnosis, overview);
}
