import type { Form } from '../isa/form.js';
import { FORMS } from '../isa/table/index.js';
import { byte } from '../isa/table/opcodes.js';
import type { Verdict } from '../oracle/compare/judge.js';
import type { Diagnosed } from '../triage/causes/diagnosed.js';
import { type Example, findingOf } from './finding.js';
import { countSkips, emptyTally, type Finding, type Tally } from './summary.js';

const MAP_NAMES = ['', '0F ', '0F38 ', '0F3A '];

export const opcodeName = (vex: boolean, map: number, opcode: number): string =>
  `${vex ? 'VEX ' : ''}${MAP_NAMES[map]}${byte(opcode)}`;

/** Counts verdicts as they come. It keeps one case of each cause, so its size does not grow with the cases. */
export class Counter {
  readonly examples = new Map<string, Example>();
  private readonly tally = emptyTally();
  private readonly byForm = new Int32Array(FORMS.length * 3);

  constructor(private readonly cpu: string | undefined) {}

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

  /** Returns the findings that are new to this counter. */
  record(causes: readonly Diagnosed[], caseNumber: number, cpu = this.cpu): Finding[] {
    const fresh: Finding[] = [];
    for (const diagnosed of causes) {
      if (causes.findLast(({ id }) => id === diagnosed.id) !== diagnosed) continue;
      const finding = this.examples.get(diagnosed.id)?.finding;
      if (finding) {
        finding.count++;
        finding.firstCase = Math.min(finding.firstCase, caseNumber);
        if (!finding.mnemonics.includes(diagnosed.mnemonics[0]))
          finding.mnemonics = [...finding.mnemonics, diagnosed.mnemonics[0]].sort();
      } else {
        fresh.push(findingOf(diagnosed, caseNumber, cpu));
        this.examples.set(diagnosed.id, { diagnosed, finding: fresh[fresh.length - 1] });
      }
    }
    return fresh;
  }

  result(): Tally {
    const opcodes: Tally['opcodes'] = {};
    FORMS.forEach(({ vex, map, opcode }: Form, id) => {
      const { byForm } = this;
      if (byForm[id * 3] + byForm[id * 3 + 1] + byForm[id * 3 + 2] === 0) return;
      const name = opcodeName(vex, map, opcode);
      opcodes[name] ??= [0, 0, 0];
      for (let kind = 0; kind < 3; kind++) opcodes[name][kind] += byForm[id * 3 + kind];
    });
    return { ...this.tally, opcodes, findings: [...this.examples.values()].map(({ finding }) => finding) };
  }
}
