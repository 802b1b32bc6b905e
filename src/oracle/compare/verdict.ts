import type { Outcome, RaisedFault, Stopped } from '../../case/outcome.js';
import type { RuleName } from '../../emulator/rules/index.js';
import type { Difference } from './difference.js';
import type { Allowed } from './model.js';

export interface Differed {
  readonly kind: 'differed';
  readonly expected: Outcome;
  readonly actual: Outcome;
  /** Undefined where one side crashed or hung. */
  readonly difference: Difference | undefined;
  /** What the target should have raised, if it chose an allowed exception but gave a wrong address or code. */
  readonly misreportedFault?: RaisedFault;
  /** The target may raise the exception that it does, but then this is what it must leave, and how it differs from that. */
  readonly ownWay?: { readonly expected: Outcome; readonly difference: Difference };
  /** What the comparison left out. */
  readonly allowed: Allowed;
  /** The rules that applied to any of the case's allowed outcomes. */
  readonly rules: readonly RuleName[];
  /** Whether each side's result is one that the built-in emulator knows to be allowed. */
  readonly referenceIsModelled: boolean;
  readonly targetIsModelled: boolean;
  /** The target was held to one vendor, the vendors differ on this case, and the other allows its result. */
  readonly otherVendorAllows: boolean;
}

export interface Skipped {
  readonly kind: 'skipped';
  readonly reason: string;
  /** The rule that leaves the outcome open, where that is the reason. */
  readonly rule?: RuleName;
  /** Set where an adapter has answered that it does not support a case which the reference ran. */
  readonly refusal?: { readonly expected: Outcome; readonly actual: Stopped };
}

export type Verdict = { readonly kind: 'agreed' } | Skipped | Differed;

export const AGREED: Verdict = { kind: 'agreed' };
export const skipped = (reason: string): Skipped => ({ kind: 'skipped', reason });
export const isRefusal = (verdict: Verdict): boolean => verdict.kind === 'skipped' && verdict.refusal !== undefined;

/** For an outcome that is not predictable. */
export function skippedFor({ outcome, unpredictable, unpredictableBy: rule }: Allowed): Skipped {
  if (rule !== undefined) return { ...skipped(`the outcome is undefined: ${unpredictable}`), rule };
  if (outcome.kind !== 'ran') return skipped(`what is defined here is not known: ${outcome.reason}`);
  return skipped(unpredictable as string);
}
