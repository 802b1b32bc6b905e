// Tries each guess on the first cases of a cause, and keeps those that go on fitting. It costs the target nothing.

import { needsOf, traitsNeededBy } from '../cause.js';
import type { Diagnosis } from '../diagnosis.js';
import type { Sighting } from '../observer.js';
import { ANY, isFloatPattern, isWrongData, MISSING_FAULT, UNCOVERED } from '../symptom.js';
import { ADDRESS_GUESSES } from './addresses.js';
import { DISTORTION_GUESSES } from './distortions.js';
import { type Guess, LEAST_CASES } from './guess.js';
import { givesSameAnswer } from './misreading.js';
import { OPERAND_GUESSES } from './operands.js';
import { PREFIX_GUESSES } from './prefixes.js';
import { SETTING_GUESSES } from './settings.js';

/** Where several fit many cases, the first is the one to name. */
const GUESSES = [...ADDRESS_GUESSES, ...SETTING_GUESSES, ...PREFIX_GUESSES, ...OPERAND_GUESSES, ...DISTORTION_GUESSES];
/** A guess is settled by so many cases that fit it, among so many in all. */
const MOST_CASES = { fitting: 12, all: 48 };
/** A case may have a second bug, so a guess may miss one for so many that it fits. */
const FITS_FOR_EACH_MISS = 4;
/** Each guess runs the case again, which takes seconds if it writes megabytes. */
const MOST_CELLS = 4096;

/** A guess that the cases of a cause bear out, and how many of them are evidence for it. */
export interface Fit {
  readonly guess: Guess;
  readonly cases: number;
}

function isWorthGuessingAt(sighting: Sighting): boolean {
  const { subject, verdict } = sighting;
  const isSmall = [verdict.expected, verdict.actual].every(
    (outcome) => outcome.kind === 'ran' && outcome.memory.size <= MOST_CELLS,
  );
  // The reference may be an older processor. Where a current one does as the target does, nothing is misread.
  return subject.pieces.length === 1 && isSmall && !givesSameAnswer(sighting, subject);
}

const missesAllowedAfter = (fits: number): number => Math.floor(fits / FITS_FOR_EACH_MISS);

export class Guesswork {
  private readonly tallies = new Map(GUESSES.map((guess) => [guess, { for: 0, against: 0, none: 0 }]));
  private cases = 0;

  add(sighting: Sighting): void {
    if (this.cases === MOST_CASES.all) return;
    const open = [...this.tallies].filter(([, tally]) => tally.for < MOST_CASES.fitting);
    this.cases++;
    if (open.length === 0 || !isWorthGuessingAt(sighting)) return;
    for (const [guess, tally] of open) {
      tally[guess.weigh(sighting)]++;
      // The one miss that is allowed may come first.
      if (tally.against > Math.max(missesAllowedAfter(tally.for), 1)) this.tallies.delete(guess);
    }
  }

  get fits(): Fit[] {
    const fitting = [...this.tallies].filter(
      ([, tally]) => tally.for > 0 && tally.against <= missesAllowedAfter(tally.for),
    );
    return fitting.map(([guess, tally]) => ({ guess, cases: tally.for }));
  }
}

/** How many cases it takes before a guess says more than the symptom does. */
function casesToExplain({ cause, symptom }: Diagnosis): number {
  if (cause.symptom === UNCOVERED || cause.symptom === MISSING_FAULT) return Number.POSITIVE_INFINITY;
  const hasNeeds = needsOf(cause).length > 0;
  if (hasNeeds && cause.symptom === ANY) return 1;
  // Some guess often gives a flag or a fault by chance.
  if (symptom.severity !== 'result') return LEAST_CASES.even;
  // A pattern such as an upper half that is kept says enough.
  return hasNeeds || isWrongData(symptom.name) || isFloatPattern(symptom.name) ? 1 : Number.POSITIVE_INFINITY;
}

/** The guess for a title to name, if there is one that is no chance, and that the case to be shown allows too. */
export function explanationOf(fits: readonly Fit[], shown: Diagnosis): Guess | undefined {
  const proven = fits.filter(({ guess, cases }) => cases >= Math.max(guess.leastCases, casesToExplain(shown)));
  if (proven.length === 0 || !isWorthGuessingAt(shown)) return undefined;
  const [first, second] = proven.filter(({ guess }) => guess.weigh(shown, traitsNeededBy(shown.cause)) !== 'against');
  // Several guesses that all fit a case or two are a coincidence.
  return second && first.cases < LEAST_CASES.loose ? undefined : first?.guess;
}
