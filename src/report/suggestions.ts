// Names the options that would clear the way, where much of a run's findings is about what the target leaves out.

import type { Changes } from '../case/types.js';
import { type Topic, Unmodelled } from '../case/unmodelled.js';
import { lastWordsOf, subjectOf } from '../findings/coverage.js';
import type { Finding, Summary } from '../findings/summary.js';
import { areUnlike } from '../oracle/last-words.js';
import { groupedBy } from '../support/groups.js';
import { shellWord } from '../support/shell.js';
import { isAbsence, needsOf } from '../triage/cause.js';
import { ignoredKindOf } from '../triage/ignored-kinds.js';
import { ALL } from '../triage/kin.js';
import {
  isExceptionFlag,
  isMissedFault,
  MANY_EXCEPTIONS,
  MISSING_FAULT,
  NO_EXCEPTION_FLAGS,
  OTHER_NAN,
} from '../triage/symptom.js';
import { cpuSuggestions } from './older-cpu.js';
import { count, plural } from './wording.js';

/** A topic dominates with this share of the findings, or of the cases that differ if those are many. */
const DOMINANT = { ofFindings: 0.1, leastFindings: 4, ofCases: 0.3, leastDiffering: 0.1 };
const MOST_SUGGESTIONS = 4;
/** A target that misses so many kinds of fault, and raises none, is taken to have no faults. */
const MANY_FAULTS = 3;

const faultOf = (finding: Finding): string | undefined => (finding.case.expect as Changes).fault?.name;
const isOfKind =
  (topic: Topic) =>
  (finding: Finding): boolean =>
    ignoredKindOf(new Unmodelled([topic]), subjectOf(finding.case)) !== undefined;

/** Whether a finding would go if a topic were ignored. */
const TOPIC_TESTS: readonly (readonly [Topic, (finding: Finding) => boolean])[] = [
  ['trap-flag', isOfKind('trap-flag')],
  ['unmasked-exceptions', isOfKind('unmasked-exceptions')],
  ['odd-encodings', isOfKind('odd-encodings')],
  ['invalid-encodings', isOfKind('invalid-encodings')],
  [
    'float-status',
    ({ cause: { symptom } }) =>
      isExceptionFlag(symptom) || [MANY_EXCEPTIONS, NO_EXCEPTION_FLAGS, 'fsw.C1', 'fsw.SF', 'fsw.ES'].includes(symptom),
  ],
  ['nan-payloads', ({ cause }) => cause.symptom === OTHER_NAN],
  ['x87-precision', ({ cause }) => needsOf(cause).includes('reduced x87 precision')],
  ['state-at-fault', (finding) => faultOf(finding) !== undefined && !finding.fields.includes('fault')],
];

/** The topic, fault or flag that a finding is about, if any. */
function topicOf(finding: Finding): string | undefined {
  if (finding.cause.parts) return undefined;
  const [topic] = TOPIC_TESTS.find(([, test]) => test(finding)) ?? [];
  // Processors raise these two for the same checks, of limits and of canonical addresses.
  const fault = faultOf(finding)?.replace(/^#(GP|SS)$/, '#GP,#SS');
  // One instruction's wrong flag is a bug to fix, and no sign that the flag is left out.
  const isUnmodelledFlag = finding.cause.level !== 'instruction' && /^rflags\.[PA]F$/.test(finding.cause.symptom);
  return topic ?? fault ?? (isUnmodelledFlag ? finding.cause.symptom : undefined);
}

/** A check that no instruction makes is more likely unmodelled than broken. */
const isLeftOutEverywhere = ({ cause: { scope, symptom } }: Finding): boolean =>
  symptom === NO_EXCEPTION_FLAGS || (scope === ALL.name && (symptom === MISSING_FAULT || isMissedFault(symptom)));

const raisesFault = ({ actual }: Finding): boolean => 'fault' in actual && Boolean(actual.fault);
const missesFault = (finding: Finding): boolean => faultOf(finding) !== undefined && !raisesFault(finding);

function ignoreSuggestions({ findings, differed, cases, ignore = [] }: Summary): string[] {
  // What is missing would dwarf any topic in a young emulator.
  const fresh = findings.filter(({ known, cause }) => !known && !isAbsence(cause));
  const raisesNoFaults =
    new Set(fresh.filter(missesFault).map(topicOf)).size >= MANY_FAULTS && !fresh.some(raisesFault);
  const nameOf = (finding: Finding): string | undefined =>
    raisesNoFaults && topicOf(finding)?.startsWith('#') ? 'faults' : topicOf(finding);
  const groups = [...groupedBy(fresh, (finding) => nameOf(finding) ?? '')].filter(
    ([name]) => name && !ignore.includes(name),
  );
  const casesOf = (group: readonly Finding[]): number =>
    Math.min(
      differed,
      group.reduce((sum, finding) => sum + finding.count, 0),
    );
  const dominates = ([, group]: [string, Finding[]]): boolean =>
    group.some(isLeftOutEverywhere) ||
    group.length >= Math.max(DOMINANT.leastFindings, fresh.length * DOMINANT.ofFindings) ||
    (casesOf(group) >= differed * DOMINANT.ofCases &&
      casesOf(group) >= cases * DOMINANT.leastDiffering * DOMINANT.ofCases);
  const allNew = plural(findings.filter(({ known }) => !known).length, 'new finding');
  return groups
    .filter(dominates)
    .sort(([, one], [, other]) => other.length - one.length)
    .slice(0, MOST_SUGGESTIONS)
    .map(([name, group]) => {
      const share = `${count(group.length)} of the ${allNew} (${plural(casesOf(group), 'case')})`;
      return `If the target is not meant to model it, --ignore ${shellWord(name)} leaves out ${share}.`;
    });
}

/** An adapter that throws at an encoding which it does not know has a better way to say so. */
function adapterSuggestions({ findings }: Summary): string[] {
  const throws = ({ actual }: Finding): boolean => 'crashed' in actual && actual.crashed.startsWith('threw');
  const crashes = findings.filter((finding) => !finding.known && !isAbsence(finding.cause) && throws(finding));
  const lastWordsOfAbsent = findings.filter(({ cause }) => isAbsence(cause)).map(({ actual }) => lastWordsOf(actual));
  const isRefusal = ({ actual }: Finding): boolean =>
    lastWordsOfAbsent.some((words) => words && !areUnlike(words, lastWordsOf(actual) ?? ''));
  return crashes.some(isRefusal)
    ? [
        'Some crashes look like encodings that the target lacks. If its adapter answers "unsupported", they are skipped.',
      ]
    : [];
}

export function suggestions(summary: Summary): string[] {
  if (!summary.selection) return [];
  return [...ignoreSuggestions(summary), ...cpuSuggestions(summary, summary.selection), ...adapterSuggestions(summary)];
}
