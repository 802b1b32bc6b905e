import { isDeepStrictEqual } from 'node:util';
import { caseOf, faultJson, resultOf } from '../case/canonical.js';
import { extensionOf } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { reservedNote } from '../isa/reserved.js';
import { openFieldsOf } from '../oracle/compare/difference.js';
import type { Differed } from '../oracle/compare/judge.js';
import type { Suspect } from '../triage/backlog.js';
import type { Entry } from '../triage/casebook.js';
import { absenceOf, idOf, isAbsence, isFlaw, LOST_SUPPORT, needsOf, UNSTABLE } from '../triage/cause.js';
import type { Title } from '../triage/claim.js';
import { atFirstSight, type Diagnosis, formToBlame } from '../triage/diagnosis.js';
import { PROGRAM } from '../triage/kin.js';
import { rarityOf } from '../triage/likelihood.js';
import { casesIn, oddityOf } from '../triage/lookalikes.js';
import type { Sighting } from '../triage/observer.js';
import { wrongFieldsOf } from '../triage/same-answer.js';
import { symptomsOf } from '../triage/split-difference.js';
import type { Subject } from '../triage/subject.js';
import { isMissedFault } from '../triage/symptom.js';
import { titleOf } from '../triage/title.js';
import { traitNamed } from '../triage/traits/index.js';
import { EXOTIC } from '../triage/traits/trait.js';
import type { Overview } from '../triage/variety.js';
import type { Basis, Finding } from './summary.js';

type Counts = Pick<Finding, 'count' | 'guessed' | 'guessedMnemonics' | 'firstCase' | 'mnemonics' | 'minimized'>;

/** A title takes some emulating, and a cause is reported again with every batch. */
const titles = new WeakMap<Diagnosis, { title: Title; overview: Overview }>();

function titleOfEntry({ diagnosis, variety }: Entry): Title {
  const overview = variety.overviewFor(diagnosis);
  const last = titles.get(diagnosis);
  const title = last && isDeepStrictEqual(last.overview, overview) ? last.title : titleOf(diagnosis, overview);
  titles.set(diagnosis, { title, overview });
  return title;
}

function basisOf(verdict: Differed): Basis {
  const { rules, referenceIsModelled, targetIsModelled, otherVendorAllows, expected, misreportedFault } = verdict;
  const basis = { rules: [...rules], referenceIsModelled, targetIsModelled, otherVendorAllows };
  const isOther = misreportedFault && expected.kind === 'ran' && expected.fault?.vector !== misreportedFault.vector;
  return isOther ? { ...basis, allowedFault: faultJson(misreportedFault) } : basis;
}

/** `shown` is the case to report, which need not be the one that the diagnosis has. */
function findingOf(
  diagnosis: Diagnosis,
  { title, claim, explanations }: Title,
  shown: Sighting,
  counts: Counts,
  cpu: string | undefined,
): Finding {
  const { cause } = diagnosis;
  const { subject, verdict, symptom } = shown;
  const { setup } = subject;
  const form = formToBlame(diagnosis);
  const reserved = subject.pieces
    .map(({ instruction, bytes }) => instruction && reservedNote(instruction, bytes))
    .find(Boolean);
  const isExotic = needsOf(cause).some((need) => (traitNamed(need)?.rarity ?? 0) >= EXOTIC);
  return {
    id: idOf(cause),
    title,
    claim,
    explanations,
    mnemonics: counts.mnemonics.length > 0 ? counts.mnemonics : [form?.mnemonic ?? 'unknown'],
    fields: wrongFieldsOf(verdict).filter(
      (field) => setup.steps > 0 || isFlaw(cause) || symptom.fields.includes(field),
    ),
    count: counts.count,
    guessed: counts.guessed,
    guessedMnemonics: counts.guessedMnemonics,
    known: false,
    case: caseOf(setup, { name: title, expect: resultOf(setup, verdict.expected), cpu }),
    actual: resultOf(setup, verdict.actual),
    severity: symptom.severity,
    exotic: isExotic || form?.reserved !== undefined || form?.invalid === true,
    shared: (cause.level === 'group' && !isAbsence(cause)) || cause.level === 'target',
    cause,
    rarity: rarityOf(diagnosis),
    basis: basisOf(verdict),
    ...(form && !form.invalid && cause.scope !== PROGRAM.name && { form: `${form.syntax} (${form.encoding})` }),
    minimized: counts.minimized,
    unstable: cause.symptom === UNSTABLE.symptom,
    ignored: openFieldsOf(verdict.allowed),
    ...(reserved !== undefined && { reserved }),
    firstCase: counts.firstCase,
  };
}

export function findingOfEntry(entry: Entry, showsSource: boolean, cpu: string | undefined): Finding {
  const { diagnosis, source, cases: count, firstCase, stage } = entry;
  const isUnstable = diagnosis.cause.symptom === UNSTABLE.symptom;
  const counts = {
    count,
    guessed: entry.guessed || undefined,
    guessedMnemonics: entry.guessedMnemonics.size > 0 ? [...entry.guessedMnemonics].sort() : undefined,
    firstCase,
    mnemonics: isAbsence(diagnosis.cause) ? [...(diagnosis.cause.parts ?? [])] : [...entry.mnemonics].sort(),
    minimized: stage === 'minimized' && !isUnstable,
  };
  const shown = showsSource && !isUnstable ? source : diagnosis;
  const finding = findingOf(diagnosis, titleOfEntry(entry), shown, counts, cpu);
  // Another worker has the case to show, and the mnemonics that this one has not proven.
  return stage === 'settled elsewhere' ? { ...finding, mnemonics: counts.mnemonics } : finding;
}

/** For instructions that were found to be missing before the run. Each counts as one case. */
export function findingOfAbsence(
  subject: Subject,
  verdict: Differed,
  mnemonics: string[],
  cpu: string | undefined,
): Finding {
  const [symptom] = symptomsOf(subject, verdict);
  const severity = verdict.actual.kind === 'unsupported' ? 'fault' : symptom.severity;
  const cause = absenceOf(extensionOf(subject.form as Form), mnemonics);
  const diagnosis: Diagnosis = { subject, verdict, symptom: { ...symptom, severity }, position: 0, cause };
  return findingOf(
    diagnosis,
    titleOf(diagnosis),
    diagnosis,
    { count: mnemonics.length, firstCase: 0, mnemonics, minimized: true },
    cpu,
  );
}

export function findingOfLostSupport(
  subject: Subject,
  verdict: Differed,
  counts: Counts,
  cpu: string | undefined,
): Finding {
  const symptom = { ...symptomsOf(subject, verdict)[0], severity: 'fault' } as const;
  const diagnosis: Diagnosis = { subject, verdict, symptom, position: 0, cause: LOST_SUPPORT };
  const title = 'The target has stopped supporting cases that it used to get right';
  return findingOf(diagnosis, { title }, diagnosis, counts, cpu);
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
  const oddity = oddityOf(sighting);
  // No need is known, but an odd encoding is likely to be one.
  const rarity = rarityOf(diagnosis) + (oddity?.rarity ?? 0);
  const finding = { ...findingOf(diagnosis, titleOf(diagnosis), diagnosis, counts, cpu), rarity };
  const { subject, symptom } = sighting;
  const { name, phrase } = symptom;
  const isSequence = subject.pieces.length > 1 && !subject.isProgram && subject.setup.steps === 0;
  if (counts.mnemonics.length === 1 && !isSequence) return finding;
  if (oddity) return { ...finding, title: `Differences in cases with ${oddity.name}` };
  // Any of its instructions may be to blame.
  if (isSequence) return { ...finding, title: `Sequences of instructions ${phrase}`, claim: undefined };
  return isMissedFault(name) ? { ...finding, title: `${blamed[0].toUpperCase()} and others ${phrase}` } : finding;
}
