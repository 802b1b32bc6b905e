// Which entry of a baseline, if any, makes a finding known.
import { parseCase } from '../case/parse.js';
import type { Case, Result } from '../case/types.js';
import { gistOf } from '../oracle/last-words.js';
import {
  type Cause,
  covers,
  familyOfCause,
  idOf,
  needsOf,
  needsSequence,
  scopeOf,
  traitsNeededBy,
} from '../triage/cause.js';
import { inSingular } from '../triage/claim.js';
import { ALL, contains, formsOfFamily, isPartOf } from '../triage/kin.js';
import { couldExplain } from '../triage/recogniser.js';
import { Subject } from '../triage/subject.js';
import { ANY, isAboutFlags, MANY_FLAGS, MISSING_FAULT, needsFault, RESULT } from '../triage/symptom.js';
import { COUNT_TRAITS } from '../triage/traits/counts.js';
import { isSpelling, type Trait } from '../triage/traits/trait.js';
import type { CheckedEntry, Finding } from './summary.js';

/** A run sorts its findings again after every batch. */
const subjects = new WeakMap<Case, Subject>();

export function subjectOf(shown: Case): Subject {
  const subject = subjects.get(shown) ?? new Subject(parseCase(shown).setup);
  subjects.set(shown, subject);
  return subject;
}

/** A family's bug is known if it was known in each instruction that this run has met it in. */
function entryOfOneMember({ cause, mnemonics }: Finding, live: readonly CheckedEntry[]): CheckedEntry | undefined {
  if (cause.level !== 'family') return undefined;
  const met = formsOfFamily(cause.scope).filter((form) => mnemonics.includes(form.mnemonic));
  const entries = [...new Set(met.map(({ stem }) => stem))].map((scope) =>
    live.find(({ causes }) => causes.some((known) => covers(known, { ...cause, level: 'instruction', scope }))),
  );
  return entries.includes(undefined) ? undefined : entries[0];
}

/** Whether a finding's case has all that another cause needs. */
export function looksLike({ cause, severity, fields, case: shown, actual }: Finding, known: Cause): boolean {
  const way = severity === 'crash' ? lastWordsOf(actual) : cause.ways?.[0];
  const symptom = { name: cause.symptom, way, severity, fields };
  return couldExplain(known, subjectOf(shown), symptom);
}

/** What minimizing could not take from a case is as good as a need, though its diagnosis may have named others. */
export function isSightingOf(general: Cause, finding: Finding): boolean {
  if (covers(general, finding.cause)) return true;
  // Minimizing does not try to take traits from a sequence, whose instructions have each been cleared alone.
  if (needsSequence(finding.cause)) return false;
  const [outer, inner] = [scopeOf(general), scopeOf(finding.cause)];
  if (!finding.minimized || needsOf(general).length === 0 || !outer || !inner) return false;
  // A fault that is raised when it is due has not been left out.
  if (general.symptom === MISSING_FAULT && needsFault(finding.cause.symptom)) return false;
  // One case cannot speak for a whole group.
  const hasSameNeeds = needsOf(general).every((need) => needsOf(finding.cause).includes(need));
  if (inner.level === 'group' && !hasSameNeeds) return false;
  // A family may reach beyond a group, as the shifts of MMX and SSE do, while its case lies within it.
  const isAlikeInFamily =
    outer.level === 'group' && inner.level === 'family' && hasSameNeeds && general.symptom === finding.cause.symptom;
  return looksLike(finding, general) && (contains(outer, inner) || isPartOf(inner, outer) || isAlikeInFamily);
}

const needAlike = (one: Cause, other: Cause): boolean => needsOf(one).join() === needsOf(other).join();

const faultIn = (actual: Result | undefined): string | undefined =>
  actual && 'fault' in actual ? actual.fault?.name : undefined;

/**
 * Whether a whole group of other instructions, or several families, are known to go wrong in this way with the same
 * spelling or place. That is likely to be dealt with in shared code.
 */
export function hasKnownKin(finding: Finding, entries: readonly CheckedEntry[]): boolean {
  const isOfSharedCode = (need: Trait): boolean => isSpelling(need) || need.kind === 'placement';
  const isOfEncoding = traitsNeededBy(finding.cause).some(({ kind }) => kind === 'encoding');
  const isKin = (known: Cause): boolean =>
    needAlike(known, finding.cause) &&
    traitsNeededBy(known).some(isOfSharedCode) &&
    looksLike(finding, { ...known, level: ALL.level, scope: ALL.name });
  const kin = entries
    .filter(({ status }) => status !== 'fixed')
    // To refuse an encoding is another bug than to misread it.
    .filter(({ actual }) => !isOfEncoding || (faultIn(actual) === '#UD') === (faultIn(finding.actual) === '#UD'))
    .flatMap(({ causes }) => causes.filter(isKin));
  return kin.some(({ level }) => level === 'group') || new Set(kin.map(familyOfCause)).size > 1;
}

const isHang = (actual: Result | undefined): boolean => actual !== undefined && 'hung' in actual;

/** Of several wrong flags, all but one may come out right. A wrong result may be an address to go on at. */
const mayShowAs = ({ symptom, followers = [] }: Cause, other: string): boolean =>
  followers.includes(other) ||
  (symptom === MANY_FLAGS && isAboutFlags(other)) ||
  (symptom === RESULT && other === 'rip');

/** For a finding that time ran out on. In a sequence, any bug of one instruction may reach the end as another symptom. */
function mayComeFrom(finding: Finding, known: Cause): boolean {
  const { undiagnosed, fields, case: shown } = finding;
  const subject = subjectOf(shown);
  // One wrong value or flag is enough to keep a program's loop from ending.
  const severity = subject.isProgram && isHang(finding.actual) ? 'result' : finding.severity;
  const mayFollow = subject.pieces.length > 1 || mayShowAs(known, finding.cause.symptom);
  if (undiagnosed && mayFollow && severity !== 'crash')
    return couldExplain({ ...known, symptom: ANY }, subject, { name: ANY, severity, fields });
  return (undiagnosed || needsOf(known).length > 0) && looksLike(finding, known);
}

/** One more missing instruction, or one more field that a NOP changes, is news. */
function entryWithParts({ id, cause }: Finding, live: readonly CheckedEntry[]): CheckedEntry | undefined {
  const causesOf = ({ causes }: CheckedEntry): Cause[] => causes.filter((known) => covers(known, cause));
  const known = live.flatMap(causesOf).flatMap(({ parts = [] }) => parts);
  if (cause.parts?.every((part) => known.includes(part))) return live.find((entry) => causesOf(entry).length > 0);
  return live.find((entry) => entry.id === id && entry.causes.length === 0);
}

const hasSameScope = (one: Cause, other: Cause): boolean => one.level === other.level && one.scope === other.scope;

/**
 * Whether a reader could not tell a finding from another cause, whose title says all that is known of it. A title names
 * a circumstance only once it has many cases, so that may be all that one has and the other lacks.
 */
export function readsAs({ title, claim, cause }: Finding, otherTitle: string, other: Cause): boolean {
  if (title === otherTitle) return true;
  const isAlike = claim && hasSameScope(cause, other) && needAlike(cause, other);
  return Boolean(isAlike && [claim.deed, inSingular(claim.deed)].some((deed) => otherTitle.endsWith(` ${deed}`)));
}

type Match = (finding: Finding, entry: CheckedEntry) => boolean;

export const isNamed: Match = ({ id }, entry) =>
  (entry.id === id && entry.status === 'not replayed') ||
  entry.causes.some((known) => known.level && idOf(known) === id);

const isExplained: Match = (finding, { causes }) => {
  const isCutShort = finding.undiagnosed === true || (!finding.minimized && finding.source === undefined);
  return causes.some((known) => isSightingOf(known, finding) || (isCutShort && mayComeFrom(finding, known)));
};

const isNamesake: Match = (finding, { title, causes }) =>
  !finding.undiagnosed && causes.some((known) => hasSameScope(known, finding.cause) && readsAs(finding, title, known));

export const lastWordsOf = (actual: Result | undefined): string | undefined =>
  actual && 'crashed' in actual ? gistOf(actual.crashed) : undefined;

/** One check can fail for many families, too seldom for their witnesses to show that they share it. */
const diesAlike: Match = (finding, entry) => {
  const words = lastWordsOf(finding.actual);
  if (!words || words !== lastWordsOf(entry.actual)) return false;
  const isPresent = (need: Trait): boolean =>
    needsOf(finding.cause).includes(need.name) || (need.kind !== 'encoding' && need.has(subjectOf(finding.case)));
  return entry.causes.flatMap(traitsNeededBy).some((need) => need.kind !== 'value' && isPresent(need));
};

/** One case can spoil a target so that a later one dies of its bug. */
const diesLater: Match = ({ unstable, cause: { ways = [] } }, { actual }) =>
  unstable && ways.length === 1 && ways[0] === lastWordsOf(actual);

/** A hang is too dear to diagnose in full, so its cause names whichever instruction and needs happened to be tried. */
const hangsAlike: Match = ({ cause }, { causes }) =>
  cause.symptom === 'hang' &&
  causes.some((known) => known.symptom === 'hang' && familyOfCause(known) === familyOfCause(cause));

/** Which flags a shift's count spoils depends on their values, so a baseline's run may have met only some. */
const spoilsOtherFlag: Match = ({ cause }, { causes }) =>
  isAboutFlags(cause.symptom) &&
  traitsNeededBy(cause).some((need) => COUNT_TRAITS.includes(need)) &&
  causes.some((known) => isAboutFlags(known.symptom) && idOf({ ...known, symptom: cause.symptom }) === idOf(cause));

/** The closest first, since the entry that matches lends the finding its note. */
const MATCHES: readonly Match[] = [
  (finding, entry) => entry.id === finding.id && isNamed(finding, entry),
  isNamed,
  isExplained,
  isNamesake,
  diesAlike,
  diesLater,
  hangsAlike,
  spoilsOtherFlag,
];

export function entryCovering(finding: Finding, entries: readonly CheckedEntry[]): CheckedEntry | undefined {
  if (finding.agreedBefore) return undefined;
  const live = entries.filter(({ status }) => status !== 'fixed');
  if (finding.cause.parts) return entryWithParts(finding, live);
  // A time-out that did not repeat is no excuse for wrong answers that do not.
  if (finding.unstable && !isHang(finding.actual) && live.some(({ id, actual }) => id === finding.id && isHang(actual)))
    return undefined;
  for (const matches of MATCHES) {
    const entry = live.find((one) => matches(finding, one));
    if (entry) return entry;
  }
  return entryOfOneMember(finding, live);
}
