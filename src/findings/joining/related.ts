// One bug often has several causes by the triage's reckoning: a second symptom, or another instruction that shares its
// code. A reader gets them as one finding. A baseline keeps them apart, since one may be fixed or regress without the rest.

import { groupedBy } from '../../support/groups.js';
import { type Cause, needsOf } from '../../triage/cause.js';
import { LEVELS } from '../../triage/kin.js';
import { subjectOf } from '../coverage.js';
import { isOfSequence } from '../regression.js';
import { type Finding, hasTellingCause, mnemonicsTriedIn, type Tally, withCasesOf } from '../summary.js';
import { couldStrayFrom } from './clues.js';
import { jointTitle } from './joint-title.js';
import { portraitOf } from './portrait.js';
import { bugsAmong } from './resemblance.js';

/** Its first member speaks for it. */
type Group = Finding[];

/** What is new must not hide in what is known. */
const standingOf = ({ known, change }: Finding): string => `${known} ${change}`;

const RARER = 3;
const isRarer = (rare: Finding, common: Finding): boolean => rare.count * RARER <= common.count;

const isComparable = (finding: Finding): boolean =>
  hasTellingCause(finding) || (finding.agreedBefore === true && finding.claim !== undefined);

/** Of the common ones, that with the least particular cause speaks best. A regression's case is not minimized. */
function withBestFirst(members: Group, ranked: readonly Finding[]): Group {
  const isRare = (member: Finding): number => Number(members.some((other) => isRarer(member, other)));
  const widthOf = ({ level = 'instruction' }: Cause): number => LEVELS.indexOf(level);
  return members.toSorted(
    (one, other) =>
      Number(one.agreedBefore ?? false) - Number(other.agreedBefore ?? false) ||
      isRare(one) - isRare(other) ||
      needsOf(one.cause).length - needsOf(other.cause).length ||
      widthOf(other.cause) - widthOf(one.cause) ||
      ranked.indexOf(one) - ranked.indexOf(other),
  );
}

const groupsOf = (findings: readonly Finding[]): Group[] =>
  bugsAmong(findings).map((members) => withBestFirst(members, findings));

/** A sequence that has regressed is most likely the doing of an instruction in it that has gone wrong alone. */
function withRegressedSequences(groups: readonly Group[], findings: readonly Finding[]): Group[] {
  const isIn = (sequence: Finding, { known, shared, agreedBefore, mnemonics }: Finding): boolean =>
    !known &&
    (agreedBefore || !shared) &&
    subjectOf(sequence.case).pieces.some(({ instruction }) => mnemonics.includes(instruction?.form.mnemonic ?? ''));
  const sequences = findings.filter((finding) => finding.agreedBefore && isOfSequence(finding));
  const homes = sequences.map((sequence) => groups.find((group) => group.some((one) => isIn(sequence, one))));
  const homeless = sequences.filter((_, at) => !homes[at]);
  return [...groups.map((group) => [...group, ...sequences.filter((_, at) => homes[at] === group)]), homeless];
}

/** What they are titled with is a guess, and they fail no run, so they get one line between them. */
function withUnstudiedAsOne(findings: readonly Finding[]): Finding[] {
  const unstudied = findings.filter(({ known, undiagnosed }) => known && undiagnosed);
  if (unstudied.length === 0) return [...findings];
  const title = 'Cases that look like known bugs, which there was no time to diagnose';
  const whole = { ...unstudied.reduce(withCasesOf), title, claim: undefined, note: undefined, link: undefined };
  return [...findings.filter((finding) => !unstudied.includes(finding)), whole];
}

function joined(members: Group, tried: ReadonlySet<string>): Finding {
  const [first] = members;
  // Of a sequence, nothing is known but that it has regressed.
  const others = members.filter((member) => member === first || !(member.agreedBefore && isOfSequence(member)));
  const { mnemonics } = others.reduce(withCasesOf);
  const whole = { ...members.reduce(withCasesOf), cause: first.cause, mnemonics };
  const leader = portraitOf(first);
  // What merely follows from the first, in its own instructions, is no reason for a vaguer title.
  const isAftereffect = (member: Finding): boolean =>
    isRarer(member, first) && couldStrayFrom(portraitOf(member), leader);
  const telling = others.filter((member) => member.agreedBefore === first.agreedBefore && !isAftereffect(member));
  return { ...whole, title: jointTitle(whole, telling, tried), claim: undefined, members };
}

/** The findings are in their order of rank, and a group takes the place of its highest. */
export function withRelatedJoined(tally: Pick<Tally, 'findings' | 'instructions'>): Finding[] {
  const { findings } = tally;
  const alike = [...groupedBy(findings.filter(isComparable), standingOf).values()].flatMap(groupsOf);
  const tried = mnemonicsTriedIn(tally);
  const all = withRegressedSequences(alike, findings);
  const groups = all.filter(({ length }) => length > 1);
  const shown = findings.flatMap((finding, index) => {
    const members = groups.find((group) => group.includes(finding));
    if (!members) return [finding];
    if (members.some((member) => findings.indexOf(member) < index)) return [];
    return [{ ...joined(members, tried), rarity: finding.rarity }];
  });
  return withUnstudiedAsOne(shown);
}
