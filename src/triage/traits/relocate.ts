// Changes how a memory operand is addressed, or where it lies, and nothing else.

import { initialMemoryOf, type Setup } from '../../case/setup.js';
import { HIGH_BYTE, type Instruction, MEMORY, NONE, RIP_BASE } from '../../isa/instruction.js';
import type { Linear } from '../../machine/address.js';
import type { Mode } from '../../machine/modes.js';
import { GPR_NAMES } from '../../machine/registers.js';
import { baseOffset, FS, RBX, RCX, RDI, RDX, RIP_SLOT, RSI, selectorOffset } from '../../machine/state.js';
import { lanesOf } from '../inspect.js';
import { withField, withInstruction, withVector } from '../recode.js';
import { Subject } from '../subject.js';

/** Those that no encoding treats specially. The first three serve in a 16-bit address too. */
const PLAIN_BASES = [RBX, RSI, RDI, RCX, RDX];
/** The most that an operand of no fixed size is taken to have. */
const LARGEST_OPERAND = 1024;

/** An 8086 has no upper halves. */
export const registerBytesOf = ({ codeSize, opcodeMap }: Mode): number =>
  codeSize === 64 ? 8 : opcodeMap === '8086' ? 2 : 4;

export const hasVectorIndex = ({ form }: Instruction): boolean => form.operands.some((one) => one.vectorIndexWidth > 0);

/** The general registers that an instruction uses, other than as its base. */
export function registersUsedBy(instruction: Instruction): number[] {
  const { form, registers, index } = instruction;
  const named = form.operands.flatMap(({ file }, at) =>
    file === 'gpr' && registers[at] >= 0 ? [registers[at] % HIGH_BYTE] : [],
  );
  const implied = [...form.implicit.reads, ...form.implicit.writes].map((name) => GPR_NAMES.indexOf(name));
  return [...named, ...implied, ...(hasVectorIndex(instruction) ? [] : [index])];
}

export const isFreeBase = (instruction: Instruction, base: number): boolean =>
  PLAIN_BASES.includes(base) && !registersUsedBy(instruction).includes(base);

/** Whether the instruction has a memory operand that ModR/M addresses. */
export const hasModrmAddress = ({ form, registers }: Instruction): boolean =>
  form.operands.some(({ location }, at) => location === 'rm' && registers[at] === MEMORY);

function baseValueOf({ state }: Setup, { base, length }: Instruction): bigint {
  return base === NONE ? 0n : base === RIP_BASE ? state.slots[RIP_SLOT] + BigInt(length) : state.slots[base];
}

function segmentBaseOf({ state, mode }: Setup, { segment }: Instruction): bigint {
  if (!mode.usesDescriptors) return state.get(selectorOffset(segment), 2) * 16n;
  return mode.codeSize === 64 && segment < FS ? 0n : state.get(baseOffset(segment), 8);
}

/** The terms of the offset added up, and not yet cut to the address size. */
function sumOf(setup: Setup, instruction: Instruction): bigint {
  const { index, scale, displacement } = instruction;
  const scaled = index === NONE || hasVectorIndex(instruction) ? 0n : setup.state.slots[index] << BigInt(scale);
  return baseValueOf(setup, instruction) + scaled + BigInt(displacement);
}

/** Gives each lane of a vector index the value with which it reaches, in `moved`, what it did before. */
function reindexed({ setup, instruction }: Subject, moved: Setup, changed: Instruction): Setup | undefined {
  const old = instruction as Instruction;
  const { vectorIndexWidth, notation } = old.form.operands[old.form.memoryOperand];
  const width = notation.startsWith('vm64') ? 64 : 32;
  const addresses = lanesOf(setup.state.getVector(old.index, 64), vectorIndexWidth, width).map((lane) => {
    const offset = sumOf(setup, old) + (BigInt.asIntN(width, lane) << BigInt(old.scale));
    return BigInt.asUintN(old.addressSize, offset) + segmentBaseOf(setup, old) - segmentBaseOf(setup, changed);
  });
  // From the middle of the low 4 GiB, a signed doubleword reaches all of it.
  const origin = (addresses[0] & ~0xffff_fff8n) | 0x8000_0000n;
  const lanes = addresses.map((address) => BigInt.asIntN(64, address - origin) >> BigInt(changed.scale));
  if (lanes.some((lane) => BigInt.asIntN(width, lane) !== lane)) return undefined;
  const index = lanes.reduceRight((value, lane) => (value << BigInt(width)) | BigInt.asUintN(width, lane), 0n);
  const rebased = withField(moved, changed.base * 8, moved.mode.codeSize >> 3, origin - BigInt(changed.displacement));
  return withVector(rebased, old.index, vectorIndexWidth >> 3, index);
}

/** In real mode, another segment seldom reaches the operand until it is given the same selector. */
export function withSameSegment(setup: Setup, old: Instruction, changed: Instruction): Setup {
  if (setup.mode.usesDescriptors || changed.segment === old.segment) return setup;
  return withField(setup, selectorOffset(changed.segment), 2, setup.state.get(selectorOffset(old.segment), 2));
}

/**
 * The case with its address spelt as `edit` leaves it, and moved by `distance`. A plain base register makes up the
 * difference. Undefined if that cannot be encoded, or does not come to the address that it should.
 */
export function readdressed(subject: Subject, edit: (changed: Instruction) => void, distance = 0): Setup | undefined {
  const { instruction } = subject;
  if (!instruction || !hasModrmAddress(instruction)) return undefined;
  const changed = instruction.clone();
  edit(changed);
  if (!isFreeBase(changed, changed.base)) changed.base = PLAIN_BASES.find((base) => isFreeBase(changed, base)) ?? NONE;
  if (changed.base === NONE) return undefined;
  const setup = withSameSegment(subject.setup, instruction, changed);
  const isRespelt =
    changed.addressSize !== instruction.addressSize ||
    segmentBaseOf(setup, changed) !== segmentBaseOf(setup, instruction);
  const sum = sumOf(setup, instruction);
  const rebased =
    BigInt.asUintN(instruction.addressSize, sum) + segmentBaseOf(setup, instruction) - segmentBaseOf(setup, changed);
  // Bits that the address size cuts off stay where they can, since a target may fail to cut them.
  const wanted = (isRespelt ? rebased : sum) + BigInt(distance);
  const value = baseValueOf(setup, changed) + wanted - sumOf(setup, changed);
  const moved = withInstruction(withField(setup, changed.base * 8, registerBytesOf(setup.mode), value), 0, changed);
  if (!moved) return undefined;
  if (hasVectorIndex(instruction))
    return isRespelt || changed.scale !== instruction.scale ? reindexed(subject, moved, changed) : moved;
  const [before, after] = [subject.walk.address, new Subject(moved).walk.address];
  return after === (before === undefined ? undefined : before + distance) ? moved : undefined;
}

export function reachesSameBytes(one: Subject, other: Subject): boolean {
  const [before, after] = [one, other].map(({ walk }) => walk.accesses.map(({ address }) => address).join());
  return before === after;
}

export function withDisplacementMoved(setup: Setup, instruction: Instruction, distance: number): Setup | undefined {
  const changed = instruction.clone();
  const { memoryOperand, operands } = instruction.form;
  const { addressSize } = instruction;
  if (operands[memoryOperand].location === 'moffs') {
    const offset = changed.immediates[memoryOperand] + BigInt(distance);
    changed.immediates[memoryOperand] = BigInt.asUintN(addressSize, offset);
  } else {
    changed.displacement = Number(BigInt.asIntN(addressSize, BigInt(changed.displacement + distance)));
  }
  return withInstruction(setup, 0, changed);
}

/** The case with its memory operand, bytes and all, at `address`. */
export function movedTo(subject: Subject, address: Linear, withBytes = true): Setup | undefined {
  const { instruction, setup, walk } = subject;
  const from = walk.address;
  if (from === undefined || !instruction || hasVectorIndex(instruction)) return undefined;
  const moved = readdressed(subject, () => {}, address - from);
  if (!moved || !withBytes) return moved;
  const byteAt = initialMemoryOf(setup);
  const size = instruction.form.operands[instruction.form.memoryOperand].memoryWidth >> 3 || LARGEST_OPERAND;
  const bytesAt = (start: Linear) => Uint8Array.from({ length: size }, (_, at) => byteAt(start + at));
  const copies = [{ address, bytes: bytesAt(from) }];
  // A bit offset leads away from the operand.
  if (instruction.form.family === 'bit-test') {
    const [before, after] = [subject, new Subject(moved)].map((one) => one.walk.accesses.at(0));
    if (before && after) copies.push({ address: after.address, bytes: bytesAt(before.address) });
  }
  return { ...moved, memory: [...moved.memory, ...copies] };
}
