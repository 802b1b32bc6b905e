// Sorts findings into bugs by how much they resemble each other.

import type { Finding } from '../summary.js';
import { pointsFor } from './clues.js';
import { portraitOf } from './portrait.js';

/**
 * The points that make two sets of findings one bug. Each doubling of the target's other findings asks for more, since
 * many findings make for coincidences. Each doubling of the set asks for fewer, up to a size.
 */
const BAR = { points: 13, forOthers: 0.5, forSize: 2.5, largest: 6 };
const LOWEST_BAR = BAR.points - BAR.forSize * Math.log2(BAR.largest);

const barFor = (size: number, all: number): number =>
  BAR.points + BAR.forOthers * Math.log2(all - size + 1) - BAR.forSize * Math.log2(Math.min(size, BAR.largest));

/** The points of all the pairs of findings between two branches. */
interface Link {
  readonly total: number;
  readonly best: number;
}

interface Branch {
  readonly findings: Finding[];
  /** The same findings, in the largest sets that have passed the bar. */
  readonly bugs: Finding[][];
  readonly links: Map<Branch, Link>;
}

function connect(one: Branch, other: Branch, link: Link): void {
  one.links.set(other, link);
  other.links.set(one, link);
}

function leavesOf(findings: readonly Finding[]): Branch[] {
  const portraits = findings.map(portraitOf);
  const leaves = findings.map((finding): Branch => ({ findings: [finding], bugs: [[finding]], links: new Map() }));
  for (const [at, leaf] of leaves.entries()) {
    for (let earlier = 0; earlier < at; earlier++) {
      const points = pointsFor(portraits[at], portraits[earlier]);
      connect(leaf, leaves[earlier], { total: points, best: points });
    }
  }
  return leaves;
}

/** By the best pair alone, a chain of likenesses would join two bugs. By the mean alone, a bug's strays would keep each other out. */
const BEST_SHARE = 1 / 4;

function closestAmong(branches: readonly Branch[]): { pair: [Branch, Branch]; points: number } | undefined {
  let closest: ReturnType<typeof closestAmong>;
  for (const one of branches) {
    for (const [other, { total, best }] of one.links) {
      const points = best * BEST_SHARE + (total / (one.findings.length * other.findings.length)) * (1 - BEST_SHARE);
      if (points >= LOWEST_BAR && (!closest || points > closest.points)) closest = { pair: [one, other], points };
    }
  }
  return closest;
}

/** Each finding is in one of the sets. Two that are no match as a pair may still be part of a larger set that is. */
export function bugsAmong(all: readonly Finding[]): Finding[][] {
  if (all.length === 1) return [[...all]];
  let branches = leavesOf(all);
  for (let closest = closestAmong(branches); closest; closest = closestAmong(branches)) {
    const [one, other] = closest.pair;
    const findings = [...one.findings, ...other.findings];
    const isOneBug = closest.points >= barFor(findings.length, all.length);
    const fork: Branch = { findings, bugs: isOneBug ? [findings] : [...one.bugs, ...other.bugs], links: new Map() };
    branches = branches.filter((branch) => branch !== one && branch !== other);
    for (const branch of branches) {
      const [toOne, toOther] = [one, other].map((part) => branch.links.get(part) as Link);
      branch.links.delete(one);
      branch.links.delete(other);
      connect(fork, branch, { total: toOne.total + toOther.total, best: Math.max(toOne.best, toOther.best) });
    }
    branches.push(fork);
  }
  return branches.flatMap(({ bugs }) => bugs);
}
