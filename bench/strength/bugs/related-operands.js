// Operands that are equal, alias each other, or stand in some other relation.

import { HIGH_BYTE } from '../../../dist/isa/instruction.js';
import { Vector } from '../../../dist/machine/faults.js';
import { RAX, RCX, RDI, RDX, RSI, RSP } from '../../../dist/machine/state.js';
import { bug } from '../bug.js';
import { noFault, wrongFlag, wrongFsw, wrongMemory, wrongRegister, wrongResult, wrongUpperHalf } from '../damage.js';
import { float, lanes, ones, signBit } from '../numbers.js';

const isRepeated = (s, times) => s.instruction.repeat !== 0 && s.before.gpr(RCX, s.instruction.addressSize) >= times;
const pairOf = (registers, width) => (registers.gpr(RDX, width) << BigInt(width)) | registers.gpr(RAX, width);
const addressesWith = (s, operand) =>
  s.usesMemory && [s.instruction.base, s.instruction.index].includes(s.register(operand));

/** The bytes before the first zero. */
function textOf(bits) {
  const bytes = lanes(bits, 8);
  return String.fromCharCode(...bytes.slice(0, bytes.includes(0n) ? bytes.indexOf(0n) : 16).map(Number));
}

function findsInside(s) {
  const needle = textOf(s.a);
  return (s.c & 0xdn) === 0xcn && needle.length >= 2 && textOf(s.b).indexOf(needle) > 0;
}

export const RELATED_OPERANDS = [
  bug(
    'cmpxchg',
    'a 32-bit success clears the top of RAX',
    (s) => s.width === 32 && s.register(0) !== RAX && s.a === s.before.gpr(RAX, 32) && s.before.gpr(RAX) > ones(32),
    wrongRegister(RAX),
  ),
  bug(
    'cmpxchg16b',
    'only the low halves are compared',
    (s) => s.a !== pairOf(s.before, 64) && (s.a & ones(64)) === s.before.gpr(RAX),
    wrongFlag('ZF'),
  ),
  bug(
    'cmpxchg8b',
    'the tops of RDX and RAX are compared too',
    (s) => s.a === pairOf(s.before, 32) && s.before.gpr(RDX) > ones(32),
    wrongFlag('ZF'),
  ),
  bug('xadd', 'one register twice keeps the old value', (s) => s.isSame(0, 1) && s.a !== 0n, wrongResult),
  bug(
    'xchg',
    'the register is written before it addresses memory',
    (s) => addressesWith(s, s.isMemory(0) ? 1 : 0),
    wrongResult,
  ),
  bug(
    'sbb',
    'equal operands lose the borrow',
    (s) => s.width === 64 && !s.isSame(0, 1) && s.a === s.b && s.a > ones(32) && s.before.flag('CF'),
    wrongFlag('CF'),
  ),
  bug(
    'adc',
    'AH and AL of one register',
    (s) => s.width === 8 && s.register(1) >= 0 && s.register(0) === s.register(1) + HIGH_BYTE,
    wrongResult,
  ),
  bug(
    'pop',
    'an RSP base is taken before the increment',
    (s) => s.usesMemory && s.instruction.base === RSP,
    wrongRegister(RSP),
  ),
  bug(
    'push',
    'RSP is pushed after the decrement',
    (s) => s.form.operands[0].file === 'gpr' && s.register(0) === RSP,
    wrongMemory((s) => s.after.gpr(RSP)),
  ),
  bug(
    'movsb',
    'an overlapping copy acts as memmove',
    (s) => isRepeated(s, 3n) && !s.before.flag('DF') && s.before.gpr(RDI) - s.before.gpr(RSI) === 1n,
    wrongMemory((s) => s.before.gpr(RDI)),
  ),
  bug(
    'cmpsw',
    'a mismatch in the last element is missed',
    (s) => isRepeated(s, 3n) && s.instruction.repeat === 0xf3 && s.after.gpr(RCX) === 0n && !s.after.flag('ZF'),
    wrongFlag('ZF'),
  ),
  bug(
    'scasd',
    'a match after three others is passed over',
    (s) => s.instruction.repeat === 0xf2 && s.after.flag('ZF') && s.before.gpr(RCX, 32) - s.after.gpr(RCX, 32) > 3n,
    wrongRegister(RDI),
  ),
  bug(
    'shld',
    'CL is read after RCX is written',
    (s) => s.register(0) === RCX && s.register(2) === RCX && s.width > 16 && (s.c & 31n) !== 0n,
    wrongResult,
  ),
  bug('mulx', 'one destination twice keeps the low half', (s) => s.isSame(0, 1) && s.result !== 0n, wrongResult),
  bug('pext', 'the mask is the destination', (s) => s.isSame(0, 2) && !s.isSame(0, 1), wrongResult),
  bug(
    'cmovl',
    'a false move to itself keeps the top half',
    (s) => s.width === 32 && s.isSame(0, 1) && s.before.flag('SF') === s.before.flag('OF'),
    wrongUpperHalf,
  ),
  bug(
    'punpcklbw',
    'one MMX register twice is updated in place',
    (s) => s.form.set === 'mmx' && s.isSame(0, 1),
    wrongResult,
  ),
  bug(
    'vpshufb',
    'the destination is the control',
    (s) => s.width === 256 && s.isSame(0, 2) && !s.isSame(0, 1),
    wrongResult,
  ),
  bug(
    'vpgatherdd',
    'the mask may be the index',
    (s) => s.usesMemory && s.instruction.index === s.register(2),
    noFault,
    { fault: Vector.UD },
  ),
  bug(
    'pcmpgtq',
    'low halves are compared as signed',
    (s) => s.a >> 32n !== 0n && ((s.a ^ s.b) & ones(64)) >> 31n === 1n,
    wrongResult,
  ),
  bug(
    'phminposuw',
    'the last of two equal minima wins',
    (s) => (s.result & 0xffffn) > 0n && lanes(s.b, 16).filter((lane) => lane === (s.result & 0xffffn)).length === 2,
    wrongResult,
  ),
  bug('pcmpistri', 'a substring past the start is missed', findsInside, wrongRegister(RCX)),
  bug(
    'sha256rnds2',
    'XMM0 as the destination is read late',
    (s) => s.register(0) === 0 && !s.isSame(0, 1),
    wrongResult,
  ),
  bug(
    'fcom',
    'neighbours are compared as doubles',
    (s) =>
      s.form.operands.length === 1 &&
      !s.usesMemory &&
      !s.before.isEmpty(0) &&
      !s.before.isEmpty(s.register(0)) &&
      float(s.a, 80).finite &&
      (s.a ^ s.before.st(0)) === 1n,
    wrongFsw('C3'),
  ),
  bug(
    'vptest',
    'only the low lane decides CF',
    (s) =>
      s.width === 256 &&
      s.b !== 0n &&
      (s.b & ~s.a) !== 0n &&
      (s.b & ~s.a & ones(128)) === 0n &&
      (s.b & (signBit(128) - 1n)) !== 0n,
    wrongFlag('CF'),
  ),
];
