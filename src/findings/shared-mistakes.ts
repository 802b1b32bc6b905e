// A mistake that a title names accounts for the other findings that it fits: in the same instructions, and in any
// others too if it names the bugs of many families.

import { groupedBy } from '../support/groups.js';
import { scopeOf } from '../triage/cause.js';
import { subjectOf } from './coverage.js';
import { familyOf, MANY } from './likenesses.js';
import type { Finding } from './summary.js';

function isInScopeOf({ cause }: Finding, other: Finding): boolean {
  const { form } = subjectOf(other.case);
  return form !== undefined && scopeOf(cause)?.includes(form) === true;
}

const mistakeOf = ({ claim, explanations }: Finding): string | undefined =>
  explanations?.find((deed) => deed === claim?.deed);

/** Whether titles name mistakes of which none accounts for the others. Such findings are several bugs, however alike. */
export function nameSeveralMistakes(findings: readonly Finding[]): boolean {
  const named = findings.filter(mistakeOf);
  const accountsForAll = (source: Finding): boolean =>
    named.every(({ explanations }) => explanations?.includes(mistakeOf(source) as string));
  return named.length > 1 && !named.some(accountsForAll);
}

/** Returns a function that gives the finding, if any, whose mistake accounts for another too. */
export function sourcesOfMistakes(findings: readonly Finding[]): (finding: Finding) => Finding | undefined {
  const named = findings.filter(mistakeOf).toSorted((a, b) => b.count - a.count);
  const byMistake = groupedBy(named, ({ claim }) => claim?.deed ?? '');
  const isWidespread = (mistake: string): boolean => new Set(byMistake.get(mistake)?.map(familyOf)).size >= MANY;
  return (finding) =>
    named.find((source) => {
      const mistake = source.claim?.deed ?? '';
      return finding.explanations?.includes(mistake) && (isWidespread(mistake) || isInScopeOf(source, finding));
    });
}
