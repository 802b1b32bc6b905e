// What can be said of a finding's cause, in terms that can be held against another's.

import type { Form } from '../../isa/form.js';
import { Vector } from '../../machine/faults.js';
import { familyOfCause, scopeOf, traitsNeededBy } from '../../triage/cause.js';
import { VAGUE_DEEDS, WRONGLY_DECODED } from '../../triage/claim.js';
import { type Scope, widerScopesOf } from '../../triage/kin.js';
import { ANY, isMissedFault, isWrongData, MANY_FLAGS, MISSING_FAULT, UPPER_PARTS } from '../../triage/symptom.js';
import { STACK_FAULT } from '../../triage/traits/control.js';
import { traitsOf } from '../../triage/traits/index.js';
import type { Trait } from '../../triage/traits/trait.js';
import { VALUE_TRAITS } from '../../triage/traits/values.js';
import { lastWordsOf, subjectOf } from '../coverage.js';
import { REGRESSED } from '../regression.js';
import type { Finding } from '../summary.js';
import { type Kind, kindsOf } from './kinds.js';

/** From this rarity on, two causes are unlikely to need one kind of value by chance. */
const TELLING = 2;

/** A kind with no more families than this is likely to have one piece of code. */
const NARROW = 5;

export interface Portrait extends Pick<Finding, 'cause' | 'severity' | 'count'> {
  readonly scope: Scope | undefined;
  /** Undefined for a cause that a whole group has. */
  readonly family: string | undefined;
  /** The instruction of its case, and the groups that have that. */
  readonly form: Form | undefined;
  readonly groups: readonly Scope[];
  /** The narrow kinds that its case is of. */
  readonly kinds: readonly Kind[];
  /** Its minimized case, if some value in that matters. */
  readonly smallestCase: string | undefined;
  readonly needs: readonly Trait[];
  readonly trigger: Trait | undefined;
  readonly needsSpecialFloat: boolean;
  /** What its title says that its cases have, where that is no telling need. */
  readonly circumstance: string | undefined;
  /** What minimizing could not take from its case, which is nearly as good as a need. */
  readonly leftovers: readonly Trait[];
  /** With one name for the ways in which one thing can show. */
  readonly symptom: string;
  /** Its data is wrong in no telling pattern, and so it may go on to show as anything. */
  readonly garbles: boolean;
  /** What its title says that it does, if that is more than going wrong. */
  readonly tellingDeed: string | undefined;
  /** The mistakes that would give its answers, and the one of those that its title names. */
  readonly explanations: readonly string[];
  readonly mistake: string | undefined;
  readonly lastWords: string | undefined;
  readonly placeOfDeath: string | undefined;
}

/** The need that says the most about a cause. */
function triggerOf({ cause }: Finding): Trait | undefined {
  return traitsNeededBy(cause)
    .sort((a, b) => b.rarity - a.rarity || Number(a.isRounding ?? false) - Number(b.isRounding ?? false))
    .find(({ rarity, kind }) => rarity >= TELLING || kind !== 'value');
}

export const leftoversOf = ({ minimized, case: shown }: Finding): Trait[] =>
  minimized ? traitsOf(subjectOf(shown)) : [];

/** An empty x87 register is read as a NaN. Where all instructions mishandle that, it is a bug of its own. */
export const actsAsSpecialFloat = (trait: Trait, { cause }: Finding): boolean =>
  VALUE_TRAITS.includes(trait) || (trait === STACK_FAULT && cause.level !== 'group');

/** The assertion that a target died of, or the words and lines of an exception. Addresses change from case to case. */
function placeOfDeath({ actual }: Finding): string | undefined {
  if (!('crashed' in actual)) return undefined;
  const lines = actual.crashed.startsWith('threw') && actual.crashed.match(/\w\.\w+:\d+/g);
  if (lines) return [lastWordsOf(actual), ...lines].join();
  return /: (.*assert.*)/i.exec(actual.crashed)?.[1].replace(/0x[0-9a-f]+/gi, '');
}

function symptomOf({ cause: { symptom, fields }, case: shown }: Finding): string {
  if (symptom === MANY_FLAGS) return `${symptom} ${fields}`;
  if (UPPER_PARTS.includes(symptom)) return UPPER_PARTS[0];
  if (symptom !== MISSING_FAULT && !isMissedFault(symptom)) return symptom;
  // A refused address gives #GP or #SS, as its segment happens to be.
  const { vector } = subjectOf(shown);
  return `${MISSING_FAULT} ${vector === Vector.SS ? Vector.GP : vector}`;
}

function smallestCaseOf({ minimized, cause, case: { code, regs = {}, mem } }: Finding): string | undefined {
  const isTelling = minimized && cause.level !== 'group' && Object.keys(regs).length > 0;
  return isTelling ? JSON.stringify([code, regs, mem]) : undefined;
}

export function portraitOf(finding: Finding): Portrait {
  const { cause, severity, count, claim, explanations = [], actual } = finding;
  const trigger = triggerOf(finding);
  const namedInstead = !trigger && claim?.trigger ? claim.trigger : undefined;
  const deed = claim?.deed.replace(REGRESSED, '');
  const { form, instruction } = subjectOf(finding.case);
  return {
    cause,
    severity,
    count,
    scope: scopeOf(cause),
    family: cause.level === 'group' ? undefined : familyOfCause(cause),
    form,
    groups: widerScopesOf(form).filter(({ level }) => level === 'group'),
    kinds:
      instruction && cause.level !== 'group' ? kindsOf(instruction).filter(({ families }) => families <= NARROW) : [],
    smallestCase: smallestCaseOf(finding),
    needs: traitsNeededBy(cause),
    trigger,
    needsSpecialFloat: trigger !== undefined && actsAsSpecialFloat(trigger, finding),
    circumstance: claim?.circumstance ?? namedInstead,
    leftovers: leftoversOf(finding),
    symptom: symptomOf(finding),
    garbles: cause.symptom === ANY || isWrongData(cause.symptom),
    tellingDeed: deed === WRONGLY_DECODED || VAGUE_DEEDS.includes(deed ?? '') ? undefined : deed,
    explanations,
    mistake: explanations.find((explanation) => explanation === deed),
    lastWords: lastWordsOf(actual),
    placeOfDeath: placeOfDeath(finding),
  };
}
