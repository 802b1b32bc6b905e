// FNSTENV, FLDENV, FNSAVE and FRSTOR. The environment is seven fields of 16 or 32 bits.
import type { Linear } from '../../machine/address.js';
import { Access } from '../../machine/modes.js';
import { low32, Offset, stOffset } from '../../machine/state.js';
import { BIG, ONES, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { ALL_EXCEPTIONS, classify, FLOAT80 } from '../float/index.js';
import type { Operations } from '../operation.js';
import { fninit, loadControlWord, loadWords } from './control.js';
import { physicalOffset, raisePendingException, readSt } from './register-stack.js';
import { leaveCodesUndefined, readStatusWord } from './status.js';
import { checkImage } from './wide-access.js';
import { controlWord } from './words.js';

/** A pointer takes two fields. */
export const Field = { control: 0, status: 1, tags: 2, instruction: 3, operand: 5, end: 7 } as const;
const Tag = { valid: 0, zero: 1, special: 2, empty: 3 } as const;
const RESERVED_HALF = 0xffff_0000n;
const OPCODE_BITS = ONES[11];
/** In real mode, where the second field holds the pointer's bits from 16 up. */
const HIGH_POINTER_SHIFT = 12n;

/** The image in memory. */
interface Image {
  readonly address: Linear;
  readonly fieldSize: 2 | 4;
}

function imageOf(cpu: Cpu, access: number): Image {
  const fieldSize = cpu.instruction.form.operandSize === 16 ? 2 : 4;
  return { address: checkImage(cpu, cpu.widthOf(0) >> 3, access, fieldSize), fieldSize };
}

const addressOf = ({ address, fieldSize }: Image, field: number): Linear => address + field * fieldSize;
const readField = (cpu: Cpu, image: Image, field: number): bigint =>
  cpu.memory.read(addressOf(image, field), image.fieldSize);

function writeField(cpu: Cpu, image: Image, field: number, value: bigint, undefinedBits: bigint): void {
  cpu.memory.write(addressOf(image, field), image.fieldSize, value);
  cpu.marks.memory('unset-pointers', addressOf(image, field), truncate(undefinedBits, image.fieldSize * 8));
}

function writeWord(cpu: Cpu, image: Image, field: number, word: number): void {
  writeField(cpu, image, field, RESERVED_HALF | BigInt(word), RESERVED_HALF);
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

/** The selectors and the opcode are always undefined: processors differ in whether they keep them at all. */
function writePointer(cpu: Cpu, image: Image, field: number, pointer: bigint | undefined): void {
  const unknown = pointer === undefined ? ONES[32] : 0n;
  const value = pointer ?? 0n;
  const holdsOpcode = field === Field.instruction;
  if (cpu.context.paragraphs) {
    const unknownHigh = (unknown >> 16n) << HIGH_POINTER_SHIFT;
    writeField(cpu, image, field, RESERVED_HALF | value, RESERVED_HALF | unknown);
    writeField(
      cpu,
      image,
      field + 1,
      (value >> 16n) << HIGH_POINTER_SHIFT,
      unknownHigh | (holdsOpcode ? OPCODE_BITS : 0n),
    );
  } else {
    writeField(cpu, image, field, value, unknown);
    writeField(cpu, image, field + 1, holdsOpcode ? 0n : RESERVED_HALF, holdsOpcode ? ONES[27] : ONES[32]);
  }
}

function readPointer(cpu: Cpu, image: Image, field: number): bigint {
  const offset = readField(cpu, image, field);
  if (!cpu.context.paragraphs) return offset;
  const high = truncate(readField(cpu, image, field + 1) >> HIGH_POINTER_SHIFT, 16);
  return (high << BIG[16]) | truncate(offset, 16);
}

function storeEnvironment(cpu: Cpu, image: Image): void {
  writeWord(cpu, image, Field.control, controlWord(cpu.state));
  writeWord(cpu, image, Field.status, readStatusWord(cpu));
  writeWord(cpu, image, Field.tags, fullTagWord(cpu));
  writePointer(cpu, image, Field.instruction, cpu.x87Pointers.instruction);
  writePointer(cpu, image, Field.operand, cpu.x87Pointers.operand);
}

function loadEnvironment(cpu: Cpu): Image {
  raisePendingException(cpu);
  const image = imageOf(cpu, Access.read);
  const word = (field: number): number => low32(readField(cpu, image, field)) & 0xffff;
  loadWords(cpu, word(Field.control), word(Field.status), abridge(word(Field.tags)));
  cpu.x87Pointers.set(readPointer(cpu, image, Field.instruction), readPointer(cpu, image, Field.operand));
  return image;
}

function fnstenv(cpu: Cpu): void {
  storeEnvironment(cpu, imageOf(cpu, Access.write));
  loadControlWord(cpu, controlWord(cpu.state) | ALL_EXCEPTIONS);
  leaveCodesUndefined(cpu, 'control-codes');
}

function fnsave(cpu: Cpu): void {
  const image = imageOf(cpu, Access.write);
  storeEnvironment(cpu, image);
  const registers = addressOf(image, Field.end);
  for (let index = 0; index < 8; index++) cpu.memory.write(registers + index * 10, 10, readSt(cpu, index));
  fninit(cpu);
}

function frstor(cpu: Cpu): void {
  const registers = addressOf(loadEnvironment(cpu), Field.end);
  for (let index = 0; index < 8; index++) {
    cpu.state.set(stOffset(index), 10, cpu.memory.read(registers + index * 10, 10));
  }
}

export const ENVIRONMENT_OPERATIONS: Operations = { fnstenv, fldenv: loadEnvironment, fnsave, frstor };
