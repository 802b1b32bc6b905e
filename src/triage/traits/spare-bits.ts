// An instruction that reads the low half of a register must not heed the high one.

import { MEMORY } from '../../isa/instruction.js';
import { withField } from '../recode.js';
import type { Subject } from '../subject.js';
import type { Trait } from './trait.js';

const upperHalfOf = (register: number): number => register * 8 + 4;

/** The registers that an instruction reads 32 bits of, and that hold more, unless it has another use for that. */
function registersWithSpareBits({ setup, instruction }: Subject): number[] {
  if (!instruction || setup.mode.codeSize !== 64) return [];
  const { form, registers, base, index } = instruction;
  const named = form.operands.flatMap(({ file, width, access }, at) =>
    file === 'gpr' && registers[at] !== MEMORY && access !== 'write' ? { register: registers[at], width } : [],
  );
  const isWhole = (register: number): boolean =>
    (instruction.usesMemory && (register === base || register === index)) ||
    named.some((one) => one.register === register && one.width === 64);
  return named.flatMap(({ register, width }) =>
    width === 32 && !isWhole(register) && setup.state.get(upperHalfOf(register), 4) !== 0n ? register : [],
  );
}

export const SPARE_BITS: Trait = {
  name: 'bits set above a 32-bit operand',
  kind: 'value',
  rarity: 2,
  mayHave: ({ operands }) => operands.some(({ file, width }) => file === 'gpr' && width === 32),
  has: (subject) => registersWithSpareBits(subject).length > 0,
  without: (subject) => [
    registersWithSpareBits(subject).reduce(
      (setup, register) => withField(setup, upperHalfOf(register), 4, 0n),
      subject.setup,
    ),
  ],
};
