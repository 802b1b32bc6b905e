// FNSTENV, FLDENV, FNSAVE and FRSTOR. The environment is seven fields of 16 or 32 bits.
import type { Linear } from '../../machine/address.js';
import { Access } from '../../machine/modes.js';
import { low32, Offset, stOffset } from '../../machine/state.js';
import { BIG, ONES, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { ALL_EXCEPTIONS, classify, FLOAT80 } from '../float/index.js';
import type { Operations } from '../operation.js';
import type { RuleName } from '../rules/index.js';
import { fninit, loadControlWord, loadWords } from './control.js';
import { type ImageWriter, TornImage, WholeImage } from './image-writer.js';
import { allowLoadedX87, operandReader } from './partial-restore.js';
import { physicalOffset, raisePendingException, readSt } from './register-stack.js';
import { leaveCodesUndefined, readStatusWord } from './status.js';
import { type AllowProgress, checkWide } from './wide-access.js';
import { controlWord } from './words.js';

/** A pointer takes two fields. */
export const Field = { control: 0, status: 1, tags: 2, instruction: 3, operand: 5, end: 7 } as const;
const Tag = { valid: 0, zero: 1, special: 2, empty: 3 } as const;
const RESERVED_HALF = 0xffff_0000n;
const OPCODE_BITS = ONES[11];
/** In real mode, where the second field holds the pointer's bits from 16 up. */
const HIGH_POINTER_SHIFT = 12n;
const REGISTER_SIZE = 10;

const fieldSizeOf = (cpu: Cpu): number => (cpu.instruction.form.operandSize === 16 ? 2 : 4);
const offsetOf = (cpu: Cpu, field: number): number => field * fieldSizeOf(cpu);
const registerOffsetOf = (cpu: Cpu, index: number): number => offsetOf(cpu, Field.end) + index * REGISTER_SIZE;

const checkImage = (cpu: Cpu, access: number, allowProgress: AllowProgress): Linear =>
  checkWide(cpu, cpu.widthOf(0) >> 3, access, fieldSizeOf(cpu), allowProgress);

const readField = (cpu: Cpu, address: Linear, field: number): bigint =>
  cpu.memory.read(address + offsetOf(cpu, field), fieldSizeOf(cpu));

function writeField(cpu: Cpu, image: ImageWriter, field: number, value: bigint): void {
  image.write(offsetOf(cpu, field), fieldSizeOf(cpu), value);
}

function leaveUndefined(cpu: Cpu, rule: RuleName, image: ImageWriter, field: number, bits: bigint): void {
  image.leaveUndefined(rule, offsetOf(cpu, field), truncate(bits, fieldSizeOf(cpu) * 8));
}

function writeWord(cpu: Cpu, image: ImageWriter, field: number, word: bigint): void {
  writeField(cpu, image, field, RESERVED_HALF | word);
  leaveUndefined(cpu, 'image-reserved', image, field, RESERVED_HALF);
}

/** Only empty or not is remembered. The rest of a tag is worked out from the register. */
function tagOf(cpu: Cpu, physical: number): number {
  if (((cpu.state.bytes[Offset.ftw] >> physical) & 1) === 0) return Tag.empty;
  const floatClass = classify(FLOAT80, cpu.state.get(physicalOffset(cpu, physical), 10));
  if (floatClass === 'normal') return Tag.valid;
  return floatClass === 'zero' ? Tag.zero : Tag.special;
}

function fullTagWord(cpu: Cpu): number {
  let word = 0;
  for (let physical = 0; physical < 8; physical++) word |= tagOf(cpu, physical) << (physical * 2);
  return word;
}

function abridge(tagWord: number): number {
  let tags = 0;
  for (let physical = 0; physical < 8; physical++) {
    if (((tagWord >> (physical * 2)) & 3) !== Tag.empty) tags |= 1 << physical;
  }
  return tags;
}

/** Real and virtual-8086 modes store a linear address, with its upper bits beside the opcode. */
function writeLinearPointer(cpu: Cpu, image: ImageWriter, field: number, pointer: bigint | undefined): void {
  writeWord(cpu, image, field, pointer ?? 0n);
  writeField(cpu, image, field + 1, ((pointer ?? 0n) >> 16n) << HIGH_POINTER_SHIFT);
  if (field === Field.instruction) leaveUndefined(cpu, 'selectors-and-opcode', image, field + 1, OPCODE_BITS);
  if (pointer !== undefined) return;
  leaveUndefined(cpu, 'unset-pointers', image, field, ONES[16]);
  leaveUndefined(cpu, 'unset-pointers', image, field + 1, ONES[16] << HIGH_POINTER_SHIFT);
}

/** The selectors and the opcode are always undefined: processors differ in whether they keep them at all. */
function writeFarPointer(cpu: Cpu, image: ImageWriter, field: number, pointer: bigint | undefined): void {
  writeField(cpu, image, field, pointer ?? 0n);
  if (pointer === undefined) leaveUndefined(cpu, 'unset-pointers', image, field, ONES[32]);
  const holdsOpcode = field === Field.instruction;
  (holdsOpcode ? writeField : writeWord)(cpu, image, field + 1, 0n);
  leaveUndefined(cpu, 'selectors-and-opcode', image, field + 1, holdsOpcode ? ONES[27] : ONES[16]);
}

function readPointer(cpu: Cpu, address: Linear, field: number): bigint {
  const offset = readField(cpu, address, field);
  if (!cpu.context.paragraphs) return offset;
  const high = truncate(readField(cpu, address, field + 1) >> HIGH_POINTER_SHIFT, 16);
  return (high << BIG[16]) | truncate(offset, 16);
}

function writeEnvironment(cpu: Cpu, image: ImageWriter): void {
  const { x87Pointers, choices } = cpu;
  const writePointer = cpu.context.paragraphs ? writeLinearPointer : writeFarPointer;
  writeWord(cpu, image, Field.control, BigInt(controlWord(cpu.state)));
  writeWord(cpu, image, Field.status, BigInt(readStatusWord(cpu)));
  writeWord(cpu, image, Field.tags, BigInt(fullTagWord(cpu)));
  writePointer(cpu, image, Field.instruction, x87Pointers.instruction);
  writePointer(cpu, image, Field.operand, x87Pointers.operandToStore(choices));
}

function writeState(cpu: Cpu, image: ImageWriter): void {
  writeEnvironment(cpu, image);
  for (let index = 0; index < 8; index++) image.write(registerOffsetOf(cpu, index), REGISTER_SIZE, readSt(cpu, index));
}

function store(cpu: Cpu, write: (cpu: Cpu, image: ImageWriter) => void): void {
  const address = checkImage(cpu, Access.write, () => write(cpu, new TornImage(cpu)));
  write(cpu, new WholeImage(cpu, address));
}

function allowPartialLoad(cpu: Cpu, hasRegisters: boolean): void {
  const read = operandReader(cpu);
  const [control, status, tagWord] = [Field.control, Field.status, Field.tags].map((field) =>
    read(offsetOf(cpu, field), 2),
  );
  allowLoadedX87(cpu, {
    control,
    status,
    tags: tagWord === undefined ? undefined : BIG[abridge(low32(tagWord))],
    register: hasRegisters ? (index, offset, size) => read(registerOffsetOf(cpu, index) + offset, size) : undefined,
  });
}

/** Returns the image's address. */
function loadEnvironment(cpu: Cpu, hasRegisters: boolean): Linear {
  raisePendingException(cpu);
  const address = checkImage(cpu, Access.read, () => allowPartialLoad(cpu, hasRegisters));
  const word = (field: number): number => low32(readField(cpu, address, field)) & 0xffff;
  loadWords(cpu, word(Field.control), word(Field.status), abridge(word(Field.tags)));
  cpu.x87Pointers.load(readPointer(cpu, address, Field.instruction), readPointer(cpu, address, Field.operand));
  return address;
}

function fnstenv(cpu: Cpu): void {
  store(cpu, writeEnvironment);
  loadControlWord(cpu, controlWord(cpu.state) | ALL_EXCEPTIONS);
  leaveCodesUndefined(cpu, 'control-codes');
}

function fldenv(cpu: Cpu): void {
  loadEnvironment(cpu, false);
}

function fnsave(cpu: Cpu): void {
  store(cpu, writeState);
  fninit(cpu);
}

function frstor(cpu: Cpu): void {
  const address = loadEnvironment(cpu, true);
  for (let index = 0; index < 8; index++) {
    cpu.state.set(
      stOffset(index),
      REGISTER_SIZE,
      cpu.memory.read(address + registerOffsetOf(cpu, index), REGISTER_SIZE),
    );
  }
}

export const ENVIRONMENT_OPERATIONS: Operations = { fnstenv, fldenv, fnsave, frstor };
