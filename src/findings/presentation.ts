// From all that a run has met to the list that is shown: one finding for each cause, the likeliest to matter first.
import { absorbs, covers, idOf } from '../triage/cause.js';
import { SEVERITIES } from '../triage/symptom.js';
import { isSightingOf, readsAs } from './coverage.js';
import { titleAsSeen } from './retitle.js';
import { type Finding, joinedById, mnemonicsTriedIn, type Tally, withCasesOf } from './summary.js';

/** For a finding from a version that did not estimate it. */
const RARITY = { exotic: 8, other: 3 };
const UNSTABLE_RARITY = 100;

/** Findings that say different things of the baseline or of an earlier build stay apart. */
function mayAbsorb(general: Finding, specific: Finding): boolean {
  const isNews = ({ change }: Finding): boolean => change === 'regressed' || change === 'changed';
  const isAlike = isNews(general) ? specific.change !== 'fixed' : general.change === specific.change;
  const isSound = !general.undiagnosed && !general.unstable && !general.agreedBefore && !specific.agreedBefore;
  const isNamesake =
    readsAs(specific, general.title, general.cause) && general.case.code.length <= specific.case.code.length;
  const isNarrower = covers(general.cause, specific.cause)
    ? absorbs(general.cause, specific.cause)
    : isSightingOf(general.cause, specific);
  return general !== specific && isAlike && isSound && (isNamesake || isNarrower);
}

/** A later run may meet the absorbed cause alone, so a baseline must know it too. */
function absorbing(general: Finding, specific: Finding): Finding {
  const causes = [...(general.absorbed ?? []), specific.cause, ...(specific.absorbed ?? [])];
  const others = causes.filter((cause) => !specific.undiagnosed && !covers(general.cause, cause));
  const absorbed = [...new Map(others.map((cause) => [idOf(cause), cause])).values()];
  return { ...withCasesOf(general, specific), ...(absorbed.length > 0 && { absorbed }) };
}

/**
 * A narrower sighting of a cause that has been seen whole is no finding of its own. Only a finding that is shown may
 * absorb another, since a chain of likenesses can join two different bugs.
 */
function withNarrowerAbsorbed(findings: readonly Finding[]): Finding[] {
  const narrower = new Map(findings.map((one) => [one, findings.filter((other) => mayAbsorb(one, other))]));
  const reachOf = (finding: Finding): number => narrower.get(finding)?.length ?? 0;
  const shown = new Map<Finding, Finding>();
  for (const finding of findings.toSorted((a, b) => reachOf(b) - reachOf(a) || (a.id < b.id ? -1 : 1))) {
    const home = [...shown.keys()].find((general) => narrower.get(general)?.includes(finding));
    shown.set(home ?? finding, home ? absorbing(shown.get(home) as Finding, finding) : { ...finding });
  }
  return [...shown.values()];
}

function withSubjectAsSeen(finding: Finding, tried: ReadonlySet<string>): Finding {
  const title = titleAsSeen(finding, tried);
  return title === finding.title ? finding : { ...finding, title, case: { ...finding.case, name: title } };
}

function rarityOf({ rarity, exotic, unstable }: Finding): number {
  return unstable ? UNSTABLE_RARITY : (rarity ?? (exotic ? RARITY.exotic : RARITY.other));
}

export function presented(tally: Pick<Tally, 'findings' | 'instructions'>): Finding[] {
  const tried = mnemonicsTriedIn(tally);
  const severityOf = ({ severity }: Finding): number => SEVERITIES.indexOf(severity);
  const distinct = withNarrowerAbsorbed(joinedById(tally.findings));
  return distinct
    .map((finding) => withSubjectAsSeen(finding, tried))
    .sort((a, b) => rarityOf(a) - rarityOf(b) || severityOf(a) - severityOf(b) || (a.id < b.id ? -1 : 1));
}
