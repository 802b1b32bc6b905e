import { caseOf, resultOf } from '../case/canonical.js';
import { reservedNote } from '../isa/reserved.js';
import { openFieldsOf } from '../oracle/compare/difference.js';
import type { Suspect } from '../triage/backlog.js';
import type { Entry } from '../triage/casebook.js';
import { idOf, needsOf, UNSTABLE } from '../triage/cause.js';
import { atFirstSight, type Diagnosis, formToBlame } from '../triage/diagnosis.js';
import { rarityOf } from '../triage/likelihood.js';
import { casesIn, oddityOf } from '../triage/lookalikes.js';
import type { Sighting } from '../triage/observer.js';
import { wrongFieldsOf } from '../triage/same-answer.js';
import { titleOf } from '../triage/title.js';
import { traitNamed } from '../triage/traits/index.js';
import { EXOTIC } from '../triage/traits/trait.js';
import type { Finding } from './summary.js';

type Counts = Pick<Finding, 'count' | 'firstCase' | 'mnemonics' | 'minimized'>;

/** A title takes some emulating, and a cause is reported again with every batch. */
const titles = new WeakMap<Diagnosis, string>();

/** `shown` is the case to report, which need not be the one that the diagnosis has. */
function findingOf(
  diagnosis: Diagnosis,
  original: Diagnosis,
  shown: Sighting,
  counts: Counts,
  cpu: string | undefined,
): Finding {
  const { cause } = diagnosis;
  const { subject, verdict, symptom } = shown;
  const { setup } = subject;
  const title = titles.get(diagnosis) ?? titleOf(diagnosis, original);
  titles.set(diagnosis, title);
  const form = formToBlame(diagnosis);
  const reserved = subject.pieces
    .map(({ instruction, bytes }) => instruction && reservedNote(instruction, bytes))
    .find(Boolean);
  const isExotic = needsOf(cause).some((need) => (traitNamed(need)?.rarity ?? 0) >= EXOTIC);
  const { rules, referenceIsModelled, targetIsModelled, otherVendorAllows } = verdict;
  return {
    id: idOf(cause),
    title,
    mnemonics: counts.mnemonics.length > 0 ? counts.mnemonics : [form?.mnemonic ?? 'unknown'],
    fields: wrongFieldsOf(verdict).filter((field) => setup.steps > 0 || symptom.fields.includes(field)),
    count: counts.count,
    known: false,
    case: caseOf(setup, { name: title, expect: resultOf(setup, verdict.expected), cpu }),
    actual: resultOf(setup, verdict.actual),
    severity: symptom.severity,
    exotic: isExotic || form?.reserved !== undefined || form?.invalid === true,
    shared: cause.level === 'group' || cause.level === 'target',
    cause,
    rarity: rarityOf(diagnosis),
    basis: { rules: [...rules], referenceIsModelled, targetIsModelled, otherVendorAllows },
    ...(form && !form.invalid && setup.steps === 0 && { form: `${form.syntax} (${form.encoding})` }),
    minimized: counts.minimized,
    unstable: cause.symptom === UNSTABLE.symptom,
    ignored: openFieldsOf(verdict.allowed),
    ...(reserved !== undefined && { reserved }),
    firstCase: counts.firstCase,
  };
}

export function findingOfEntry(entry: Entry, showsSource: boolean, cpu: string | undefined): Finding {
  const { diagnosis, original, source, cases: count, firstCase, stage } = entry;
  const isUnstable = diagnosis.cause.symptom === UNSTABLE.symptom;
  const counts = {
    count,
    firstCase,
    mnemonics: [...entry.mnemonics].sort(),
    minimized: stage === 'minimized' && !isUnstable,
  };
  const finding = findingOf(diagnosis, original, showsSource && !isUnstable ? source : diagnosis, counts, cpu);
  // Another worker has the case to show, and the mnemonics that this one has not proven.
  return stage === 'settled elsewhere' ? { ...finding, mnemonics: counts.mnemonics } : finding;
}

/** For cases that no experiment has been made on. */
export function findingAtFirstSight(
  suspects: readonly Pick<Suspect, 'sighting' | 'cases' | 'caseNumber'>[],
  cpu: string | undefined,
): Finding {
  const [{ sighting, caseNumber }] = suspects;
  const diagnosis = atFirstSight(sighting);
  const count = casesIn(suspects);
  const blamed = suspects.map((suspect) => formToBlame(atFirstSight(suspect.sighting))?.mnemonic ?? 'unknown');
  const counts = { count, firstCase: caseNumber, mnemonics: [...new Set(blamed)].sort(), minimized: false };
  const finding = findingOf(diagnosis, diagnosis, diagnosis, counts, cpu);
  const oddity = counts.mnemonics.length > 1 && oddityOf(sighting);
  return oddity ? { ...finding, title: `Differences in cases with ${oddity.name}` } : finding;
}
