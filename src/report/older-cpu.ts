// Suggests `--cpu` to a target that lacks many extensions.

import type { Selection, Summary } from '../findings/summary.js';
import { extensionOf } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { CPU_NAMES, type CpuName, cpuHasForm, cpuHasMode } from '../isa/processors.js';
import { FORMS } from '../isa/table/index.js';
import { modeNamed } from '../machine/modes.js';
import { canBeMissing, instructionKey } from '../oracle/absence.js';
import { groupedBy } from '../support/groups.js';
import { isAbsence } from '../triage/cause.js';

/** The suggestion must spare a run so many missing extensions. */
const LEAST_SPARED = 3;
/** A few later instructions run on any processor, as TZCNT does as BSF. */
const STRAY_SHARE = 0.04;

const hasAnyOf = (cpu: CpuName, forms: readonly Form[]): boolean => forms.some((form) => cpuHasForm(cpu, form));

/** The oldest that has nearly all the instructions which the target has got right at times. */
function oldestCpuFor({ instructions = {} }: Summary, { mode, missing = [] }: Selection): CpuName | undefined {
  const formsByInstruction = [...groupedBy(FORMS.filter(canBeMissing), instructionKey)];
  const present = formsByInstruction.filter(([key]) => instructions[key]?.[0] > 0 && !missing.includes(key));
  const straysOn = (cpu: CpuName): number => present.filter(([, forms]) => !hasAnyOf(cpu, forms)).length;
  return CPU_NAMES.find((cpu) => cpuHasMode(cpu, modeNamed(mode)) && straysOn(cpu) <= present.length * STRAY_SHARE);
}

export function cpuSuggestions(summary: Summary, selection: Selection): string[] {
  const absent = summary.findings.filter(({ known, cause }) => !known && isAbsence(cause));
  const cpu = absent.length >= LEAST_SPARED && oldestCpuFor(summary, selection);
  if (!cpu) return [];
  const formsOf = (extension: string): Form[] => FORMS.filter((form) => extensionOf(form) === extension);
  const spared = absent.filter(({ cause }) => !hasAnyOf(cpu, formsOf(cause.scope))).length;
  const advice = `If it imitates an older processor, --cpu ${cpu} leaves out ${spared} extensions that it lacks.`;
  return spared >= LEAST_SPARED ? [advice] : [];
}
