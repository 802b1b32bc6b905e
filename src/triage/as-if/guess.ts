import type { Sighting } from '../observer.js';
import type { Trait } from '../traits/trait.js';

/** `none` where a guess cannot be tried on a case, or where any guess of its kind would fit. */
export type Evidence = 'for' | 'against' | 'none';

/** One mistake that a target may be making. A case is evidence for it if it would give the target's very answer. */
export interface Guess {
  /** It starts with a verb in the plural: "leave the index out". */
  readonly deed: string;
  /** How many cases it takes to rule out chance. */
  readonly leastCases: number;
  /** The deed says when it happens, so a title needs no "with". */
  readonly namesTrigger?: boolean;
  /** Given a bug's `needs`, the mistake must also have something to do with them. */
  weigh(sighting: Sighting, needs?: readonly Trait[]): Evidence;
}

export const LEAST_CASES = {
  /** Hardly another bug gives the same answer. */
  telling: 1,
  /** It fits any wrong zero, and a small case is full of zeros. */
  loose: 3,
  /** It fits any small error half of the time. */
  even: 8,
};

export const evidenceOf = (fits: boolean): Evidence => (fits ? 'for' : 'against');

export const namingTrigger = (guess: Guess): Guess => ({ ...guess, namesTrigger: true });

/** The same guess, which bears on any need that `isRelated` picks, even where the misread case has that too. */
export const bearingOn = (guess: Guess, isRelated: (need: Trait) => boolean): Guess => ({
  ...guess,
  weigh: (sighting, needs = []) => guess.weigh(sighting, needs.some(isRelated) ? [] : needs),
});

/** The same guess, for which a case that `isChance` picks is no evidence even if it fits. */
export const unlessChance = (guess: Guess, isChance: (sighting: Sighting) => boolean): Guess => ({
  ...guess,
  weigh(sighting, needs) {
    const evidence = guess.weigh(sighting, needs);
    return evidence === 'for' && isChance(sighting) ? 'none' : evidence;
  },
});
