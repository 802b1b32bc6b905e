// One bug often has several causes by the triage's reckoning: a second symptom, or another instruction that shares its
// code. A reader gets them as one finding. A baseline keeps them apart, since one may be fixed or regress without the rest.

import { groupedBy } from '../support/groups.js';
import { type Cause, idOf, needsOf, scopeOf } from '../triage/cause.js';
import { contains, LEVELS } from '../triage/kin.js';
import { subjectOf } from './coverage.js';
import { isRarer, mayFollowFrom } from './followers.js';
import type { Kind } from './kinds.js';
import { familyOf, garbles, isDeath, LIKENESSES, MANY } from './likenesses.js';
import { isOfSequence } from './regression.js';
import { jointTitle } from './retitle.js';
import { type Cluster, clustersIn } from './shared-kinds.js';
import { nameSeveralMistakes, sourcesOfMistakes } from './shared-mistakes.js';
import { type Finding, hasTellingCause, mnemonicsTriedIn, type Tally, withCasesOf } from './summary.js';

/** Its first member speaks for it. Only that one is compared with others, so that likenesses do not chain. */
type Group = Finding[];

/** What is new must not hide in what is known. */
const standingOf = ({ known, change }: Finding): string => `${known} ${change}`;

/** The one with the least particular cause speaks best for the others. */
function byGenerality([{ cause: one }]: Group, [{ cause: other }]: Group): number {
  const widthOf = ({ level = 'instruction' }: Cause): number => LEVELS.indexOf(level);
  return needsOf(one).length - needsOf(other).length || widthOf(other) - widthOf(one);
}

function groupedByCommonest(findings: readonly Finding[]): Group[] {
  const groups: Group[] = [];
  for (const finding of findings.toSorted((a, b) => b.count - a.count)) {
    const home = groups.find(([common]) => mayFollowFrom(finding, common));
    if (home) home.push(finding);
    else groups.push([finding]);
  }
  return groups.sort(([one], [other]) => findings.indexOf(one) - findings.indexOf(other));
}

function groupedByMistake(groups: readonly Group[]): Group[] {
  const sourceOf = sourcesOfMistakes(groups.map(([first]) => first));
  const bySource = groupedBy(groups, ([first]) => (sourceOf(first) ?? first).id);
  return [...bySource].map(([id, some]) => some.sort(([a], [b]) => Number(b.id === id) - Number(a.id === id)).flat());
}

/** The needs that all of a group has, if they have brought many families together. */
function wideNeedsOf(group: Group): string[] {
  if (new Set(group.map(familyOf)).size < MANY || !group.some(garbles)) return [];
  return needsOf(group[0].cause).filter((need) => group.every(({ cause }) => needsOf(cause).includes(need)));
}

/** A wide need is as good as one of all instructions, and takes in rarer causes. */
function groupedByWideNeed(groups: readonly Group[]): Group[] {
  const wides = groups.map((group) => ({ group, needs: wideNeedsOf(group) })).filter(({ needs }) => needs.length > 0);
  const homeOf = ([stray, ...others]: Group): Group | undefined => {
    if (others.length > 0 || stray.cause.level === 'group' || isDeath(stray)) return undefined;
    const hasAll = (needs: string[]): boolean => needs.every((need) => needsOf(stray.cause).includes(need));
    return wides.find(({ group, needs }) => hasAll(needs) && isRarer(stray, wholeOf(group)))?.group;
  };
  const homes = groups.map((group) => homeOf(group) ?? group);
  return groups.flatMap((group, at) =>
    homes[at] === group
      ? [[group, ...groups.filter((other, its) => other !== group && homes[its] === group)].flat()]
      : [],
  );
}

function groupsOf(findings: readonly Finding[]): Group[] {
  let groups = groupedByMistake(groupedByCommonest(findings));
  for (const { least, leastIfMost = least, keyOf } of Object.values(LIKENESSES)) {
    const alike = groupedBy(groups, ([first]) => JSON.stringify(keyOf(first) ?? first.id));
    const leastFor = (some: Group[]): number => (some.length * 2 > groups.length ? leastIfMost : least);
    const areOne = (some: Group[]): boolean =>
      some.length >= leastFor(some) && !nameSeveralMistakes(some.map(([first]) => first));
    groups = [...alike.values()].flatMap((some) => (areOne(some) ? [some.sort(byGenerality).flat()] : some));
  }
  return groupedByWideNeed(groups);
}

/** A group, as one finding with all of its instructions. */
const wholeOf = (group: Group): Finding => ({ ...group.reduce(withCasesOf), cause: group[0].cause });

const clusterHolding = ([first]: Group, clusters: readonly Cluster[]): Cluster | undefined =>
  clusters.find(({ findings }) => findings.some((whole) => whole.case === first.case && whole.id === first.id));

function groupedByCluster(groups: readonly Group[], clusters: readonly Cluster[]): Group[] {
  const leaderOf = (group: Group): Finding => (clusterHolding(group, clusters)?.findings ?? group)[0];
  const byLeader = groupedBy(groups, (group) => `${standingOf(group[0])} ${leaderOf(group).id}`);
  return [...byLeader.values()].map((some) => some.sort(byGenerality).flat());
}

/** Their cases are shown as they came, so their needs are often chance. All are new, so none can hide in another. */
function regressionsAlike(findings: readonly Finding[]): Group[] {
  const regressions = findings.filter(({ agreedBefore, claim }) => agreedBefore && claim);
  const deedOf = ({ severity, claim }: Finding): string | undefined => (severity === 'flags' ? severity : claim?.deed);
  const groups = groupedBy(regressions, (finding) => `${familyOf(finding)} ${deedOf(finding)}`);
  return [...groups.values()].map((group) => group.toSorted((a, b) => b.count - a.count));
}

/** Where new cases have shown a regression's cause too, theirs is the smaller case, and comes first. */
function withRegressions(groups: readonly Group[], findings: readonly Finding[]): Group[] {
  const homeOf = ({ agreedBefore, claim, cause }: Finding): Group | undefined =>
    agreedBefore && claim
      ? groups.find((group) => group.some(({ id, known }) => !known && id === idOf(cause)))
      : undefined;
  return [
    ...groups.map((group) => [...group, ...findings.filter((finding) => homeOf(finding) === group)]),
    ...regressionsAlike(findings.filter((finding) => !homeOf(finding))),
  ];
}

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

function isAftereffect(member: Finding, first: Finding): boolean {
  const [outer, inner] = [scopeOf(first.cause), scopeOf(member.cause)];
  return outer !== undefined && inner !== undefined && contains(outer, inner) && mayFollowFrom(member, first);
}

function joined(members: Group, kind?: Kind): Finding {
  const [first] = members;
  // Of a sequence, nothing is known but that it has regressed.
  const others = members.filter((member) => member === first || !(member.agreedBefore && isOfSequence(member)));
  const { mnemonics } = others.reduce(withCasesOf);
  const whole = { ...wholeOf(members), mnemonics };
  // What merely follows from the first, in its own instructions, is no reason for a vaguer title.
  const telling = others.filter((member) => member === first || !isAftereffect(member, first));
  return { ...whole, title: jointTitle(whole, telling, kind), claim: undefined, members };
}

/** The findings are in their order of rank, and a group takes the place of its highest. */
export function withRelatedJoined(tally: Pick<Tally, 'findings' | 'instructions'>): Finding[] {
  const { findings } = tally;
  const standings = [...groupedBy(findings.filter(hasTellingCause), standingOf).values()].map(groupsOf);
  const tried = mnemonicsTriedIn(tally);
  const clusters = standings.flatMap((some) => clustersIn(some.map(wholeOf), tried));
  const alike = groupedByCluster(standings.flat(), clusters);
  const all = withRegressedSequences(withRegressions(alike, findings), findings);
  const groups = all.filter(({ length }) => length > 1);
  const shown = findings.flatMap((finding, index) => {
    const members = groups.find((group) => group.includes(finding));
    if (!members) return [finding];
    if (members.some((member) => findings.indexOf(member) < index)) return [];
    return [{ ...joined(members, clusterHolding(members, clusters)?.kind), rarity: finding.rarity }];
  });
  return withUnstudiedAsOne(shown);
}
