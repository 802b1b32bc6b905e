// Tells the patterns in which a register's value goes wrong, since each points at other code.
import { floatClassOf } from '../case/float-text.js';
import type { Ran } from '../case/outcome.js';
import type { Setup } from '../case/setup.js';
import { footprintOf } from '../emulator/footprint.js';
import { gprOffset, HIGH_BYTE, type Instruction, MEMORY } from '../isa/instruction.js';
import type { Register } from '../machine/registers.js';
import { Offset } from '../machine/state.js';
import { bitsWithin, type Difference } from '../oracle/compare/difference.js';
import { WRONG_BYTES, WRONG_VALUE } from './claim.js';
import { lanesOf, widthOfElement } from './inspect.js';
import type { Subject } from './subject.js';
import {
  LAST_PLACE,
  OTHER_NAN,
  REST_OF_REGISTER,
  RESULT,
  type Symptom,
  UPPER_HALF,
  UPPER_PARTS,
  UPPER_YMM,
  UPPER_ZMM,
} from './symptom.js';

export interface WrongValue {
  readonly register: Register;
  readonly before: bigint;
  readonly expected: bigint;
  readonly actual: bigint;
  /** The defined bits that differ. */
  readonly wrong: bigint;
}

export function wrongValueIn(
  register: Register,
  setup: Setup,
  due: Ran,
  found: Ran,
  difference: Difference,
): WrongValue {
  const { offset, size } = register;
  const before = setup.state.get(offset, size);
  const [expected, actual] = [due, found].map(({ registers }) => before ^ bitsWithin(registers, offset, size));
  return { register, before, expected, actual, wrong: bitsWithin(difference.registers, offset, size) };
}

type Pattern = Pick<Symptom, 'name' | 'phrase'>;

const NAN_CHOICE: Pattern = { name: OTHER_NAN, phrase: 'give another NaN' };
/** Within this many units in the last place, a float is inaccurate rather than wrong. */
const NEAR = 1n << 24n;

const plain = (phrase: string): Pattern => ({ name: RESULT, phrase });
const distanceOf = (one: bigint, other: bigint): bigint => (one > other ? one - other : other - one);
const withArticle = (noun: string): string =>
  noun === 'normal' ? 'a normal number' : `${/^[aeiou]/.test(noun) ? 'an' : 'a'} ${noun}`;

/** Whether flags that are wrong beside it may well have been worked out from it. */
export const spoilsFlags = ({ name }: Symptom): boolean =>
  name === RESULT || name === LAST_PLACE || name === NAN_CHOICE.name;

function floatPattern({ expected, actual, wrong, register }: WrongValue, width: number): Pattern {
  const [due, found, wrongLanes] = [expected, actual, wrong].map((value) => lanesOf(value, register.size * 8, width));
  const pairs = due.flatMap((bits, lane) => (wrongLanes[lane] === 0n ? [] : [[bits, found[lane]]]));
  const classes = pairs.map((pair) => pair.map((bits) => floatClassOf(bits, width)));
  if (classes.flat().every((kind) => kind.endsWith(' NaN'))) return NAN_CHOICE;
  const [dueClass, foundClass] = classes[0];
  const otherClass = dueClass !== foundClass && `give ${withArticle(foundClass)} instead of ${withArticle(dueClass)}`;
  if (pairs.every(([one, other]) => distanceOf(one, other) === 1n))
    return { name: LAST_PLACE, phrase: otherClass || 'get the last place wrong' };
  if (pairs.every(([one, other]) => (one ^ other) === 1n << BigInt(width - 1))) return plain('give the wrong sign');
  if (otherClass) return plain(otherClass);
  return plain(distanceOf(pairs[0][0], pairs[0][1]) < NEAR ? 'give an inaccurate result' : WRONG_VALUE);
}

function generalPattern(value: WrongValue, instruction: Instruction | undefined): Pattern {
  const { register, before, expected, actual, wrong } = value;
  const form = instruction?.form;
  const keepsUpperHalf = expected >> 32n === 0n && actual >> 32n === before >> 32n;
  if (keepsUpperHalf && BigInt.asUintN(32, wrong) === 0n)
    return { name: UPPER_HALF, phrase: 'do not clear bits 63:32 of a register' };
  const width = form?.width ?? 64;
  // A byte's instruction may write AH, or all of AX.
  const namesHighByte = instruction?.registers.includes(HIGH_BYTE + register.offset / 8);
  const isOfByte = width === 8 || (width === 0 && form?.implicit.memory !== undefined && register.name === 'rax');
  const written = isOfByte && !namesHighByte && (expected ^ before) >> 8n === 0n ? 8 : 16;
  // The stack's size decides how much of the stack pointer is written, whatever the operands' size is.
  const movesStack = register.name === 'rsp' && form?.implicit.memory === 'stack' && actual >> 16n === 0n;
  const isAround =
    (width < 32 || movesStack) && BigInt.asUintN(written, wrong) === 0n && (expected ^ before) >> 16n === 0n;
  if (isAround) return { name: REST_OF_REGISTER, phrase: 'change the rest of a register too' };
  const name = register.name.toUpperCase();
  const isImplied = form?.implicit.writes.includes(register.name) || register.offset >= Offset.rip;
  if (actual === before) return plain(`do not write ${isImplied ? name : 'the result'}`);
  // A register that is always written keeps its value only by chance.
  const isDestination = form?.operands[0]?.access === 'write' && instruction?.registers[0] === register.offset / 8;
  if (expected === before && !isDestination)
    return plain(`change ${isImplied ? name : 'a register'}, which should stay as it is`);
  return plain(isImplied ? `compute a wrong ${name}` : WRONG_VALUE);
}

function upperPattern(name: string, { before, expected, actual }: WrongValue): Pattern {
  if (expected === 0n && actual === before) return { name, phrase: `do not clear ${name} of a register` };
  if (expected === before && actual === 0n) return { name, phrase: `clear ${name} of a register` };
  return { name, phrase: `get ${name} of a register wrong` };
}

function patternOf(value: WrongValue, instruction: Instruction | undefined): Pattern {
  const { register, wrong } = value;
  const form = instruction?.form;
  if (register.name.startsWith('k') && register.offset >= Offset.k0) return plain('compute a wrong mask');
  if (register.size <= 8) return generalPattern(value, instruction);
  // An EVEX form that narrows its lanes leaves more of its destination unused than its length says.
  const written = form?.evex ? form.width : 128 << (form?.l ?? 0);
  if (register.size === 32 && written < 512) return upperPattern(UPPER_ZMM, value);
  if (register.name.endsWith('h') && written < 256) return upperPattern(UPPER_YMM, value);
  const element = register.size === 10 && form?.unit === 'x87' ? 'f80' : form?.operands[0]?.element;
  const width = element ? widthOfElement(element) : 0;
  if (form?.scalar && register.size === 16 && BigInt.asUintN(width, wrong) === 0n)
    return { name: 'other lanes', phrase: 'get the lanes above the lowest wrong' };
  const isFloat = element?.[0] === 'f' && (register.size >= 16 || width === 80);
  return isFloat ? floatPattern(value, width) : plain(WRONG_VALUE);
}

/** One symptom for all the wrong data, and others if the bits above the operand are wrong besides. */
export function dataSymptomOf({ pieces }: Subject, values: readonly WrongValue[], inMemory: boolean): Symptom[] {
  const instruction = pieces.at(-1)?.instruction;
  const found = values.map((value) => ({ ...patternOf(value, instruction), field: value.register.name }));
  const hasNoBusiness = pieces.length === 1 && instruction && footprintOf(instruction)?.usesMemory === false;
  if (inMemory)
    found.push({ ...plain(hasNoBusiness ? 'write to memory without a memory operand' : WRONG_BYTES), field: 'mem' });
  const parts = [
    found.filter(({ name }) => !UPPER_PARTS.includes(name)),
    ...UPPER_PARTS.map((upper) => found.filter(({ name }) => name === upper)),
  ];
  return parts
    .filter((part) => part.length > 0)
    .map((part) => {
      const agree = part.every(({ name }) => name === part[0].name);
      const { name, phrase } = agree ? part[0] : (part.find((one) => one.name === RESULT) ?? plain(WRONG_VALUE));
      return { name, phrase, severity: 'result', fields: part.map(({ field }) => field) };
    });
}

/** A general register that the instruction has nothing to do with. No flag can follow from its value. */
export function isBystander({ pieces, instruction }: Subject, { register, before, expected }: WrongValue): boolean {
  if (!instruction || pieces.length > 1 || register.size !== 8 || expected !== before) return false;
  const { form, registers } = instruction;
  return (
    !form.implicit.writes.includes(register.name) &&
    !form.operands.some(
      ({ file }, at) =>
        file === 'gpr' && registers[at] !== MEMORY && (gprOffset(registers[at]) & ~7) === register.offset,
    )
  );
}
