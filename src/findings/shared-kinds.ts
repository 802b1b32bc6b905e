// Where most instructions of one kind have a symptom, and few others do, that is no chance: the bug lies in their shared code.

import type { Form } from '../isa/form.js';
import { FORMS } from '../isa/table/index.js';
import { groupedBy } from '../support/groups.js';
import { needsSequence } from '../triage/cause.js';
import { subjectOf } from './coverage.js';
import { type Kind, kindsOf } from './kinds.js';
import { familyOf, triggerOf } from './likenesses.js';
import type { Finding } from './summary.js';

/** Of a kind's instructions, the share that must have gone wrong. */
const LEAST_WRONG = 1 / 2;
/** Of a finding's instructions, the share that must be of the kind. Some are counted by mistake. */
const LEAST_INSIDE = 0.9;
/** There are about a thousand kinds, so one of them often fits unless the odds against it are this long. */
const MOST_CHANCE = 1e-4;

/** Findings that go wrong alike, in instructions of one kind. */
export interface Cluster {
  readonly kind: Kind;
  readonly findings: readonly Finding[];
  /** The share of the kind's instructions that they take in. */
  readonly share: number;
}

/** What the run has had cases of. */
interface Tried {
  readonly mnemonics: ReadonlySet<string>;
  readonly families: number;
}

const countOf = (forms: readonly Form[], key: 'stem' | 'family'): number =>
  new Set(forms.map((form) => form[key])).size;

/** That at least `least` of `tries` come up, if each has the given chance. */
function chanceOfAtLeast(least: number, tries: number, chance: number): number {
  let exactly = (1 - chance) ** tries;
  let fewer = 0;
  for (let count = 0; count < least; count++) {
    fewer += exactly;
    exactly *= ((tries - count) / (count + 1)) * (chance / (1 - chance));
  }
  return 1 - fewer;
}

/** A wrong operand shows in a result in many patterns. Any other symptom must be the same. */
const symptomOf = ({ severity, cause }: Finding): string => (severity === 'result' ? severity : cause.symptom);

const isCandidate = ({ cause, severity, claim }: Finding): boolean =>
  (cause.level === 'instruction' || cause.level === 'family') &&
  claim !== undefined &&
  severity !== 'crash' &&
  !needsSequence(cause);

/** How many of a kind's instructions have gone wrong, beside how many would have in so few cases if all had the bug. */
function shareWrong(forms: readonly Form[], findings: readonly Finding[]): number {
  const mnemonics = new Set(findings.flatMap((finding) => finding.mnemonics));
  const wrong = forms.filter(({ mnemonic }) => mnemonics.has(mnemonic));
  const stems = countOf(forms, 'stem');
  const cases = findings.reduce((sum, { count }) => sum + count, 0);
  return countOf(wrong, 'stem') / (stems * (1 - (1 - 1 / stems) ** cases));
}

/** `alike` are all the findings with the symptom, which tell how often a family of this target has it anyway. */
function clusterOf(
  kind: Kind,
  suspects: readonly Finding[],
  alike: readonly Finding[],
  tried: Tried,
): Cluster | undefined {
  const forms = kind.forms.filter(({ mnemonic }) => tried.mnemonics.has(mnemonic));
  const mnemonics = new Set(forms.map(({ mnemonic }) => mnemonic));
  const findings = suspects.filter(
    (finding) =>
      finding.mnemonics.filter((one) => mnemonics.has(one)).length >= finding.mnemonics.length * LEAST_INSIDE,
  );
  const share = shareWrong(forms, findings);
  const [inside, families] = [new Set(findings.map(familyOf)).size, countOf(forms, 'family')];
  const outside = new Set(alike.filter((finding) => !findings.includes(finding)).map(familyOf)).size;
  // Laplace's rule, so that a run of few families proves nothing.
  const usualChance = Math.min((outside + 1) / (tried.families - families + 2), 1 / 2);
  const isTelling = inside >= 2 && share >= LEAST_WRONG && chanceOfAtLeast(inside, families, usualChance) < MOST_CHANCE;
  return isTelling ? { kind, findings, share } : undefined;
}

/** The kinds that two or more of some findings' cases are of, each with those findings. */
function commonKindsOf(findings: readonly Finding[]): [Kind, Finding[]][] {
  const memberships = findings.flatMap((finding) => {
    const { instruction } = subjectOf(finding.case);
    return instruction ? kindsOf(instruction.form, instruction.usesMemory).map((kind) => ({ kind, finding })) : [];
  });
  return [...groupedBy(memberships, ({ kind }) => kind.title).values()]
    .filter((members) => members.length > 1)
    .map((members) => [members[0].kind, members.map(({ finding }) => finding)]);
}

const byMerit = (one: Cluster, other: Cluster): number =>
  other.findings.length - one.findings.length || other.share - one.share || one.kind.properties - other.kind.properties;

function clustersAmong(suspects: readonly Finding[], alike: readonly Finding[], tried: Tried): Cluster[] {
  const clusters = commonKindsOf(suspects).flatMap(([kind, members]) => clusterOf(kind, members, alike, tried) ?? []);
  const best = clusters.sort(byMerit).at(0);
  const left = suspects.filter((finding) => !best?.findings.includes(finding));
  return best ? [best, ...clustersAmong(left, alike, tried)] : [];
}

/** `mnemonics` are those that the run has had cases of. No finding is in two clusters. */
export function clustersIn(findings: readonly Finding[], mnemonics: ReadonlySet<string>): Cluster[] {
  const forms = FORMS.filter(({ mnemonic, invalid }) => !invalid && mnemonics.has(mnemonic));
  const tried = { mnemonics, families: countOf(forms, 'family') };
  // In a target that gets nearly all else right, it is telling that a kind goes wrong in any way at all.
  const wide = clustersAmong(findings.filter(isCandidate), findings, tried);
  const isLeft = (finding: Finding): boolean =>
    isCandidate(finding) && !wide.some((one) => one.findings.includes(finding));
  const narrow = [...groupedBy(findings, symptomOf).values()].flatMap((alike) => {
    const byTrigger = groupedBy(alike.filter(isLeft), (finding) => `${triggerOf(finding)?.name}`);
    return [...byTrigger.values()].flatMap((suspects) => clustersAmong(suspects, alike, tried));
  });
  return [...wide, ...narrow];
}
