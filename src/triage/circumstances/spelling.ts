// Which of an instruction's forms, registers and immediates a case has.

import { hex } from '../../case/canonical.js';
import { usesMmx } from '../../isa/derived-facts.js';
import type { Form } from '../../isa/form.js';
import { HIGH_BYTE } from '../../isa/instruction.js';
import { GPR_NAMES } from '../../machine/registers.js';
import type { Subject } from '../subject.js';
import type { Circumstance } from './circumstance.js';

/** Without the operand size and the immediates, which have circumstances of their own. */
const opcodeOf = (form: Form | undefined): string | undefined =>
  form?.encoding.replace(/^[oa]\d+ /, '').replace(/( [ic][bwdo])+$/, '');

/** Its last operand, if that is a byte of the encoding. */
function controlByteOf({ instruction }: Subject): bigint | undefined {
  const { location, width } = instruction?.form.operands.at(-1) ?? {};
  return location === 'immediate' && width === 8
    ? instruction?.immediates[instruction.form.operands.length - 1]
    : undefined;
}

/** Whether it names a register that it also uses without being asked to. */
function namesImpliedRegister({ instruction }: Subject): boolean {
  if (!instruction) return false;
  const { form, registers } = instruction;
  const nameOf = (at: number): string =>
    form.operands[at].file === 'gpr' ? GPR_NAMES[registers[at] % HIGH_BYTE] : `xmm${registers[at]}`;
  const positions = [...form.operands.keys()].filter((at) => registers[at] >= 0);
  const fixed = positions.filter((at) => form.operands[at].location === 'fixed');
  const implied = [...form.implicit.reads, ...form.implicit.writes, ...fixed.map(nameOf)];
  return form.unit !== 'x87' && positions.some((at) => !fixed.includes(at) && implied.includes(nameOf(at)));
}

function ofImmediateBit(bit: number, state: 'set' | 'clear'): Circumstance {
  return {
    name: `bit ${bit} of the immediate ${state}`,
    has(subject) {
      const byte = controlByteOf(subject);
      return byte !== undefined && ((byte >> BigInt(bit)) & 1n) === BigInt(state === 'set');
    },
  };
}

const ofLargeImmediate = (least: number): Circumstance => ({
  name: `an immediate of ${least} or more`,
  has: (subject) => (controlByteOf(subject) ?? 0n) >= least,
});

const ofManyPrefixes = (least: number): Circumstance => ({
  name: `${least} or more prefixes`,
  has: ({ instruction }) => (instruction?.prefixLength ?? 0) >= least,
});

const BITS_OF_BYTE = [0, 1, 2, 3, 4, 5, 6, 7];

const IN_ANY_CASE: readonly Circumstance[] = [
  { name: 'MMX operands', has: ({ form }) => form !== undefined && usesMmx(form) },
  { name: 'a bare offset as the address', has: ({ form }) => form?.operands[form.memoryOperand]?.location === 'moffs' },
  { name: 'an operand in a register that it also uses implicitly', has: namesImpliedRegister },
  ...BITS_OF_BYTE.flatMap((bit) => [ofImmediateBit(bit, 'set'), ofImmediateBit(bit, 'clear')]),
  ...[64, 32, 16, 8, 4].map(ofLargeImmediate),
  ...[8, 7, 6, 5, 4].map(ofManyPrefixes),
];

/** Some of these are made to fit `first`. */
export function spellingCircumstancesLike(first: Subject): Circumstance[] {
  const [opcode, byte] = [opcodeOf(first.form), controlByteOf(first)];
  const circumstances = [...IN_ANY_CASE];
  if (byte !== undefined)
    circumstances.push({ name: `an immediate of ${hex(byte)}`, has: (other) => controlByteOf(other) === byte });
  if (opcode) circumstances.push({ name: `the opcode ${opcode}`, has: ({ form }) => opcodeOf(form) === opcode });
  return circumstances;
}
