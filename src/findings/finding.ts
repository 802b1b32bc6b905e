import { caseOf, resultOf } from '../case/canonical.js';
import type { Setup } from '../case/setup.js';
import { Prefix } from '../isa/instruction.js';
import { fieldsOf, openFieldsOf } from '../oracle/compare/difference.js';
import { idOf, UNSTABLE } from '../triage/causes/cause.js';
import type { Diagnosed } from '../triage/causes/diagnosed.js';
import { scopeOf } from '../triage/causes/families.js';
import { piecesOf } from '../triage/inspect.js';
import { addTally, emptyTally, type Finding, type Tally } from './summary.js';

export interface Example {
  readonly diagnosed: Diagnosed;
  readonly finding: Finding;
}

function reservedNote(setup: Setup): string | undefined {
  for (const { instruction, bytes } of piecesOf(setup)) {
    if (!instruction) continue;
    if (instruction.form.reserved) return instruction.form.reserved;
    const prefixes = bytes.subarray(0, instruction.prefixLength);
    const { form } = instruction;
    if (form.vex) continue;
    if (instruction.repeat !== 0 && !form.rep) return 'F2 or F3 on an instruction that does not repeat';
    if (prefixes.includes(Prefix.rep) && prefixes.includes(Prefix.repne)) return 'F2 and F3 on one instruction';
    const sized = form.operandSize !== undefined || form.prefix === '66';
    if (prefixes.includes(Prefix.operandSize) && !sized) return '66 on an instruction that has no operand size';
  }
  return undefined;
}

function titleOf({ shared, mnemonics, description, cause, setup }: Diagnosed): string {
  const inFamily = !piecesOf(setup).some(({ instruction }) => scopeOf(instruction?.form) === cause.scope);
  return shared
    ? description
    : `${mnemonics[0].toUpperCase()}${inFamily && cause.symptom !== 'crash' ? ' and its kin' : ''}: ${description}`;
}

export function findingOf(diagnosed: Diagnosed, firstCase: number, cpu: string | undefined): Finding {
  const { id, setup, verdict, severity, exotic, shared, cause } = diagnosed;
  const title = titleOf(diagnosed);
  const reserved = reservedNote(setup);
  const all = verdict.difference ? fieldsOf(verdict.difference) : ['fault'];
  return {
    id,
    title,
    mnemonics: [...diagnosed.mnemonics],
    fields: all.filter((field) => diagnosed.fields.includes(field)),
    count: 1,
    known: false,
    case: caseOf(setup, { name: title, expect: resultOf(setup, verdict.expected), cpu }),
    actual: resultOf(setup, verdict.actual),
    severity,
    exotic,
    shared,
    cause,
    minimized: false,
    unstable: cause.symptom === UNSTABLE.symptom,
    ignored: openFieldsOf(verdict.allowed),
    ...(reserved !== undefined && { reserved }),
    firstCase,
  };
}

export function withUnstableJoined(tally: Tally): Tally {
  const { scope, symptom, title } = UNSTABLE;
  const cause = { scope, symptom, when: {} };
  const renamed = tally.findings.map((finding) =>
    finding.unstable ? { ...finding, id: idOf(cause), cause, title, shared: true } : finding,
  );
  const joined = { ...tally, findings: [] };
  addTally(joined, { ...emptyTally(), findings: renamed });
  return joined;
}
