// How each instruction of a run stands: the to-do list of someone who writes an emulator.
import { formsUsedBy } from '../binaries/sample.js';
import { extensionOf } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { cpuHasForm, modeOn } from '../isa/processors.js';
import { selectForms } from '../isa/selection.js';
import { type ModeName, modeNamed } from '../machine/modes.js';
import { canBeMissing, instructionKey, mnemonicOfKey } from '../oracle/absence.js';
import { groupedBy } from '../support/groups.js';
import { isAbsence, traitsNeededBy } from '../triage/cause.js';
import { ALL } from '../triage/kin.js';
import { subjectOf } from './coverage.js';
import type { Finding, Scorecard, Selection, STANDINGS, Summary } from './summary.js';

type Standing = (typeof STANDINGS)[number];

/** A prefix that every instruction mishandles is no item on any one instruction's list. */
function countsAgainstInstructions({
  shared,
  exotic,
  unstable,
  undiagnosed,
  known,
  cause,
  case: shown,
}: Finding): boolean {
  if (undiagnosed && (known || subjectOf(shown).pieces.length > 1)) return false;
  const isOfDecoderOrMemory = cause.scope === ALL.name && traitsNeededBy(cause).some(({ kind }) => kind !== 'value');
  return !isOfDecoderOrMemory && !(shared && exotic) && !unstable && cause.level !== 'target' && !isAbsence(cause);
}

function missingIn({ selection, findings }: Summary): Set<string> {
  const diagnosed = findings.flatMap(({ cause }) =>
    isAbsence(cause) ? (cause.parts ?? []).map((part) => `${cause.scope} ${part}`) : [],
  );
  return new Set([...(selection?.missing ?? []), ...diagnosed]);
}

/** In an old mode, ordinary programs load segments and call far. */
const rowOf = (form: Form, mode: ModeName): string =>
  form.set === 'system' && form.alsoGp.includes(mode) ? 'gp' : extensionOf(form);

/** For a mnemonic whose forms stand differently. */
function combined(standings: readonly Standing[]): Standing {
  if (standings.every((standing) => standing === standings[0])) return standings[0];
  if (standings.includes('failing')) return 'failing';
  return standings.includes('missing') || standings.includes('partial') ? 'partial' : 'passing';
}

function scorecardOf(
  summary: Summary,
  { mode, only, skip, cpu, privileged, from, partial = [] }: Selection,
): Scorecard {
  const missing = missingIn(summary);
  const blaming = summary.findings.filter(countsAgainstInstructions);
  const blamed = new Set(
    blaming.flatMap(({ mnemonics, guessedMnemonics = [] }) => [...mnemonics, ...guessedMnemonics]),
  );
  const standingOf = (key: string, mnemonic: string): Standing => {
    const [agreed, differed] = summary.instructions?.[key] ?? [0, 0];
    if (missing.has(key)) return 'missing';
    if (differed > 0 && (agreed === 0 || blamed.has(mnemonic))) return 'failing';
    if (partial.includes(key)) return 'partial';
    return agreed > 0 ? 'passing' : 'untested';
  };
  const used = from && formsUsedBy(from, modeNamed(mode));
  const forms = selectForms(modeOn(cpu, modeNamed(mode)), only, skip).filter(
    (form) =>
      (canBeMissing(form) || (form.systemCall && summary.instructions?.[instructionKey(form)]?.some(Boolean))) &&
      (used?.has(form) ?? true) &&
      cpuHasForm(cpu, form) &&
      (form.set !== 'system' || privileged || form.alsoGp.includes(mode)),
  );
  const scorecard: Scorecard = {};
  for (const own of groupedBy(forms, (form) => `${rowOf(form, mode)} ${form.mnemonic}`).values()) {
    const [{ mnemonic }] = own;
    const row = rowOf(own[0], mode);
    scorecard[row] ??= { passing: [], partial: [], failing: [], missing: [], untested: [] };
    scorecard[row][combined(own.map((form) => standingOf(instructionKey(form), mnemonic)))].push(mnemonic);
  }
  for (const list of Object.values(scorecard).flatMap(Object.values)) list.sort();
  return scorecard;
}

/** A mnemonic that one extension lacks and another has is in the scorecard, but not in `missing`. */
export function standingsOf(summary: Summary): Pick<Summary, 'missing' | 'scorecard'> {
  const scorecard = summary.selection && scorecardOf(summary, summary.selection);
  const present = new Set(
    Object.values(scorecard ?? {}).flatMap(({ passing, partial, failing }) => [...passing, ...partial, ...failing]),
  );
  const lacking = [...missingIn(summary)].map(mnemonicOfKey);
  return {
    missing: [...new Set(lacking)].filter((mnemonic) => !present.has(mnemonic)).sort(),
    ...(scorecard && { scorecard }),
  };
}
