import type { Selection } from '../findings/summary.js';
import { CaseGenerator } from '../generators/case-generator.js';
import type { Form } from '../isa/form.js';
import { selectForms } from '../isa/selection.js';
import { type Mode, modeNamed } from '../machine/modes.js';
import { ExecutorError, reasonAgainst, type Traits } from '../oracle/engine.js';
import { MACHINE_NAMES } from '../oracle/executors/index.js';
import { InputError } from '../support/errors.js';

export interface Wanted {
  readonly mode: Mode;
  readonly only: readonly string[];
  readonly skip: readonly string[];
  readonly length: number;
}

export const formKey = (form: Form): string => `${form.encoding} ${form.syntax}`;
const names = (list: readonly string[], name: string): boolean => list.some((item) => item.toLowerCase() === name);

/** Privileged state is for whole machines, and for any executor when the user asks for system instructions. */
function wantsPrivilege({ mode, only, skip }: Wanted, forms: readonly Form[], sides: readonly Traits[]): boolean {
  if (!sides.every((side) => side.system) || names(skip, 'system')) return false;
  const onlyAsSystem = forms.some((form) => form.set === 'system' && !form.alsoGp.includes(mode.name));
  return (only.length > 0 && onlyAsSystem) || sides.some((side) => MACHINE_NAMES.includes(side.name));
}

/** Narrows what the user asked for to what every side can run. */
export function resolveSelection(wanted: Wanted, sides: readonly Traits[]): Selection {
  const { mode, only, skip, length } = wanted;
  const named = selectForms(mode, only, skip);
  const privileged = wantsPrivilege(wanted, named, sides);
  const leftOut: Record<string, string[]> = {};
  let kept = 0;
  for (const form of named) {
    const unasked = form.set === 'system' && !privileged && !form.alsoGp.includes(mode.name);
    if (unasked && only.length === 0) continue;
    const [reason] = sides.flatMap((side) => reasonAgainst(side, form, mode)?.replace(/^/, `${side.name} `) ?? []);
    if (reason === undefined) kept++;
    else leftOut[reason] = [...(leftOut[reason] ?? []), formKey(form)];
  }
  if (kept > 0) return { mode: mode.name, only: [...only], skip: [...skip], length, privileged, leftOut };
  const reasons = Object.keys(leftOut).join('; ');
  throw reasons ? new ExecutorError(`no selected form can run: ${reasons}`) : new InputError('the selection is empty');
}

export function formsOf(selection: Selection): Form[] {
  const mode = modeNamed(selection.mode);
  const leftOut = new Set(Object.values(selection.leftOut).flat());
  return selectForms(mode, selection.only, selection.skip).filter(
    (form) =>
      !leftOut.has(formKey(form)) && (form.set !== 'system' || selection.privileged || form.alsoGp.includes(mode.name)),
  );
}

export function generatorFor(selection: Selection): CaseGenerator {
  const { privileged, length } = selection;
  return new CaseGenerator(modeNamed(selection.mode), formsOf(selection), privileged, length);
}
