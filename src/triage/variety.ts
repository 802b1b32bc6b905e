// A finding is titled after one case. This tells whether that case speaks for the others.

import type { Diagnosis } from './diagnosis.js';
import type { Sighting } from './observer.js';
import { ANY } from './symptom.js';

/** Fewer cases than this say little about the rest. */
export const ENOUGH_CASES = 8;
/** Of the cases, the share that must go wrong in the very same way. More is asked where a bug can show as anything. */
const TYPICAL_SHARE = { ofAny: 0.7, ofOther: 0.3 };

/** The ways in which the cases of one cause have gone wrong. */
export class Variety {
  private readonly phrases = new Map<string, number>();
  private cases = 0;

  /** For a case that is sure to have the cause. Among other instructions, any bug may show as anything. */
  add({ subject, symptom: { phrase } }: Sighting): void {
    if (subject.pieces.length > 1) return;
    this.phrases.set(phrase, (this.phrases.get(phrase) ?? 0) + 1);
    this.cases++;
  }

  isTypical({ cause, symptom }: Diagnosis): boolean {
    const share = cause.symptom === ANY ? TYPICAL_SHARE.ofAny : TYPICAL_SHARE.ofOther;
    return this.cases < ENOUGH_CASES || (this.phrases.get(symptom.phrase) ?? 0) >= this.cases * share;
  }
}
