// A title comes from one case. These make it true of all the cases and causes that a finding has gathered.

import type { Form } from '../isa/form.js';
import { FORMS } from '../isa/table/index.js';
import { scopeOf, traitsNeededBy } from '../triage/cause.js';
import {
  type Claim,
  listed,
  MOST_NAMED,
  sentenceOf,
  WRONG_ADDRESS,
  WRONG_RESULTS,
  WRONGLY_DECODED,
} from '../triage/claim.js';
import { ALL, contains, familyScopeOf, formsOfStem, type Scope } from '../triage/kin.js';
import { type Severity, UPPER_PARTS } from '../triage/symptom.js';
import { EXCEPTION_DUE } from '../triage/traits/control.js';
import { CODE_PLACES } from '../triage/traits/fetch.js';
import { isSpelling, type Trait } from '../triage/traits/trait.js';
import { ENOUGH_CASES } from '../triage/variety.js';
import { subjectOf } from './coverage.js';
import type { Kind } from './kinds.js';
import { actsAsSpecialFloat, traitLeftIn } from './likenesses.js';
import type { Finding } from './summary.js';

type Claiming = Finding & { claim: Claim };

const DEEDS: Readonly<Record<Severity, string>> = {
  crash: 'crash or hang the target',
  result: WRONG_RESULTS,
  fault: 'get faults wrong',
  flags: 'get flags wrong',
  status: 'get the x87 or SSE status wrong',
};
/** These take in any symptom. */
const SWEEPING = [WRONGLY_DECODED, WRONG_ADDRESS, WRONG_RESULTS];
const ANY_UPPER_PART = new RegExp(UPPER_PARTS.join('|'));

/** Of a finding's cases, the share that its title need not be true of. */
const STRAY_SHARE = 0.1;
/** Among more instructions than this, one is no example of the rest. */
const MOST_WITH_EXAMPLE = 40;

/** Jcc, SETcc and CMOVcc each stand for so many mnemonics. */
const CONDITIONS = 16;
const LONGEST_TRIGGER = 110;

const BOTH_ENCODINGS = 'SSE and AVX';

/** These stand for bytes that are no instruction. */
const NAMELESS = ['invalid', 'unknown'];

const casesOf = (findings: readonly Finding[]): number => findings.reduce((sum, { count }) => sum + count, 0);
const distinct = <T>(items: readonly T[]): T[] => [...new Set(items)];
const hasClaim = (finding: Finding): finding is Claiming => finding.claim !== undefined;

function namesOf(mnemonics: readonly string[]): string {
  const names = mnemonics.filter((name) => !NAMELESS.includes(name)).map((name) => name.toUpperCase());
  if (names.length === 0) return 'Invalid encodings';
  return listed(names.length < mnemonics.length ? [...names, 'invalid encodings'] : names);
}

/** Whether it has been seen in only a few instructions, and looks of others are too few to say otherwise. */
function isInFew({ mnemonics, count, guessed = 0, guessedMnemonics = [] }: Finding): boolean {
  const mayBeWider = guessed * 2 >= count && guessedMnemonics.some((one) => !mnemonics.includes(one));
  return mnemonics.length <= MOST_NAMED && !mayBeWider;
}

/** A family is not blamed as a whole where many cases have shown the bug in only two or three of its instructions. */
function subjectAsSeen(scope: Scope, finding: Finding): string {
  const { mnemonics, count } = finding;
  const isFew = mnemonics.length > 1 && isInFew(finding) && count >= ENOUGH_CASES;
  const isSpared = (stem: string): boolean => !formsOfStem(stem).some(({ mnemonic }) => mnemonics.includes(mnemonic));
  const isPart = scope.level === 'family' && isFew && scope.witnesses.some(isSpared);
  return isPart ? namesOf(mnemonics) : scope.title;
}

/** Whether a scope says too much of a bug that has been seen in few instructions. */
function isTooWide(scope: Scope, { agreedBefore, mnemonics, count }: Finding, tried: ReadonlySet<string>): boolean {
  if (scope.level === 'instruction') {
    const all = distinct(formsOfStem(scope.name).map(({ mnemonic }) => mnemonic));
    return all.length >= CONDITIONS && count >= ENOUGH_CASES && mnemonics.every((one) => all.includes(one));
  }
  // A regression has the scope of the old bug that it resembles.
  if (agreedBefore) return true;
  // Witnesses with bugs of their own can make it pass for a bug of all their kin.
  const isSpared = (form: Form): boolean =>
    tried.has(form.mnemonic) && !mnemonics.includes(form.mnemonic) && scope.includes(form);
  return !scope.isUnit && count >= ENOUGH_CASES * 2 && FORMS.some(isSpared);
}

/** A target may have no AVX, or only its AVX may be wrong. */
function withEncodingsAsSeen(title: string, { mnemonics, guessedMnemonics = [], count }: Finding): string {
  if (count < ENOUGH_CASES * 2 || !title.startsWith(BOTH_ENCODINGS)) return title;
  const seen = new Set([...mnemonics, ...guessedMnemonics]);
  const [first, second] = distinct(FORMS.filter(({ mnemonic }) => seen.has(mnemonic)).map(({ vex }) => vex));
  return first !== undefined && second === undefined ? title.replace(BOTH_ENCODINGS, first ? 'AVX' : 'SSE') : title;
}

/** `tried` are the mnemonics that the run has had cases of. */
export const titleAsSeen = (finding: Finding, tried: ReadonlySet<string> = new Set()): string =>
  withEncodingsAsSeen(withScopeAsSeen(finding, tried), finding);

function withScopeAsSeen(finding: Finding, tried: ReadonlySet<string>): string {
  const scope = scopeOf(finding.cause);
  const { claim, mnemonics, title } = finding;
  if (!claim || !scope) return title;
  if (isInFew(finding) && isTooWide(scope, finding, tried))
    return sentenceOf(namesOf(mnemonics), claim, mnemonics.length === 1);
  return scope.level === 'family' ? sentenceOf(subjectAsSeen(scope, finding), claim) : title;
}

function withFamily(scope: Scope): Scope[] {
  const [form] = scope.level === 'instruction' ? formsOfStem(scope.name) : [];
  return form ? [scope, familyScopeOf(form)] : [scope];
}

/** One stem can have many mnemonics, as FXRSTOR has FXRSTOR64, or share its mnemonic, as MOV to CR does. */
function areBetterNamedByStem(mnemonics: readonly string[], scopes: readonly Scope[]): boolean {
  const stems = scopes.map(({ level, name }) => (level === 'instruction' ? formsOfStem(name) : []));
  const own = stems.flat().map(({ mnemonic }) => mnemonic);
  if (stems.some((forms) => forms.length === 0) || mnemonics.some((mnemonic) => !own.includes(mnemonic))) return false;
  return mnemonics.length > MOST_NAMED || scopes.some(({ name }) => name.includes('-'));
}

/** The first of some groups that has nearly all of the mnemonics, unless that is the group of all instructions. */
function groupOfMost(scopes: readonly Scope[], mnemonics: readonly string[]): Scope | undefined {
  return scopes.find((scope) => {
    if (scope.level !== 'group' || scope === ALL) return false;
    const own = new Set(FORMS.filter(scope.includes).map(({ mnemonic }) => mnemonic));
    return mnemonics.filter((mnemonic) => !own.has(mnemonic)).length <= mnemonics.length * STRAY_SHARE;
  });
}

function jointSubject(whole: Finding, scopes: readonly Scope[]): string {
  const { mnemonics } = whole;
  const common = scopes.flatMap(withFamily).find((outer) => scopes.every((inner) => contains(outer, inner)));
  if (common && scopes.includes(common) && common.level !== 'instruction') return subjectAsSeen(common, whole);
  const groups = distinct(scopes.map(({ title }) => title));
  const kinds = groups.flatMap((title) => /^(\w+) instructions$/.exec(title)?.[1] ?? []);
  if (kinds.length === groups.length && !common) return `${listed(kinds)} instructions`;
  if (groups.length <= MOST_NAMED && areBetterNamedByStem(mnemonics, scopes)) return listed(groups);
  if (mnemonics.length <= MOST_NAMED) return namesOf(mnemonics);
  if (common) return common.title;
  if (mnemonics.length > MOST_WITH_EXAMPLE) return groupOfMost(scopes, mnemonics)?.title ?? 'Many instructions';
  const shown = subjectOf(whole.case).form?.mnemonic ?? '';
  const example = mnemonics.includes(shown) ? shown : mnemonics[0];
  return `${example.toUpperCase()} and ${mnemonics.length - 1} other instructions`;
}

function jointTrigger(members: readonly Claiming[]): string {
  const triggers = distinct(members.map(({ claim }) => claim.trigger));
  if (triggers.length === 1) return triggers[0];
  const needs = members.map(({ cause }) => traitsNeededBy(cause));
  const isNeededByAll = (need: Trait): boolean =>
    members.every((member, at) => needs[at].includes(need) || traitLeftIn(member) === need);
  const common = distinct(needs.flat()).filter(isNeededByAll);
  if (common.length > 0) return `with ${listed(common.map(({ name }) => name))}`;
  const isUnhandled = ({ severity, case: shown }: Finding): boolean =>
    severity === 'crash' && EXCEPTION_DUE.has(subjectOf(shown));
  if (members.every(isUnhandled)) return `with ${EXCEPTION_DUE.name}`;
  if (members.every((member, at) => needs[at].some((need) => actsAsSpecialFloat(need, member))))
    return 'with special values';
  const either = `${triggers.slice(0, -1).join(', ')}, or ${triggers.at(-1)},`;
  // A hang is too dear to diagnose in full, so needs that its causes do not share are likely to be chance.
  if (members.some(({ cause }) => cause.symptom === 'hang')) return '';
  const isListable = triggers.length <= MOST_NAMED && triggers.every((trigger) => trigger.startsWith('with '));
  if (isListable && either.length <= LONGEST_TRIGGER) return either;
  return needs.every((some) => some.some(isSpelling)) ? 'with certain encodings' : '';
}

function isMisread({ cause }: Finding): boolean {
  const [need] = traitsNeededBy(cause);
  return need?.kind === 'encoding' && !CODE_PLACES.includes(need);
}

const needsPartOfAddress = ({ cause }: Finding): boolean => traitsNeededBy(cause)[0]?.kind === 'address';

function jointDeed(members: readonly Claiming[]): string {
  const deeds = distinct(members.map(({ claim }) => claim.deed));
  if (deeds.length === 1) return deeds[0];
  const ofUpperBits = distinct(deeds.map((deed) => deed.replace(ANY_UPPER_PART, 'the upper bits')));
  if (ofUpperBits.length === 1) return ofUpperBits[0];
  const [field, another] = distinct(members.flatMap(({ fields }) => fields));
  if (!another && field?.startsWith('rflags.')) return `get ${field.replace('rflags.', '')} wrong`;
  const severities = distinct(members.map(({ severity }) => severity));
  if (members.every(isMisread) && !severities.includes('crash')) return WRONGLY_DECODED;
  if (members.every(needsPartOfAddress) && !severities.includes('crash')) return WRONG_ADDRESS;
  const sweeping = SWEEPING.find((deed) => deeds.includes(deed));
  if (severities.length === 1) return (severities[0] === 'result' && sweeping) || DEEDS[severities[0]];
  return sweeping ?? 'go wrong in several ways';
}

/** The deed of one member, if that mistake explains them all. */
function commonExplanation(members: readonly Claiming[]): string | undefined {
  const deeds = members.map(({ claim }) => claim.deed);
  return deeds.find((deed) => members.every(({ explanations }) => explanations?.includes(deed)));
}

/** The members that have nearly all the cases. A stray one would make the title vaguer, and no truer of most. */
function mainOf(members: readonly Finding[]): Finding[] {
  const strays = new Set<Finding>();
  let spare = casesOf(members) * STRAY_SHARE;
  for (const member of members.toSorted((a, b) => a.count - b.count)) {
    spare -= member.count;
    if (spare > 0) strays.add(member);
  }
  return members.filter((member) => !strays.has(member));
}

/** For `whole`, which has the cases of all that are `joined`, and is shown by the first. */
export function jointTitle(whole: Finding, joined: readonly Finding[], kind?: Kind): string {
  const members = mainOf(joined);
  const scopes = members.flatMap(({ cause }) => scopeOf(cause) ?? []);
  if (members.length === 1 && !kind) return titleAsSeen(members[0] === joined[0] ? whole : members[0]);
  if (!members.every(hasClaim)) return titleAsSeen(whole);
  const [circumstance, another] = distinct(members.map(({ claim }) => claim.circumstance ?? ''));
  const trigger = jointTrigger(members);
  const claim = {
    trigger,
    circumstance: another === undefined && !trigger.endsWith(',') ? circumstance : undefined,
    deed: commonExplanation(members) ?? jointDeed(members),
  };
  const subject = (whole.mnemonics.length > MOST_NAMED && kind?.title) || jointSubject(whole, scopes);
  const isStem = scopes.some(({ level, title }) => level === 'instruction' && title === subject);
  const isOne = isStem || subject === whole.mnemonics.join().toUpperCase();
  return withEncodingsAsSeen(sentenceOf(subject, claim, isOne), whole);
}
