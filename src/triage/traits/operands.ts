// The kinds of operand that an instruction has, and its size.
import type { Setup } from '../../case/setup.js';
import type { Form } from '../../isa/form.js';
import { HIGH_BYTE, type Instruction, MEMORY, NONE, Prefix } from '../../isa/instruction.js';
import { existsIn } from '../../isa/selection.js';
import { RSP } from '../../machine/state.js';
import type { Inspection } from '../inspect.js';
import { formsOfStem } from '../kin.js';
import { inSpareRegister } from '../minimize/simpler-code.js';
import { withField, withInstruction } from '../recode.js';
import { Subject } from '../subject.js';
import { EVEX_PREFIX, ofEvex } from './evex.js';
import { registersUsedBy } from './relocate.js';
import { withValuesRescaled } from './rescale.js';
import type { Trait } from './trait.js';

type OperandTest = (instruction: Instruction, at: number) => boolean;

const isMovable: OperandTest = ({ form }, at) => {
  const { file, location } = form.operands[at];
  return (file === 'gpr' || file === 'vector' || file === 'mmx' || file === 'mask') && location !== 'fixed';
};

const positionsOf = (instruction: Instruction | undefined, test: OperandTest): number[] =>
  instruction?.form.operands.flatMap((_, at) => (test(instruction, at) ? [at] : [])) ?? [];

/** Puts each such operand, with its value, in a low register of its own. */
function inPlainRegisters(start: Subject, test: OperandTest): Setup | undefined {
  let subject = start;
  for (const at of positionsOf(start.instruction, test)) {
    if (!subject.inspection || !isMovable(subject.inspection.instruction, at)) return undefined;
    if (!test(subject.inspection.instruction, at)) continue;
    const moved = [...inSpareRegister(subject.setup, subject.inspection as Inspection, at)].at(-1);
    if (!moved) return undefined;
    subject = new Subject(moved);
  }
  return subject.setup;
}

function operand(name: string, rarity: number, test: OperandTest): Trait {
  return {
    name,
    kind: 'context',
    rarity,
    has: ({ instruction }) => positionsOf(instruction, test).length > 0,
    without: (subject) => [inPlainRegisters(subject, test)],
  };
}

const isGeneral: OperandTest = (instruction, at) =>
  isMovable(instruction, at) && instruction.form.operands[at].file === 'gpr';

const isStackPointer: OperandTest = (instruction, at) =>
  isGeneral(instruction, at) && instruction.registers[at] === RSP;

/** An emulator may use the stack as scratch space, so an operand's value must not stay behind in the stack pointer. */
function withUsualStack(setup: Setup | undefined): Setup | undefined {
  const instruction = setup && new Subject(setup).instruction;
  if (!instruction || instruction.base === RSP || registersUsedBy(instruction).includes(RSP)) return setup;
  return withField(setup, RSP * 8, 8, setup.mode.defaults.slots[RSP]);
}

const repeatsEarlier: OperandTest = (instruction, at) => {
  const { form, registers } = instruction;
  const isSame = (other: number): boolean =>
    registers[other] === registers[at] && form.operands[other].file === form.operands[at].file;
  return (
    registers[at] >= 0 && isMovable(instruction, at) && form.operands.some((_, other) => other < at && isSame(other))
  );
};

const haveSameLayout = (one: Form, other: Form): boolean =>
  one.operands.length === other.operands.length &&
  one.operands.every(
    ({ location, file }, at) => location === other.operands[at].location && file === other.operands[at].file,
  );

/** The same instruction as another of its forms, which takes as much of each operand as it has room for. */
export function asOtherForm({ setup, instruction }: Subject, isWanted: (form: Form) => boolean): Setup | undefined {
  if (!instruction) return undefined;
  const own = instruction.form;
  const isTwin = (form: Form): boolean =>
    form.operation === own.operation &&
    form.map === own.map &&
    (form.opcode | 1) === (own.opcode | 1) &&
    form.vex === own.vex &&
    !form.evex === !own.evex;
  const twins = formsOfStem(own.stem).filter(
    (form) => existsIn(form, setup.mode) && isTwin(form) && haveSameLayout(form, own) && isWanted(form),
  );
  const form = twins.find(({ opcode }) => opcode === own.opcode) ?? twins[0];
  return form && withInstruction(setup, 0, Object.assign(instruction.clone(), { form }));
}

/** The size of its integer operands, named or not. */
export function sizeOf({ operandSize, operands, width, w, implicit }: Form): number | undefined {
  const general = operands.filter(({ file }) => file === 'gpr').map((one) => one.width);
  if (operandSize !== undefined || general.length > 0) return operandSize ?? Math.max(...general);
  if (w !== undefined && implicit.reads.includes('rax')) return w === 1 ? 64 : 32;
  return width === 8 ? 8 : undefined;
}

/** In 64-bit mode, the stack's instructions have no 32-bit form. */
function size(bits: number, rarity: number): Trait {
  const usualOf = (form: Form, { mode }: Setup): number =>
    mode.codeSize === 64 && form.size ? 64 : Math.min(mode.codeSize, 32);
  return {
    name: `${bits}-bit operands`,
    describe({ form }) {
      const isImplied = bits === 64 && !form?.operands.some(({ file }) => file === 'gpr') && form?.unit !== 'integer';
      return isImplied ? `${form?.vex ? 'VEX' : 'REX'}.W` : `${bits}-bit operands`;
    },
    kind: 'value',
    rarity,
    mayHave: (form) => sizeOf(form) === bits,
    has: ({ form, setup }) => form !== undefined && sizeOf(form) === bits && bits !== usualOf(form, setup),
    without(subject) {
      const resized = asOtherForm(subject, (form) => sizeOf(form) === usualOf(form, subject.setup));
      return resized ? [resized, withValuesRescaled(subject, resized)] : [];
    },
  };
}

/** The position of an immediate that is narrower than the operands and has its top bit set; otherwise -1. */
export function extendedImmediateOf({ form, immediates }: Instruction): number {
  return form.operands.findIndex(
    ({ location, width }, at) =>
      (location === 'immediate' || location === 'relative') &&
      form.unit === 'integer' &&
      width < form.width &&
      immediates[at] >> BigInt(width - 1) === 1n,
  );
}

/** `test` and `change` are given an immediate that must be extended with ones, and its sign bit. */
function extendedImmediate(
  name: string,
  rarity: number,
  test: (value: bigint, sign: bigint) => boolean,
  change: (value: bigint, sign: bigint) => bigint,
): Trait {
  const signOf = ({ form }: Instruction, at: number): bigint => 1n << BigInt(form.operands[at].width - 1);
  return {
    name,
    kind: 'value',
    rarity,
    mayHave: ({ unit, operands }) =>
      unit === 'integer' && operands.some(({ file, canBeMemory }) => !file && !canBeMemory),
    has({ instruction }) {
      const at = instruction ? extendedImmediateOf(instruction) : -1;
      return instruction !== undefined && at >= 0 && test(instruction.immediates[at], signOf(instruction, at));
    },
    without({ setup, instruction }) {
      const changed = (instruction as Instruction).clone();
      const at = extendedImmediateOf(changed);
      changed.immediates[at] = change(changed.immediates[at], signOf(changed, at));
      return [withInstruction(setup, 0, changed)];
    },
  };
}

export const RESERVED_OPCODE: Trait = {
  name: 'a reserved opcode',
  kind: 'context',
  rarity: 6,
  isAssumed: true,
  mayHave: ({ reserved }) => reserved !== undefined,
  has: ({ form }) => form?.reserved !== undefined,
  without: () => [],
  describe: ({ form }) => `the reserved opcode ${form?.encoding.replace(/^o\d+ /, '')}`,
};

export const REPETITION: Trait = {
  name: 'a REP prefix',
  kind: 'context',
  rarity: 1,
  has: ({ instruction }) => instruction !== undefined && instruction.repeat !== 0 && instruction.form.rep,
  describe: ({ instruction }) => (instruction?.repeat === Prefix.repne ? 'a REPNE prefix' : 'a REP prefix'),
  without: ({ setup, instruction }) => [
    withInstruction(setup, 0, Object.assign((instruction as Instruction).clone(), { repeat: 0 })),
  ],
};

const WIDE_VECTORS: readonly Trait[] = [
  ofEvex({
    name: '512-bit operands',
    kind: 'value',
    rarity: 0,
    mayHave: ({ l }) => l === 2,
    has: ({ form }) => form?.l === 2,
    without: (subject) =>
      subject.instruction?.rounding === NONE
        ? [asOtherForm(subject, ({ l, w }) => l === 1 && w === subject.form?.w)]
        : [],
  }),
  {
    name: '256-bit operands',
    kind: 'value',
    rarity: 0,
    mayHave: ({ l }) => l === 1,
    has: ({ form }) => form?.l === 1 && form.family !== 'mask-logic',
    without: (subject) => [asOtherForm(subject, ({ l, w }) => l === 0 && w === subject.form?.w)],
  },
];

export const SIZES: readonly Trait[] = [...WIDE_VECTORS, size(8, 0), size(16, 2), size(32, 1), size(64, 0)];

export const OPERAND_TRAITS: readonly Trait[] = [
  RESERVED_OPCODE,
  {
    name: 'a LOCK prefix',
    kind: 'context',
    rarity: 1,
    has: ({ instruction }) => instruction?.lock === true,
    without: ({ setup, instruction }) => [
      withInstruction(setup, 0, Object.assign((instruction as Instruction).clone(), { lock: false })),
    ],
  },
  REPETITION,
  operand('AH, BH, CH or DH', 1, ({ registers }, at) => registers[at] >= HIGH_BYTE),
  operand(
    'SPL, BPL, SIL or DIL',
    0,
    (instruction, at) =>
      isGeneral(instruction, at) && instruction.form.operands[at].width === 8 && instruction.registers[at] >> 2 === 1,
  ),
  {
    ...operand('the stack pointer as an operand', 1, isStackPointer),
    without: (subject) => [withUsualStack(inPlainRegisters(subject, isStackPointer))],
  },
  operand('one register twice', 1, repeatsEarlier),
  ofEvex(
    operand(
      'a register from 16 to 31',
      1,
      (instruction, at) => isMovable(instruction, at) && instruction.registers[at] >> 4 === 1,
    ),
  ),
  operand(
    'a register from 8 to 15',
    0,
    (instruction, at) => isMovable(instruction, at) && instruction.registers[at] >> 3 === 1,
  ),
  extendedImmediate(
    'an immediate at the signed minimum',
    2,
    (value, sign) => value === sign,
    (value) => value + 1n,
  ),
  extendedImmediate(
    'an immediate whose top bit is set',
    1,
    () => true,
    (value, sign) => value ^ sign,
  ),
  ...SIZES,
  { ...operand('a memory operand', 0, ({ registers }, at) => registers[at] === MEMORY), kind: 'value' },
  EVEX_PREFIX,
];

export const isSize = (trait: Trait): boolean => trait.kind === 'value' && OPERAND_TRAITS.includes(trait);
