// A bit test's offset in a register is a part of its address: it can lead far away from the operand.

import type { Setup } from '../../case/setup.js';
import type { Form } from '../../isa/form.js';
import { NONE } from '../../isa/instruction.js';
import { withField } from '../recode.js';
import { Subject } from '../subject.js';
import { readdressed, registerBytesOf } from './relocate.js';
import type { Trait } from './trait.js';

const takesOffset = ({ family, operands }: Form): boolean => family === 'bit-test' && operands[1].file === 'gpr';

/** Zero for any other instruction. */
function offsetOf({ instruction, setup }: Subject): bigint {
  if (!instruction?.usesMemory || !takesOffset(instruction.form)) return 0n;
  return BigInt.asIntN(instruction.form.width, setup.state.slots[instruction.registers[1]]);
}

/** The same bit, with the base moved to the word that holds it. */
function withOffsetInBase(subject: Subject): Setup | undefined {
  const setup = readdressed(subject, (changed) => {
    if (changed.index === changed.registers[1]) Object.assign(changed, { index: NONE, scale: 0 });
  });
  const instruction = setup && new Subject(setup).instruction;
  if (!instruction) return undefined;
  const { base, form, registers } = instruction;
  const bit = offsetOf(subject) & BigInt(form.width - 1);
  const address = setup.state.slots[base] + (offsetOf(subject) - bit) / 8n;
  const moved = withField(setup, base * 8, registerBytesOf(setup.mode), address);
  return withField(moved, registers[1] * 8, form.width >> 3, bit);
}

export const FAR_BIT_OFFSET: Trait = {
  name: 'a bit offset outside the operand',
  kind: 'address',
  rarity: 2,
  mayHave: takesOffset,
  has(subject) {
    const offset = offsetOf(subject);
    return offset < 0n || (offset > 0n && offset >= (subject.form as Form).width);
  },
  without: (subject) => [withOffsetInBase(subject)],
  describe: (subject) => (offsetOf(subject) < 0n ? 'a negative bit offset' : 'a bit offset beyond the operand'),
};
