// The evidence that two findings are one bug. Each list is one question, and its first clue that holds gives the points.
// bench/grouping/README.md says where the points come from.

import { needsSequence } from '../../triage/cause.js';
import { WRONG_ADDRESS } from '../../triage/claim.js';
import { ALL, type Scope } from '../../triage/kin.js';
import {
  CONDITION_CODES,
  FALSE_UD,
  isAboutMemoryFault,
  isFloatPattern,
  MISSING_FAULT,
  needsFault,
  type Severity,
} from '../../triage/symptom.js';
import { isSize } from '../../triage/traits/operands.js';
import { isSpelling, type Trait } from '../../triage/traits/trait.js';
import { ENOUGH_CASES } from '../../triage/variety.js';
import type { Portrait } from './portrait.js';

/** It is asked of two findings in either order. */
type Test = (one: Portrait, other: Portrait) => boolean;
type TestOfOne = (one: Portrait) => boolean;
type Clue = readonly [words: string, points: number, holds: Test];

const FAR_RARER = 20;
const HARDLY_ANY = 2;

function same(valueIn: (one: Portrait) => unknown): Test {
  return (one, other) => valueIn(one) !== undefined && valueIn(one) === valueIn(other);
}

function both(test: TestOfOne): Test {
  return (one, other) => test(one) && test(other);
}

function shareGroup(test: (group: Scope) => boolean): Test {
  return (one, other) => one.groups.some((group) => test(group) && other.groups.includes(group));
}

const takesIn: Test = ({ scope }, { form }) => scope === ALL || (form !== undefined && scope?.includes(form) === true);

const WHERE: readonly Clue[] = [
  ['one smallest case', 14, same(({ smallestCase }) => smallestCase)],
  ['one instruction', 10, same(({ family, form }) => family && form?.stem)],
  ['one family', 9, same(({ family }) => family)],
  ['both in all instructions', 3, both(({ scope }) => scope === ALL)],
  ["in the other's small group", 10, (one, other) => one.scope?.isUnit === false && takesIn(one, other)],
  ['within a bug of a whole unit, as so many others are', 0, takesIn],
  ['one small group', 9, shareGroup(({ isUnit }) => !isUnit)],
  ['one narrow kind', 8, ({ kinds }, other) => kinds.some((kind) => other.kinds.includes(kind))],
  ['one unit', 5, shareGroup((group) => group !== ALL)],
  ['both of integers', 1, both(({ form }) => form?.unit === 'integer')],
];

function shareTrigger(test: (trigger: Trait, one: Portrait) => boolean): Test {
  return (one, other) => one.trigger !== undefined && other.needs.includes(one.trigger) && test(one.trigger, one);
}

const WHEN: readonly Clue[] = [
  ['both only among other instructions', 5, both(({ cause }) => needsSequence(cause))],
  ['one only among other instructions', -3, ({ cause }) => needsSequence(cause)],
  ['one route, which leads through much code', 0, shareTrigger(({ isRoute = false }) => isRoute)],
  ['one way of spelling', 14, shareTrigger(isSpelling)],
  ['one special float', 7, shareTrigger((_, { needsSpecialFloat }) => needsSpecialFloat)],
  ['one setting or place', 10, shareTrigger((trigger) => !isSize(trigger))],
  ['other special floats', 6, both(({ needsSpecialFloat }) => needsSpecialFloat)],
  ['one circumstance', 6, same(({ circumstance }) => circumstance)],
  ['one size', 9, ({ needs }, other) => needs.some((need) => isSize(need) && other.needs.includes(need))],
];

function shareSymptom(test: TestOfOne): Test {
  return same((one) => (!one.garbles && test(one) ? one.symptom : undefined));
}

function is(wanted: Severity): TestOfOne {
  return ({ severity }) => severity === wanted;
}

const isDeath = is('crash');
const isRefused: TestOfOne = ({ symptom }) => symptom === FALSE_UD;
const explains: Test = ({ mistake, count }, other) =>
  mistake !== undefined && count >= other.count && other.explanations.includes(mistake);

const WHAT: readonly Clue[] = [
  ['one line of the target fails', 25, same(({ placeOfDeath }) => placeOfDeath)],
  ['other last words', -6, (one, other) => isDeath(one) && isDeath(other) && one.lastWords !== other.lastWords],
  ['both kill the target', 9, both(isDeath)],
  ['only one kills the target', -14, isDeath],
  ['one mistake', 14, same(({ mistake }) => mistake)],
  ["the commoner one's mistake fits the other", 13, explains],
  ['other mistakes', -6, both(({ mistake }) => mistake !== undefined)],
  ['both are refused', 5, both(isRefused)],
  ['only one is refused', -6, (one, other) => isRefused(one) && !other.garbles],
  ['one check is left out', 8, shareSymptom(({ symptom }) => symptom.startsWith(MISSING_FAULT))],
  ['one thing is wrong at a fault', 13, shareSymptom(({ symptom }) => needsFault(symptom))],
  ['one false fault', 8, shareSymptom(is('fault'))],
  ['one flag', 10, shareSymptom(is('flags'))],
  ['the x87 condition codes, which each computes itself', 6, both(({ symptom }) => symptom === CONDITION_CODES)],
  ['one status bit', 12, shareSymptom(is('status'))],
  ['one pattern in floats', 5, shareSymptom(({ symptom }) => isFloatPattern(symptom))],
  ['one part of a register', 16, shareSymptom(is('result'))],
  ['both use a wrong address', 9, both(({ tellingDeed }) => tellingDeed === WRONG_ADDRESS)],
  ['one telling deed', 10, same(({ tellingDeed }) => tellingDeed)],
  ['both garble', 2, both(({ garbles }) => garbles)],
  ['other status bits', 4, both(is('status'))],
  ["it comes with the other's results", 8, ({ cause }, other) => cause.followers?.includes(other.symptom) === true],
  ['a wrong address may lead to it', 1, (one, other) => one.garbles && isAboutMemoryFault(other.cause.symptom)],
  ['wrong results in another pattern', 2, both(is('result'))],
];

const has = ({ needs, leftovers }: Portrait, need: Trait): boolean => needs.includes(need) || leftovers.includes(need);

/** Whether the case of `rare` could be one of the `common` bug's, which has happened to show in another way. */
export const couldStrayFrom: Test = (rare, common) =>
  takesIn(common, rare) && common.needs.every((need) => has(rare, need));

const isStray: Test = (rare, common) =>
  rare.count * FAR_RARER <= common.count && !isRefused(common) && couldStrayFrom(rare, common);

const HOW_OFTEN: readonly Clue[] = [
  ['a stray of a bug with needs', 10, (rare, common) => common.needs.length > 0 && isStray(rare, common)],
  ['a stray of a bug that any case could have', 0, isStray],
  [
    'as many cases, which are likely to be the same ones',
    3,
    same(({ count }) => (count >= ENOUGH_CASES ? count : undefined)),
  ],
  ['both have many cases', -2, both(({ count }) => count >= ENOUGH_CASES)],
  ['one has hardly any cases', 2, ({ count }) => count <= HARDLY_ANY],
];

const lacksNeedOf: Test = (one, other) => other.needs.some((need) => !isSize(need) && !has(one, need));

const WHAT_IS_LACKING: readonly Clue[] = [
  ['each lacks a need of the other', -3, (one, other) => lacksNeedOf(one, other) && lacksNeedOf(other, one)],
  ['one lacks a need of the other', -2, lacksNeedOf],
];

const isLone: TestOfOne = ({ cause }) => cause.level === 'instruction';

const HOW_WIDE: readonly Clue[] = [
  ['one scope', 0, same(({ scope }) => scope)],
  ['many cases of one instruction, and none of its kin', -5, (one) => isLone(one) && one.count >= ENOUGH_CASES],
  ['two instructions, and none of their kin', -3, both(isLone)],
];

const QUESTIONS = [WHERE, WHEN, WHAT, HOW_OFTEN, WHAT_IS_LACKING, HOW_WIDE];

export function pointsFor(one: Portrait, other: Portrait): number {
  let sum = 0;
  for (const clues of QUESTIONS) {
    const [, points = 0] = clues.find(([, , holds]) => holds(one, other) || holds(other, one)) ?? [];
    sum += points;
  }
  return sum;
}
