// The parts that an address is made of. Without each, the operand is the same.

import type { Setup } from '../../case/setup.js';
import { hasAddress, type Instruction, NONE, RIP_BASE, usesAddressSize } from '../../isa/instruction.js';
import { GPR_NAMES, SEGMENT_NAMES } from '../../machine/registers.js';
import { baseOffset, FS, RBP, RBX, RCX, RDI, RSI, RSP } from '../../machine/state.js';
import { withField, withInstruction, withVector } from '../recode.js';
import { Subject } from '../subject.js';
import { ofEvex } from './evex.js';
import {
  hasModrmAddress,
  hasVectorIndex,
  reachesSameBytes,
  readdressed,
  registersUsedBy,
  withSameSegment,
} from './relocate.js';
import type { Trait } from './trait.js';

type Test = (instruction: Instruction, setup: Setup) => boolean;

function part(
  name: string,
  rarity: number,
  test: Test,
  edit: (changed: Instruction, setup: Setup) => void = () => {},
): Trait {
  return {
    name,
    kind: 'address',
    rarity,
    has: ({ instruction, setup }) =>
      instruction !== undefined && hasModrmAddress(instruction) && test(instruction, setup),
    without: (subject) => [readdressed(subject, (changed) => edit(changed, subject.setup))],
  };
}

/** These two apply to an implied operand too. */
function prefix(trait: Trait, test: Test, withoutImplied?: (subject: Subject) => Setup | undefined): Trait {
  return {
    ...trait,
    without: (subject) =>
      hasModrmAddress(subject.instruction as Instruction) ? trait.without(subject) : [withoutImplied?.(subject)],
    has: ({ instruction, setup }) => instruction !== undefined && hasAddress(instruction) && test(instruction, setup),
  };
}

const hasImmediate: Test = ({ form }) =>
  form.operands.some(({ location }) => location === 'immediate' || location === 'is4');
const isOverridden: Test = ({ segmentOverride }) => segmentOverride !== NONE;
const isResized: Test = ({ addressSize }, { mode }) => addressSize !== mode.codeSize;
const hasPlainIndex: Test = (instruction) => instruction.index !== NONE && !hasVectorIndex(instruction);

const isBasedOnOperand: Test = (instruction) =>
  instruction.base >= 0 && registersUsedBy(instruction).includes(instruction.base);
const indexesByOperand: Test = (instruction, setup) =>
  hasPlainIndex(instruction, setup) &&
  registersUsedBy(instruction).filter((register) => register === instruction.index).length > 1;

function withoutDisplacement(changed: Instruction): void {
  changed.displacement = 0;
  changed.displacementSize = 0;
}

/** The same index in a register whose number has no other meaning in a SIB byte. */
function withOtherIndex({ setup, instruction }: Subject): Setup | undefined {
  const old = instruction as Instruction;
  const changed = old.clone();
  const isVector = hasVectorIndex(old);
  const taken = isVector ? [...old.registers] : [...registersUsedBy(old), old.base];
  changed.index = [1, 2, 6, 7, 3].find((register) => !taken.includes(register)) ?? old.index;
  const moved = isVector
    ? withVector(setup, changed.index, 64, setup.state.getVector(old.index, 64))
    : withField(setup, changed.index * 8, 8, setup.state.slots[old.index]);
  return withInstruction(moved, 0, changed);
}

function withOwnAddressRegisters(subject: Subject): Setup | undefined {
  const { setup, instruction } = subject;
  const reindexed = indexesByOperand(instruction as Instruction, setup) ? withOtherIndex(subject) : setup;
  return reindexed && readdressed(new Subject(reindexed), () => {});
}

/** An implied operand's segment can go into DS in real mode, and its base into the pointer in 64-bit mode. */
function withBaseInPointer({ setup, instruction }: Subject): Setup | undefined {
  const old = instruction as Instruction;
  const plain = Object.assign(old.clone(), { segmentOverride: NONE });
  if (!setup.mode.usesDescriptors) return withInstruction(withSameSegment(setup, old, plain), 0, plain);
  const pointer = ['rsi', 'rbx', 'rdi'].find((name) => old.form.implicit.reads.includes(name));
  if (!pointer || old.addressSize !== 64 || old.segmentOverride < FS) return undefined;
  const register = GPR_NAMES.indexOf(pointer);
  const address = setup.state.slots[register] + setup.state.get(baseOffset(old.segmentOverride), 8);
  return withInstruction(withField(setup, register * 8, 8, address), 0, plain);
}

/** The counter and the pointers of an implied operand keep only the bits that they had a use for. */
function withUsualAddressSize(subject: Subject): Setup | undefined {
  const { setup, instruction } = subject;
  const old = instruction as Instruction;
  if (old.form.addressSize !== undefined || old.usesMemory) return undefined;
  const state = setup.state.clone();
  const used = hasAddress(old) ? [RSI, RDI, RBX].filter((one) => old.form.implicit.reads.includes(GPR_NAMES[one])) : [];
  for (const register of old.repeat && old.form.rep ? [...used, RCX] : used)
    state.slots[register] = BigInt.asUintN(old.addressSize, state.slots[register]);
  const plain = Object.assign(old.clone(), { addressSize: setup.mode.codeSize });
  const resized = withInstruction({ ...setup, state }, 0, plain);
  return resized && reachesSameBytes(subject, new Subject(resized)) ? resized : undefined;
}

/** In this order, each leaves a base register that the next can adjust. */
export const ADDRESS_TRAITS: readonly Trait[] = [
  {
    ...part('a RIP-relative address', 0, ({ base }) => base === RIP_BASE),
    describe: ({ instruction, setup }) =>
      `a RIP-relative address${hasImmediate(instruction as Instruction, setup) ? ' and an immediate' : ''}`,
  },
  part('no base register', 1, ({ base }) => base === NONE),
  {
    ...part(
      'an address register that is also an operand',
      1,
      (instruction, setup) => isBasedOnOperand(instruction, setup) || indexesByOperand(instruction, setup),
    ),
    without: (subject) => [withOwnAddressRegisters(subject)],
  },
  part('the stack or frame pointer as the base', 0, ({ base }) => base === RSP || base === RBP),
  part('R8 to R15 as the base', 0, (instruction) => instruction.base >= 8 && instruction.base < RIP_BASE),
  {
    ...prefix(
      part('an address-size prefix', 3, isResized, (changed, { mode }) => {
        changed.addressSize = mode.codeSize;
      }),
      isResized,
      withUsualAddressSize,
    ),
    has: ({ instruction, setup }) =>
      instruction !== undefined && usesAddressSize(instruction) && isResized(instruction, setup),
  },
  {
    ...prefix(
      part('a segment override', 2, isOverridden, (changed) => {
        changed.segmentOverride = NONE;
      }),
      isOverridden,
      withBaseInPointer,
    ),
    describe: ({ instruction }) =>
      `an override of the segment with ${SEGMENT_NAMES[(instruction as Instruction).segment].toUpperCase()}`,
  },
  ofEvex({
    ...part('a register from 16 to 31 as the index', 1, ({ index }) => index >= 16),
    without: (subject) => [withOtherIndex(subject)],
  }),
  {
    ...part('register 4 or 12 as the index', 1, ({ index }) => index !== NONE && index % 8 === 4),
    without: (subject) => [withOtherIndex(subject)],
    describe: ({ instruction }) => `register ${instruction?.index} as the index`,
  },
  {
    ...part('a register from 8 to 15 as the index', 0, ({ index }) => index >> 3 === 1),
    without: (subject) => [withOtherIndex(subject)],
  },
  {
    ...part(
      'a scaled index',
      1,
      ({ index, scale }) => index !== NONE && scale > 0,
      (changed) => {
        changed.scale = 0;
      },
    ),
    describe: ({ instruction }) => `an index scaled by ${1 << (instruction as Instruction).scale}`,
  },
  part('an index register', 1, hasPlainIndex, (changed) => {
    changed.index = NONE;
    changed.scale = 0;
  }),
  {
    ...part('an 8-bit displacement', 0, ({ displacementSize }) => displacementSize === 1, withoutDisplacement),
    describe: ({ instruction }) =>
      `${(instruction as Instruction).displacement < 0 ? 'a negative' : 'an'} 8-bit displacement`,
  },
  part('a wide displacement', 0, ({ displacementSize }) => displacementSize > 1, withoutDisplacement),
  // Each 16-bit address has a row of its own in a decoder's table.
  {
    ...part(
      'SI or DI as the base',
      0,
      ({ addressSize, base }) => addressSize === 16 && (base === RSI || base === RDI),
      (changed) => {
        changed.base = RBX;
      },
    ),
    describe: ({ instruction }) => `${instruction?.base === RSI ? 'SI' : 'DI'} as the base`,
  },
];
