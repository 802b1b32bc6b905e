// The counts at which a shift or a rotate has a rule of its own.

import type { Setup } from '../../case/setup.js';
import type { Form } from '../../isa/form.js';
import { gprOffset, NONE } from '../../isa/instruction.js';
import { hasCount } from '../kin.js';
import { inSpareRegister } from '../minimize/simpler-code.js';
import { withField, withInstruction } from '../recode.js';
import { Subject } from '../subject.js';
import type { Trait } from './trait.js';

/** A bug in the flags may show only with the one, and a bug in the result only with the other. */
const ORDINARY = [1n, 3n];

const takesCount = (form: Form): boolean => hasCount(form) && form.operands.at(-1)?.location !== 'one';

/** As it is written, and as the processor takes it. */
function countsOf({ inspection, form, setup }: Subject): [written: number, masked: number] | undefined {
  const value = form && takesCount(form) ? inspection?.operands.at(-1)?.value : undefined;
  if (value === undefined) return undefined;
  const written = Number(value & 0xffn);
  return [written, setup.mode.opcodeMap === '8086' ? written : written & (form?.width === 64 ? 63 : 31)];
}

/** Where the count's register is the operand too, another count would be another operand. */
function withOwnCountRegister(subject: Subject): Subject {
  const { setup, inspection } = subject;
  if (!inspection) return subject;
  const { form, registers } = inspection.instruction;
  const [first, last] = [registers[0], registers[form.operands.length - 1]];
  const isShared = first >= 0 && last >= 0 && gprOffset(first) === gprOffset(last);
  const [moved] = isShared ? inSpareRegister(setup, inspection, 0) : [];
  return moved ? new Subject(moved) : subject;
}

function withCount(subject: Subject, count: bigint): Setup | undefined {
  const { setup, inspection } = withOwnCountRegister(subject);
  if (!inspection) return undefined;
  const changed = inspection.instruction.clone();
  const at = changed.form.operands.length - 1;
  if (changed.registers[at] !== NONE) return withField(setup, gprOffset(changed.registers[at]), 1, count);
  changed.immediates[at] = count;
  return withInstruction(setup, 0, changed);
}

function count(name: string, test: (written: number, masked: number, width: number) => boolean): Trait {
  return {
    name,
    kind: 'value',
    rarity: 2,
    mayHave: takesCount,
    has(subject) {
      const counts = countsOf(subject);
      return counts !== undefined && test(...counts, subject.form?.width ?? 0);
    },
    without: (subject) => ORDINARY.map((ordinary) => withCount(subject, ordinary)),
  };
}

export const COUNT_TRAITS: readonly Trait[] = [
  {
    ...count('a count that must be masked', (written, masked) => written !== masked),
    without: (subject) => [withCount(subject, BigInt(countsOf(subject)?.[1] ?? 0))],
  },
  count('a count of zero', (_, masked) => masked === 0),
  count("a count of the operand's width or more", (_, masked, width) => masked >= width),
];
