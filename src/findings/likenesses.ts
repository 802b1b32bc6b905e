// What makes findings look like one bug.

import { Vector } from '../machine/faults.js';
import { familyOfCause, needsOf, needsSequence, traitsNeededBy } from '../triage/cause.js';
import { VAGUE_DEEDS } from '../triage/claim.js';
import { type Scope, widerScopesOf } from '../triage/kin.js';
import {
  ANY,
  CONDITION_CODES,
  FALSE_UD,
  isExceptionFlag,
  isFloatPattern,
  isMissedFault,
  isWrongData,
  isWrongEnding,
  MANY_EXCEPTIONS,
  MISSING_FAULT,
  needsFault,
  RESULT,
  UPPER_PARTS,
} from '../triage/symptom.js';
import { STACK_FAULT } from '../triage/traits/control.js';
import { traitsOf } from '../triage/traits/index.js';
import { isSize, WIDE_VECTORS } from '../triage/traits/operands.js';
import { isSpelling, isTelling, type Trait } from '../triage/traits/trait.js';
import { VALUE_TRAITS } from '../triage/traits/values.js';
import { lastWordsOf, subjectOf } from './coverage.js';
import type { Finding } from './summary.js';

/** Findings with one key are related, if there are at least so many. A finding that the likeness says nothing of has no key. */
interface Likeness {
  readonly least: number;
  /** Fewer are enough where they are most of all the findings, since a target with few bugs has few coincidences. */
  readonly leastIfMost?: number;
  keyOf(finding: Finding): unknown[] | undefined;
}

/** From this rarity on, two causes are unlikely to need one kind of value by chance. */
const TELLING = 2;
/** Two unrelated families may each have a bug with one need. More than two suggest code that they share. */
export const MANY = 3;
/** A real emulator leaves an upper half unchanged in a few instructions, each for its own reason. */
const VERY_MANY = 5;
/** Up to three parts of FSW or MXCSR are often wrong, each for its own reason. */
const MOST_OF_WORD = 4;

export const familyOf = ({ cause }: Finding): string => familyOfCause(cause);

/** The need that says the most about a cause. */
export function triggerOf({ cause }: Finding): Trait | undefined {
  return traitsNeededBy(cause)
    .sort((a, b) => b.rarity - a.rarity || Number(a.isRounding ?? false) - Number(b.isRounding ?? false))
    .find(({ rarity, kind }) => rarity >= TELLING || kind !== 'value');
}

/** What minimizing could not take from a case is as good as a need. */
export const traitLeftIn = ({ minimized, case: shown }: Finding): Trait | undefined =>
  minimized ? traitsOf(subjectOf(shown)).find(({ rarity }) => rarity >= TELLING) : undefined;

/** The assertion that a target died of, or the words and lines of an exception. Addresses change from case to case. */
function placeOfDeath({ actual }: Finding): string | undefined {
  if (!('crashed' in actual)) return undefined;
  const lines = actual.crashed.startsWith('threw') && actual.crashed.match(/\w\.\w+:\d+/g);
  if (lines) return [lastWordsOf(actual), ...lines].join();
  return /: (.*assert.*)/i.exec(actual.crashed)?.[1].replace(/0x[0-9a-f]+/gi, '');
}

export const isSpecialFloat = (trait: Trait): boolean => VALUE_TRAITS.includes(trait);
/** An empty x87 register is read as a NaN. Where all instructions mishandle that, it is a bug of its own. */
export const actsAsSpecialFloat = (trait: Trait, { cause }: Finding): boolean =>
  isSpecialFloat(trait) || (trait === STACK_FAULT && cause.level !== 'group');
export const isSmallGroup = (scope: Scope | undefined): boolean => scope?.level === 'group' && !scope.isUnit;
export const isDeath = ({ severity }: Finding): boolean => severity === 'crash';
const deathOf = (finding: Finding): string | boolean => lastWordsOf(finding.actual) ?? isDeath(finding);
export const garbles = ({ cause: { symptom } }: Finding): boolean => symptom === ANY || isWrongData(symptom);

/** Neighbours in a family get values and flags wrong each in its own way, but their faults and status have one source. */
function hasCommonSource({ severity, cause: { level, symptom } }: Finding): boolean {
  const isVague = level === 'group' || symptom === ANY || symptom === MISSING_FAULT;
  return !isVague && (severity === 'fault' || severity === 'status');
}

/** A refused address gives #GP or #SS, as its segment happens to be. */
export function dueFaultOf({ case: shown }: Finding): number | undefined {
  const { vector } = subjectOf(shown);
  return vector === Vector.SS ? Vector.GP : vector;
}

export const LIKENESSES: Readonly<Record<string, Likeness>> = {
  'one line of the target fails': {
    least: 2,
    keyOf: (finding) => (placeOfDeath(finding) ? [placeOfDeath(finding)] : undefined),
  },
  'one family kills the target': {
    least: 2,
    keyOf: (finding) => (isDeath(finding) ? [familyOf(finding), deathOf(finding)] : undefined),
  },
  'one smallest case, with values that matter': {
    least: 2,
    keyOf({ cause, severity, minimized, case: { code, regs = {}, mem } }) {
      const isTelling = minimized && cause.level !== 'group' && Object.keys(regs).length > 0;
      return isTelling ? [severity, code, regs, mem] : undefined;
    },
  },
  'one family and one trigger': {
    least: 2,
    keyOf(finding) {
      const trigger = triggerOf(finding);
      const kind = trigger?.isRoute ? finding.cause.symptom : deathOf(finding);
      return trigger && [familyOf(finding), actsAsSpecialFloat(trigger, finding) || trigger.name, kind];
    },
  },
  'many flags of one family, wrong with the same needs': {
    least: MANY,
    keyOf(finding) {
      const needs = needsOf(finding.cause);
      if (finding.severity !== 'flags') return undefined;
      return needs.length > 0 ? [familyOf(finding), needs] : [finding.cause.level, finding.cause.scope];
    },
  },
  'one family among other instructions': {
    least: 2,
    keyOf: (finding) =>
      needsSequence(finding.cause) && finding.cause.level !== 'group' ? [familyOf(finding)] : undefined,
  },
  'one family and one symptom': {
    least: 2,
    keyOf: (finding) => (hasCommonSource(finding) ? [familyOf(finding), finding.cause.symptom] : undefined),
  },
  'two families, and the very same thing wrong with a fault': {
    least: 2,
    keyOf({ claim, cause }) {
      const isTelling = needsFault(cause.symptom) && (claim?.trigger || claim?.circumstance);
      return isTelling ? [claim] : undefined;
    },
  },
  'one family, and results wrong in one telling way': {
    least: 2,
    keyOf(finding) {
      const { claim, severity } = finding;
      const isTelling = claim !== undefined && severity === 'result' && !VAGUE_DEEDS.includes(claim.deed);
      return isTelling ? [familyOf(finding), claim] : undefined;
    },
  },
  'many families and one trigger': {
    least: MANY,
    leastIfMost: 2,
    keyOf(finding) {
      const trigger = triggerOf(finding);
      // Each operation has its own special cases, and its own code for each size.
      if (!trigger || (isSpecialFloat(trigger) && garbles(finding)) || isSize(trigger)) return undefined;
      const { symptom } = finding.cause;
      // An instruction that is misread can go wrong in any way, and a comparison's result is its condition codes.
      const isAnyWay = isSpelling(trigger) || garbles(finding) || symptom === CONDITION_CODES;
      const isUnchecked = symptom === MISSING_FAULT || isMissedFault(symptom);
      return [trigger.name, deathOf(finding), isAnyWay || (isUnchecked ? dueFaultOf(finding) : symptom)];
    },
  },
  'one trigger, whatever it leads to': {
    least: Number.POSITIVE_INFINITY,
    leastIfMost: MANY,
    keyOf(finding) {
      const trigger = triggerOf(finding) ?? traitLeftIn(finding);
      return trigger && !isSize(trigger) && !isDeath(finding) ? [trigger.name] : undefined;
    },
  },
  'wrong results in wide vectors alone': {
    least: Number.POSITIVE_INFINITY,
    leastIfMost: MANY,
    keyOf: (finding) =>
      garbles(finding) && traitsNeededBy(finding.cause).some((need) => WIDE_VECTORS.includes(need)) ? [] : undefined,
  },
  'many families refuse the same kind of operand': {
    least: MANY,
    keyOf: ({ cause }) => (cause.symptom === FALSE_UD && needsOf(cause).length > 0 ? [...needsOf(cause)] : undefined),
  },
  'one family, or all that have VEX, refuse many ways of spelling': {
    least: MANY,
    keyOf(finding) {
      const { actual, cause } = finding;
      const isRefused = 'fault' in actual && actual.fault?.name === '#UD' && traitsNeededBy(cause).some(isSpelling);
      return isRefused ? [subjectOf(finding.case).form?.vex || familyOf(finding)] : undefined;
    },
  },
  'one instruction and the same needs': {
    least: 2,
    keyOf: ({ cause, severity }) =>
      cause.level === 'instruction' && needsOf(cause).length > 0 && severity !== 'crash'
        ? [cause.scope, needsOf(cause)]
        : undefined,
  },
  'many families of one small group, and one flag': {
    least: MANY,
    keyOf(finding) {
      const group = widerScopesOf(subjectOf(finding.case).form).find(isSmallGroup);
      return group && finding.severity === 'flags' ? [group.name, finding.cause.symptom] : undefined;
    },
  },
  'many families, and float exceptions wrong under one setting': {
    least: MANY,
    keyOf({ cause }) {
      const settings = traitsNeededBy(cause).filter((need) => isTelling(need) && !isSpecialFloat(need));
      const setting = settings.find(({ kind }) => kind !== 'value') ?? settings[0];
      const isOfExceptions =
        isExceptionFlag(cause.symptom) || cause.symptom === MANY_EXCEPTIONS || cause.symptom.endsWith('#XM');
      return setting && isOfExceptions ? [setting.name] : undefined;
    },
  },
  'one check of the decoder, left out or made too early': {
    least: 2,
    keyOf(finding) {
      const [trigger, { actual }] = [triggerOf(finding), finding];
      const isOfDecoder = trigger?.kind === 'encoding' && finding.severity === 'fault' && 'fault' in actual;
      const due = dueFaultOf(finding);
      return isOfDecoder && due !== undefined ? [trigger.name, due, actual.fault?.name] : undefined;
    },
  },
  'one check that two groups leave out': {
    least: 2,
    keyOf: ({ cause }) =>
      cause.symptom === MISSING_FAULT && cause.level === 'group' ? [...needsOf(cause)] : undefined,
  },
  'one scope, whose results are wrong with no need': {
    least: 2,
    keyOf({ cause }) {
      const isWrongValue = cause.symptom === RESULT || isFloatPattern(cause.symptom);
      return isWrongValue && needsOf(cause).length === 0 ? [cause.level, cause.scope] : undefined;
    },
  },
  'very many families, and one fault raised wrongly': {
    least: VERY_MANY,
    leastIfMost: MANY,
    keyOf({ cause }) {
      const isPlain = traitsNeededBy(cause).every(({ kind }) => kind === 'value');
      return isPlain && cause.symptom !== FALSE_UD && isWrongEnding(cause.symptom) ? [cause.symptom] : undefined;
    },
  },
  'very many families, and one part of a register wrong': {
    least: VERY_MANY,
    leastIfMost: MANY,
    keyOf({ cause, severity }) {
      const isPart =
        severity === 'result' && cause.symptom !== ANY && !isWrongData(cause.symptom) && !isFloatPattern(cause.symptom);
      if (!isPart || traitsNeededBy(cause).some(({ kind }) => kind !== 'value')) return undefined;
      return UPPER_PARTS.includes(cause.symptom) ? [...UPPER_PARTS] : [cause.symptom];
    },
  },
  'many families, and the state wrong at one kind of float exception': {
    least: MANY,
    keyOf(finding) {
      const due = dueFaultOf(finding);
      return needsFault(finding.cause.symptom) && (due === Vector.MF || due === Vector.XM) ? [due] : undefined;
    },
  },
  'many parts of an address, each wrong in all instructions': {
    least: Number.POSITIVE_INFINITY,
    leastIfMost: MANY,
    keyOf: (finding) => (finding.cause.level === 'group' && triggerOf(finding)?.kind === 'address' ? [] : undefined),
  },
  'many families, and one part of the status always wrong': {
    least: MANY,
    keyOf({ cause, severity, case: shown }) {
      const isAlways = severity === 'status' && cause.level !== 'group' && needsOf(cause).length === 0;
      return isAlways ? [cause.symptom, cause.ways, subjectOf(shown).form?.unit] : undefined;
    },
  },
  'many families, and a flag that all of them compute alike': {
    least: MANY,
    keyOf: ({ cause }) =>
      /^rflags\.[PAZS]F$/.test(cause.symptom) && needsOf(cause).length === 0 ? [cause.symptom] : undefined,
  },
  'one group, and most of a status word always wrong': {
    least: MOST_OF_WORD,
    keyOf({ cause, severity, fields }) {
      const isAlways = severity === 'status' && cause.level === 'group' && needsOf(cause).length === 0;
      return isAlways ? [cause.scope, fields[0]?.split('.')[0]] : undefined;
    },
  },
  'many families, and one bit or the stack pointer wrong for one reason': {
    least: MANY,
    keyOf({ cause, fields }) {
      const isOnePlace = cause.ways !== undefined || fields.join() === 'rsp';
      return isOnePlace && needsOf(cause).length > 0 ? [fields, cause.ways, needsOf(cause)] : undefined;
    },
  },
};
