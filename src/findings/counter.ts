import type { Form } from '../isa/form.js';
import { FORMS } from '../isa/table/index.js';
import { byte } from '../isa/table/opcodes.js';
import { canBeMissing, instructionKey } from '../oracle/absence.js';
import type { Verdict } from '../oracle/compare/judge.js';
import { changeOf } from './change.js';
import { countChange, countSkips, emptyTally, type Tally } from './summary.js';

const MAP_NAMES = ['', '0F ', '0F38 ', '0F3A ', '0F 0F '];

export type OpcodePrefix = '' | 'VEX' | 'EVEX';
export const opcodePrefixOf = ({ vex, evex }: Form): OpcodePrefix => (evex ? 'EVEX' : vex ? 'VEX' : '');

export const opcodeName = (prefix: OpcodePrefix, map: number, opcode: number): string =>
  `${prefix && `${prefix} `}${MAP_NAMES[map]}${byte(opcode)}`;

/** Counts verdicts as they come. */
export class Counter {
  readonly tally = emptyTally();
  private readonly byForm = new Int32Array(FORMS.length * 3);

  /** `formId` is -1 for a case whose first instruction is not in the table. */
  count(verdict: Verdict, formId: number, faulted: boolean): void {
    const { tally } = this;
    tally.cases++;
    if (faulted) tally.faulted++;
    if (verdict.kind === 'agreed') tally.agreed++;
    else if (verdict.kind === 'differed') tally.differed++;
    else {
      tally.skipped++;
      countSkips(tally, verdict.reason, 1);
    }
    if (formId >= 0) this.byForm[formId * 3 + (verdict.kind === 'agreed' ? 0 : verdict.kind === 'differed' ? 1 : 2)]++;
  }

  /** `before` is an earlier build's verdict on the case, if there is such a build. */
  countChange(now: Verdict, before: Verdict | undefined): void {
    const change = changeOf(now, before);
    if (change) countChange(this.tally, change);
  }

  result(): Tally {
    const opcodes: Tally['opcodes'] = {};
    const instructions: Tally['instructions'] = {};
    FORMS.forEach((form, id) => {
      const { map, opcode } = form;
      const { byForm } = this;
      if (byForm[id * 3] + byForm[id * 3 + 1] + byForm[id * 3 + 2] === 0) return;
      const name = opcodeName(opcodePrefixOf(form), map, opcode);
      opcodes[name] ??= [0, 0, 0];
      for (let kind = 0; kind < 3; kind++) opcodes[name][kind] += byForm[id * 3 + kind];
      if (!canBeMissing(form) && !form.systemCall) return;
      const [agreed, differed] = instructions[instructionKey(form)] ?? [0, 0];
      instructions[instructionKey(form)] = [agreed + byForm[id * 3], differed + byForm[id * 3 + 1]];
    });
    return { ...this.tally, opcodes, instructions };
  }
}
