// Cases like a run's own, beside which those of one bug can be seen to be unusual.

import { CaseBatch } from '../case/case-batch.js';
import { Unmodelled } from '../case/unmodelled.js';
import type { Selection } from '../findings/summary.js';
import { CaseGenerator, SINGLE_INSTRUCTIONS } from '../generators/case-generator.js';
import type { Form } from '../isa/form.js';
import { modeNamed } from '../machine/modes.js';
import type { UsualCases } from '../triage/circumstances/common.js';
import { Subject } from '../triage/subject.js';
import { formsOf } from './selection.js';

const SEED = 86;

/** Undefined with `--from`, where each instruction has only the few encodings that its file does. */
export function usualCasesOf(selection: Selection): UsualCases | undefined {
  if (selection.from) return undefined;
  const unmodelled = new Unmodelled(selection.ignore, selection.cpu);
  let selected: ReadonlySet<Form> | undefined;
  return function* (wanted) {
    selected ??= new Set(formsOf(selection));
    const forms = wanted.filter((form) => selected?.has(form));
    if (forms.length === 0) return;
    const mode = modeNamed(selection.mode);
    const generator = new CaseGenerator(mode, forms, selection.privileged, SINGLE_INSTRUCTIONS, unmodelled);
    const batch = new CaseBatch();
    for (let index = 0; ; index++) {
      batch.clear();
      generator.generate(SEED, index, batch);
      yield new Subject(batch.setupOf(0));
    }
  };
}
