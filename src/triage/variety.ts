// A finding is titled after one case. This tells how far that case speaks for the others.

import { type Fit, Guesswork } from './as-if/guesswork.js';
import { type Cause, traitsNeededBy } from './cause.js';
import { CommonCircumstances, type UsualCases } from './circumstances/common.js';
import type { Diagnosis } from './diagnosis.js';
import type { Sighting } from './observer.js';
import { ANY, RESULT, type Symptom } from './symptom.js';
import type { Trait } from './traits/trait.js';

/** Fewer cases than this say little about the rest. */
export const ENOUGH_CASES = 8;
/** So many settle which guesses fit, and which circumstances they have in common. */
const SETTLING_CASES = { weighed: 96, all: 400 };
/** Of the cases, the share that must go wrong in the very same way. More is asked where a bug can show as anything. */
const TYPICAL_SHARE = { ofAny: 0.7, ofOther: 0.3 };

/** What a cause's cases show, and no one of them can. */
export interface Overview {
  /** Most cases go wrong in some other way. */
  readonly isUntypical: boolean;
  /** Many cases have all gone wrong in one way. */
  readonly isUniform: boolean;
  /** The one register that many cases have all got wrong, if there is one. */
  readonly register?: string;
  /** The names of the needs that come in several kinds, as rounding does. */
  readonly varying: readonly string[];
  readonly fits: readonly Fit[];
  /** What nearly all have besides the cause's needs, and few other cases do. */
  readonly circumstance?: string;
  /** Why they should raise an exception, if all should, and for one reason. */
  readonly ground?: string;
}

export const NO_OVERVIEW: Overview = {
  isUntypical: false,
  isUniform: false,
  varying: [],
  fits: [],
};

function groundOf({ subject, verdict: { expected } }: Sighting): string | undefined {
  const isDue = expected.kind === 'ran' && expected.fault !== null && expected.fault.vector === subject.vector;
  return isDue ? subject.walk.ground : undefined;
}

/** The ways in which the cases of one cause have gone wrong, and have had its needs. */
export class Variety {
  private readonly phrases = new Map<string, number>();
  private readonly kinds = new Map<Trait, Set<string>>();
  private readonly grounds = new Set<string | undefined>();
  /** The wrong fields of each case, until they vary. */
  private readonly places = new Set<string>();
  private readonly stems = new Set<string | undefined>();
  private cases = 0;
  private weighed = 0;
  private readonly circumstances: CommonCircumstances | undefined;
  private readonly guesswork = new Guesswork();

  constructor(cause: Cause, usualCases?: UsualCases) {
    this.circumstances = usualCases && new CommonCircumstances(cause, usualCases);
    for (const need of traitsNeededBy(cause)) if (need.describe) this.kinds.set(need, new Set());
  }

  /** Whether further cases may still change the guesses and the circumstances. */
  get isOpen(): boolean {
    return this.weighed < SETTLING_CASES.weighed && this.cases < SETTLING_CASES.all;
  }

  /**
   * For a case that is sure to have the cause. `plainest` is what experiments have left of it. It is undefined if the
   * case may have another bug too, and so could refute a true title.
   */
  add(sighting: Sighting, plainest: Sighting | undefined): void {
    if (plainest) this.weigh(plainest, true);
    // Among other instructions, any bug may show as anything.
    if (sighting.subject.pieces.length > 1) return;
    const { phrase, fields } = sighting.symptom;
    if (this.places.size < 2) this.places.add(fields.join());
    this.phrases.set(phrase, (this.phrases.get(phrase) ?? 0) + 1);
    this.cases++;
    if (this.stems.size < 2) this.stems.add(sighting.subject.form?.stem);
    this.noteNeeds(sighting);
  }

  /** A case that only looks as if it had the cause still says something of it. */
  addLookalike(sighting: Sighting): void {
    this.weigh(sighting, false);
    this.noteNeeds(sighting);
  }

  private weigh(sighting: Sighting, isSure: boolean): void {
    if (!this.isOpen) return;
    this.weighed++;
    this.guesswork.add(sighting);
    if (sighting.subject.pieces.length === 1) this.circumstances?.add(sighting.subject, isSure);
  }

  private noteNeeds(sighting: Sighting): void {
    const { subject } = sighting;
    if (subject.pieces.length === 1 && (this.grounds.size === 0 || this.ground)) this.grounds.add(groundOf(sighting));
    for (const [need, kinds] of this.kinds) {
      if (kinds.size < 2 && need.describe && need.has(subject)) kinds.add(need.describe(subject));
    }
  }

  private get ground(): string | undefined {
    return this.grounds.size === 1 ? [...this.grounds][0] : undefined;
  }

  private registerOf({ name, fields }: Symptom): string | undefined {
    const isAlways = this.cases >= ENOUGH_CASES && this.places.size === 1 && this.places.has(fields[0]);
    // Most x87 results are in ST0 anyway.
    return isAlways && name === RESULT && !['mem', 'st0'].includes(fields[0]) ? fields[0] : undefined;
  }

  overviewFor({ cause, subject, symptom }: Diagnosis): Overview {
    const share = cause.symptom === ANY ? TYPICAL_SHARE.ofAny : TYPICAL_SHARE.ofOther;
    // One instruction cannot speak for a group.
    const areEnough = this.cases >= ENOUGH_CASES && (cause.level !== 'group' || this.stems.size > 1);
    return {
      isUntypical: this.cases >= ENOUGH_CASES && (this.phrases.get(symptom.phrase) ?? 0) < this.cases * share,
      isUniform: areEnough && this.phrases.size === 1 && this.phrases.has(symptom.phrase),
      register: this.registerOf(symptom),
      varying: [...this.kinds].flatMap(([{ name }, kinds]) => (kinds.size > 1 ? [name] : [])),
      fits: this.guesswork.fits,
      circumstance: subject.pieces.length === 1 ? this.circumstances?.rarestIn(subject) : undefined,
      ground: this.ground,
    };
  }
}
