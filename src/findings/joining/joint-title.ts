// The title of a finding with several causes: what nearly all of their cases have in common.

import { FORMS } from '../../isa/table/index.js';
import { distinct } from '../../support/groups.js';
import { scopeOf, traitsNeededBy } from '../../triage/cause.js';
import {
  type Claim,
  listed,
  MOST_NAMED,
  sentenceOf,
  shortNameOf,
  WRONG_ADDRESS,
  WRONG_RESULTS,
  WRONGLY_DECODED,
} from '../../triage/claim.js';
import { ALL, contains, familyScopeOf, formsOfStem, type Scope, widerScopesOf } from '../../triage/kin.js';
import { type Severity, UPPER_PARTS } from '../../triage/symptom.js';
import { EXCEPTION_DUE } from '../../triage/traits/control.js';
import { CODE_PLACES } from '../../triage/traits/fetch.js';
import { isSpelling, isTelling, type Trait } from '../../triage/traits/trait.js';
import { subjectOf } from '../coverage.js';
import { namesOf, subjectAsSeen, titleAsSeen, withEncodingsAsSeen } from '../retitle.js';
import type { Finding } from '../summary.js';
import { kindOfMost } from './kinds.js';
import { actsAsSpecialFloat, leftoversOf } from './portrait.js';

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
const LONGEST_TRIGGER = 110;

const casesOf = (findings: readonly Finding[]): number => findings.reduce((sum, { count }) => sum + count, 0);
const hasClaim = (finding: Finding): finding is Claiming => finding.claim !== undefined;
const scopesOf = (findings: readonly Finding[]): Scope[] => findings.flatMap(({ cause }) => scopeOf(cause) ?? []);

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

/** The widest group that has nearly all of a finding's instructions, short of the group of all. */
function groupOfMost({ mnemonics, case: shown }: Finding): Scope | undefined {
  return widerScopesOf(subjectOf(shown).form).find((scope) => {
    if (scope.level !== 'group' || scope === ALL) return false;
    const own = new Set(FORMS.filter(scope.includes).map(({ mnemonic }) => mnemonic));
    return mnemonics.filter((mnemonic) => !own.has(mnemonic)).length <= mnemonics.length * STRAY_SHARE;
  });
}

/** For instructions that have no name between them. */
function subjectByExample(whole: Finding): string {
  const { mnemonics } = whole;
  const group = groupOfMost(whole);
  if (mnemonics.length > MOST_WITH_EXAMPLE) return group?.title ?? 'Many instructions';
  const shown = subjectOf(whole.case).form?.mnemonic ?? '';
  const example = mnemonics.includes(shown) && shown !== 'invalid' ? shown : mnemonics[0];
  return `${example.toUpperCase()} and ${mnemonics.length - 1} other ${group?.isUnit ? group.title : 'instructions'}`;
}

/** With the mnemonics that the run has `tried`, it may name a kind of instruction. */
function jointSubject(whole: Finding, members: readonly Finding[], tried?: ReadonlySet<string>): string {
  const scopes = scopesOf(members);
  const { mnemonics } = whole;
  const common = scopes.flatMap(withFamily).find((outer) => scopes.every((inner) => contains(outer, inner)));
  if (common && scopes.includes(common) && common.level !== 'instruction') return subjectAsSeen(common, whole);
  const groups = distinct(scopes.map(({ title }) => title));
  const kinds = groups.flatMap((title) => /^(\w+) instructions$/.exec(title)?.[1] ?? []);
  if (kinds.length === groups.length && !common) return `${listed(kinds)} instructions`;
  if (groups.length <= MOST_NAMED && areBetterNamedByStem(mnemonics, scopes)) return listed(groups);
  if (mnemonics.length <= MOST_NAMED) return namesOf(mnemonics);
  if (common) return common.title;
  const examples = members.flatMap((member) => subjectOf(member.case).instruction ?? []);
  return (tried && kindOfMost(examples, mnemonics, tried)?.title) ?? subjectByExample(whole);
}

function jointTrigger(members: readonly Claiming[]): string {
  const triggers = distinct(members.map(({ claim }) => claim.trigger));
  if (triggers.length === 1) return triggers[0];
  const needs = members.map(({ cause }) => traitsNeededBy(cause));
  const isNeededByAll = (need: Trait): boolean =>
    members.every((member, at) => needs[at].includes(need) || (isTelling(need) && leftoversOf(member).includes(need)));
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
  const wrong = distinct(members.flatMap(({ fields }) => fields)).sort();
  const areFewFlags = wrong.length > 0 && wrong.length <= MOST_NAMED && wrong.every((one) => one.startsWith('rflags.'));
  if (areFewFlags) return `get ${listed(wrong.map(shortNameOf))} wrong`;
  const [word, otherWord] = distinct(wrong.map((field) => field.split('.')[0]));
  if (!otherWord && ['mxcsr', 'fsw'].includes(word)) return `get ${word.toUpperCase()} wrong`;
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
export function jointTitle(whole: Finding, joined: readonly Finding[], tried?: ReadonlySet<string>): string {
  const members = mainOf(joined);
  if (members.length === 1) return titleAsSeen(members[0] === joined[0] ? whole : members[0]);
  if (!members.every(hasClaim)) return titleAsSeen(whole);
  const [circumstance, another] = distinct(members.map(({ claim }) => claim.circumstance ?? ''));
  const trigger = jointTrigger(members);
  const claim = {
    trigger,
    circumstance: another === undefined && !trigger.endsWith(',') ? circumstance : undefined,
    deed: commonExplanation(members) ?? jointDeed(members),
  };
  // A kind's name ends in a clause, to which a trigger would seem to belong.
  const subject = jointSubject(whole, members, trigger ? undefined : tried);
  const isStem = scopesOf(members).some(({ level, title }) => level === 'instruction' && title === subject);
  const isOne = isStem || subject === whole.mnemonics.join().toUpperCase();
  return withEncodingsAsSeen(sentenceOf(subject, claim, isOne), whole);
}
