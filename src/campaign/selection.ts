import { formsUsedBy, type Sample } from '../binaries/sample.js';
import { CaseBatch } from '../case/case-batch.js';
import { type Imitation, imitationIn, Unmodelled } from '../case/unmodelled.js';
import type { Selection } from '../findings/summary.js';
import { CaseGenerator, type CaseSource, SINGLE_INSTRUCTIONS } from '../generators/case-generator.js';
import { ExcerptGenerator } from '../generators/excerpts.js';
import { hasIdleRexW } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { cpuHasForm, cpuHasMode, modeOn, predates } from '../isa/processors.js';
import { selectForms } from '../isa/selection.js';
import { type Mode, modeNamed } from '../machine/modes.js';
import { canBeMissing } from '../oracle/absence.js';
import { ExecutorError, reasonAgainst, type Traits } from '../oracle/engine.js';
import { MACHINE_NAMES } from '../oracle/executors/index.js';
import { InputError } from '../support/errors.js';

export interface Wanted extends Imitation {
  readonly mode: Mode;
  readonly only: readonly string[];
  readonly skip: readonly string[];
  readonly length: number;
  readonly programs?: number;
  readonly from?: Sample;
}

export const formKey = (form: Form): string => `${form.encoding} ${form.syntax}`;
const names = (list: readonly string[], name: string): boolean => list.some((item) => item.toLowerCase() === name);

/** Privileged state is for whole machines, and for any executor when the user asks for system instructions. */
function wantsPrivilege({ mode, only, skip }: Wanted, forms: readonly Form[], sides: readonly Traits[]): boolean {
  if (!sides.every((side) => side.system) || names(skip, 'system')) return false;
  const onlyAsSystem = forms.some((form) => form.set === 'system' && !form.alsoGp.includes(mode.name));
  return (only.length > 0 && onlyAsSystem) || sides.some((side) => MACHINE_NAMES.includes(side.name));
}

/** The forms that `--only`, `--skip`, `--mode`, `--cpu` and `--from` leave. */
export function namedBy({ mode, only, skip, cpu, from }: Omit<Wanted, 'length'>): Form[] {
  if (!cpuHasMode(cpu, mode)) throw new InputError(`the ${cpu} has no mode ${mode.name}`);
  const forms = selectForms(modeOn(cpu, mode), only, skip).filter((form) => cpuHasForm(cpu, form));
  if (forms.length === 0) throw new InputError(`the selection is empty: the ${cpu} has none of its forms`);
  if (!from) return forms;
  const used = formsUsedBy(from, mode);
  if (!forms.some((form) => used.has(form)))
    throw new InputError(`the selection is empty: ${from.file} uses none of it`);
  return forms.filter((form) => used.has(form));
}

/** The selected forms whose features a side's CPUID does not show. */
export const lackedByCpuid = (wanted: Wanted, { features }: Traits): Form[] =>
  namedBy(wanted).filter(
    (form) =>
      canBeMissing(form) && form.set !== 'system' && form.features.some((feature) => features?.has(feature) === false),
  );

const IGNORED = '--ignore covers ';

/** Returns a function that says why a form has no case that is not ignored, if so. */
function ignoring(
  mode: Mode,
  forms: readonly Form[],
  privileged: boolean,
  unmodelled: Unmodelled,
): (form: Form) => string | undefined {
  const generator = unmodelled.ignoresSomeFault
    ? new CaseGenerator(mode, forms, privileged, SINGLE_INSTRUCTIONS, unmodelled)
    : undefined;
  const batch = new CaseBatch();
  return (form) => {
    if (form.set === 'x87' && predates(unmodelled.cpu, '486'))
      return `the ${unmodelled.cpu} may have no coprocessor, and its coprocessors are not modelled`;
    if (form.invalid && unmodelled.has('invalid-encodings')) return `${IGNORED}invalid encodings`;
    if ((form.reserved || hasIdleRexW(form)) && unmodelled.has('odd-encodings')) return `${IGNORED}reserved encodings`;
    batch.clear();
    return generator?.generateOf(form, 0, form.id, batch) === false ? `${IGNORED}the fault that they raise` : undefined;
  };
}

export function withoutForms(selection: Selection, reason: string, forms: readonly Form[]): Selection {
  return forms.length > 0
    ? { ...selection, leftOut: { ...selection.leftOut, [reason]: forms.map(formKey) } }
    : selection;
}

/** It follows an executor's name in the reason why some forms are left out. */
export const REFUSES = 'answers that it does not support them';

/** With the forms that were left out only because an adapter refuses them. */
export function withRefusedForms(selection: Selection): Selection {
  const others = Object.entries(selection.leftOut).filter(([reason]) => !reason.endsWith(REFUSES));
  return { ...selection, leftOut: Object.fromEntries(others) };
}

/** Narrows what the user asked for to what every side can run. */
export function resolveSelection(wanted: Wanted, sides: readonly Traits[]): Selection {
  const { mode, only, skip, length, programs, from, cpu } = wanted;
  const named = namedBy(wanted);
  const ignore = [...new Set([...(wanted.ignore ?? []), ...sides.flatMap(({ unheld = [] }) => unheld)])];
  const privileged = !from && wantsPrivilege(wanted, named, sides);
  const leftOut: Record<string, string[]> = {};
  const reasonToIgnore = ignoring(mode, named, privileged, new Unmodelled(ignore, cpu));
  let kept = 0;
  for (const form of named) {
    const unasked = form.set === 'system' && !privileged && !form.alsoGp.includes(mode.name);
    if (unasked && only.length === 0) continue;
    const [reason = reasonToIgnore(form)] = sides.flatMap(
      (side) => reasonAgainst(side, form, mode)?.replace(/^/, `${side.name} `) ?? [],
    );
    if (reason === undefined) kept++;
    else leftOut[reason] = [...(leftOut[reason] ?? []), formKey(form)];
  }
  if (kept > 0)
    return {
      mode: mode.name,
      only: [...only],
      skip: [...skip],
      length,
      ...(programs !== undefined && { programs }),
      ...(from && { from }),
      privileged,
      leftOut,
      ...imitationIn({ ignore, cpu }),
    };
  const reasons = Object.keys(leftOut).join('; ');
  if (Object.keys(leftOut).every((reason) => reason.startsWith(IGNORED)) && reasons)
    throw new InputError('the selection is empty: --ignore removes every form');
  throw reasons ? new ExecutorError(`no selected form can run: ${reasons}`) : new InputError('the selection is empty');
}

export function formsOf(selection: Selection): Form[] {
  const mode = modeNamed(selection.mode);
  const leftOut = new Set(Object.values(selection.leftOut).flat());
  return namedBy({ ...selection, mode }).filter(
    (form) =>
      !leftOut.has(formKey(form)) && (form.set !== 'system' || selection.privileged || form.alsoGp.includes(mode.name)),
  );
}

export function generatorFor(selection: Selection): CaseSource {
  const { privileged, from, length } = selection;
  const [mode, forms] = [modeNamed(selection.mode), formsOf(selection)];
  const unmodelled = new Unmodelled(selection.ignore, selection.cpu);
  return from
    ? new ExcerptGenerator(mode, forms, from, length, unmodelled)
    : new CaseGenerator(mode, forms, privileged, selection, unmodelled);
}
