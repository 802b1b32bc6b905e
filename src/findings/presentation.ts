// From all that a run has met to the list that is shown: one finding for each cause, the likeliest to matter first.
import { needsOf } from '../triage/cause.js';
import { SEVERITIES } from '../triage/symptom.js';
import { isSightingOf } from './coverage.js';
import { type Finding, joinedById, withCasesOf } from './summary.js';

/** For a finding from a version that did not estimate it. */
const RARITY = { exotic: 8, other: 3 };
const UNSTABLE_RARITY = 100;

/** Findings that say different things of the baseline or of an earlier build stay apart. */
function mayAbsorb(general: Finding, specific: Finding): boolean {
  const isNews = ({ change }: Finding): boolean => change === 'regressed' || change === 'changed';
  const isAlike = isNews(general) ? specific.change !== 'fixed' : general.change === specific.change;
  const isSound = !general.undiagnosed && !general.unstable && !general.agreedBefore && !specific.agreedBefore;
  // A title says all that is known of a cause, so two with one title could not be told apart by a reader.
  const isNamesake =
    general.title === specific.title && needsOf(general.cause).length <= needsOf(specific.cause).length;
  return general !== specific && isAlike && isSound && (isNamesake || isSightingOf(general.cause, specific));
}

/** A narrower sighting of a cause that has been seen whole is no finding of its own. */
function withNarrowerAbsorbed(findings: readonly Finding[]): Finding[] {
  const sorted = findings.toSorted((a, b) => (a.id < b.id ? -1 : 1));
  const homes = new Map<Finding, Finding>();
  const homeOf = (finding: Finding): Finding => (homes.has(finding) ? homeOf(homes.get(finding) as Finding) : finding);
  for (const specific of sorted) {
    const general = sorted.find((other) => mayAbsorb(other, specific) && homeOf(other) !== specific);
    if (general) homes.set(specific, general);
  }
  const kept = new Map(sorted.filter((finding) => !homes.has(finding)).map((finding) => [finding, { ...finding }]));
  for (const absorbed of homes.keys()) {
    const home = homeOf(absorbed);
    kept.set(home, withCasesOf(kept.get(home) as Finding, absorbed));
  }
  return [...kept.values()];
}

function rarityOf({ rarity, exotic, unstable }: Finding): number {
  return unstable ? UNSTABLE_RARITY : (rarity ?? (exotic ? RARITY.exotic : RARITY.other));
}

export function presented(findings: readonly Finding[]): Finding[] {
  const severityOf = ({ severity }: Finding): number => SEVERITIES.indexOf(severity);
  const distinct = withNarrowerAbsorbed(joinedById(findings));
  return distinct.sort((a, b) => rarityOf(a) - rarityOf(b) || severityOf(a) - severityOf(b) || (a.id < b.id ? -1 : 1));
}
