// A finding that looks like a known bug, but whose case was right when the baseline was written.

import { subjectOf } from './coverage.js';
import type { Finding } from './summary.js';

export const REGRESSED = ', in a case that used to get this right';

/** A diagnosis of several instructions may have led to an old bug in any of them, so it says nothing of this case. */
function ofSequence(finding: Finding, phrase: string): Finding {
  const title = `Sequences of instructions ${phrase}`;
  return { ...finding, id: `${finding.id}-in-sequence`, title, claim: undefined };
}

/** What follows an invalid instruction is only there to stop a target that runs it. */
export function isOfSequence({ case: shown }: Finding): boolean {
  const [first, second] = subjectOf(shown).pieces;
  return !shown.steps && second !== undefined && first.status === 'valid';
}

/** `phrase` is what the case that it shows does wrong. */
export function asRegression(given: Finding, phrase: string): Finding {
  const finding = isOfSequence(given) ? ofSequence(given, phrase) : given;
  const { id, title, claim } = finding;
  const name = finding.source ? finding.case.name : title + REGRESSED;
  return {
    ...finding,
    id: `${id}-regressed`,
    title: title + REGRESSED,
    claim: claim && { ...claim, deed: claim.deed + REGRESSED },
    case: { ...finding.case, name },
    agreedBefore: true,
    minimized: false,
  };
}
