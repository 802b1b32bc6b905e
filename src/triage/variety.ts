// A finding is titled after one case. This tells how far that case speaks for the others.

import { type Cause, traitsNeededBy } from './cause.js';
import type { Diagnosis } from './diagnosis.js';
import type { Sighting } from './observer.js';
import { ANY } from './symptom.js';
import type { Trait } from './traits/trait.js';

/** Fewer cases than this say little about the rest. */
export const ENOUGH_CASES = 8;
/** Of the cases, the share that must go wrong in the very same way. More is asked where a bug can show as anything. */
const TYPICAL_SHARE = { ofAny: 0.7, ofOther: 0.3 };

/** What a title must not take from its one case. */
export interface Caveats {
  /** Most cases go wrong in some other way. */
  readonly isUntypical: boolean;
  /** The names of the needs that come in several kinds, as rounding does. */
  readonly varying: readonly string[];
}

export const NO_CAVEATS: Caveats = { isUntypical: false, varying: [] };

/** The ways in which the cases of one cause have gone wrong, and have had its needs. */
export class Variety {
  private readonly phrases = new Map<string, number>();
  private readonly kinds = new Map<Trait, Set<string>>();
  private cases = 0;

  constructor(cause: Cause) {
    for (const need of traitsNeededBy(cause)) if (need.describe) this.kinds.set(need, new Set());
  }

  /** For a case that is sure to have the cause. Among other instructions, any bug may show as anything. */
  add(sighting: Sighting): void {
    if (sighting.subject.pieces.length > 1) return;
    const { phrase } = sighting.symptom;
    this.phrases.set(phrase, (this.phrases.get(phrase) ?? 0) + 1);
    this.cases++;
    this.addLookalike(sighting);
  }

  /** A case that only looks as if it had the cause can still make a title more careful. */
  addLookalike({ subject }: Sighting): void {
    for (const [need, kinds] of this.kinds) {
      if (kinds.size < 2 && need.describe && need.has(subject)) kinds.add(need.describe(subject));
    }
  }

  caveatsFor({ cause, symptom }: Diagnosis): Caveats {
    const share = cause.symptom === ANY ? TYPICAL_SHARE.ofAny : TYPICAL_SHARE.ofOther;
    return {
      isUntypical: this.cases >= ENOUGH_CASES && (this.phrases.get(symptom.phrase) ?? 0) < this.cases * share,
      varying: [...this.kinds].flatMap(([{ name }, kinds]) => (kinds.size > 1 ? [name] : [])),
    };
  }
}
