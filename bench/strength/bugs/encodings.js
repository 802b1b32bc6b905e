// Legal but unusual encodings.

import { NONE, REX_B, REX_W, REX_X } from '../../../dist/isa/instruction.js';
import { Vector } from '../../../dist/machine/faults.js';
import { RAX } from '../../../dist/machine/state.js';
import { bug } from '../bug.js';
import { noFault, raises, wrongFlag, wrongRegister, wrongResult, wrongRip, wrongSt0 } from '../damage.js';

const UD = { fault: Vector.UD };
const isWideRex = (byte) => byte >> 3 === 9;
const hasBoth = ({ prefixes }, first, second) => prefixes.includes(first) && prefixes.includes(second);
const isLongVex = ({ body }) => body[0] === 0xc4;
/** The byte of a VEX prefix that holds vvvv, L and pp. */
const vexTail = (s) => s.body[isLongVex(s) ? 2 : 1];
/** For one-byte opcodes. */
const hasSib = (s) => s.usesMemory && s.form.hasModrm && (s.body[1] & 7) === 4;

export const ENCODINGS = [
  bug('add', 'REX.W counts though another prefix follows it', (s) => !s.rex && s.prefixes.some(isWideRex), wrongResult),
  bug(
    'sub',
    '66 wins over REX.W with an immediate',
    (s) => s.width === 64 && s.prefixes.includes(0x66) && s.isImmediate(1),
    wrongResult,
  ),
  bug(
    'test',
    'F6 /1 with a memory operand',
    (s) => s.body[0] === 0xf6 && (s.body[1] & 0x38) === 8 && s.usesMemory,
    wrongFlag('ZF'),
  ),
  bug('xor', 'exactly 15 bytes are too long', (s) => s.instruction.length === 15, raises(Vector.GP, 0)),
  bug('neg', 'LOCK is accepted on a register', (s) => s.prefixes.includes(0xf0) && !s.usesMemory, noFault, UD),
  bug('popcnt', 'an F2 before the F3 changes the opcode', (s) => hasBoth(s, 0xf2, 0xf3), raises(Vector.UD)),
  bug(
    'movzx',
    'a bare REX still selects AH to BH',
    (s) => s.rex === 0x40 && s.widthOf(1) === 8 && s.register(1) >= 4,
    wrongResult,
  ),
  bug(
    'lea',
    'a SIB byte with no index scales the base',
    (s) => hasSib(s) && s.instruction.index === NONE && s.body[2] >> 6 !== 0,
    wrongResult,
  ),
  bug(
    'cmp',
    'REX.B turns "no base" into R13',
    (s) => hasSib(s) && s.instruction.base === NONE && (s.rex & REX_B) !== 0,
    wrongFlag('CF'),
  ),
  bug('or', 'R12 is no index', (s) => s.usesMemory && (s.rex & REX_X) !== 0 && s.instruction.index === 12, wrongResult),
  bug('xchg', '41 90 is a NOP', (s) => s.body[0] === 0x90 && (s.rex & REX_B) !== 0 && s.a !== s.b, wrongRegister(RAX)),
  bug('and', 'the first of FS and GS wins', (s) => s.usesMemory && hasBoth(s, 0x64, 0x65), wrongResult),
  bug('sete', 'the reg field must be zero', (s) => (s.body[2] & 0x38) !== 0 && s.usesMemory, raises(Vector.UD)),
  bug('ret', 'the count is sign-extended', (s) => s.a >= 0x8000n, wrongRip),
  bug(
    'pavgb',
    'REX.B extends an MMX register',
    (s) => s.form.set === 'mmx' && !s.usesMemory && (s.rex & REX_B) !== 0,
    wrongResult,
  ),
  bug('fsubr', 'REX.B extends ST(i)', (s) => !s.usesMemory && (s.rex & REX_B) !== 0, wrongSt0),
  bug('vsubss', 'VEX.L is not ignored', (s) => (vexTail(s) & 4) !== 0, raises(Vector.UD)),
  bug('vpand', 'VEX.W is not ignored', (s) => isLongVex(s) && (vexTail(s) & 0x80) !== 0, raises(Vector.UD)),
  bug('vmovdqa', 'an unused VEX.vvvv may be anything', (s) => (vexTail(s) & 0x78) !== 0x78, noFault, UD),
  bug('vpor', '66 is accepted before VEX', (s) => s.prefixes.includes(0x66), noFault, UD),
  bug('vblendvps', 'the low bits of the register byte count', (s) => (s.body.at(-1) & 15) !== 0, wrongResult),
  bug(
    'movbe',
    '66 with REX.W stores two bytes',
    (s) => s.isMemory(0) && s.width === 64 && s.prefixes.includes(0x66),
    wrongResult,
  ),
  bug('aesdec', 'REX.W is not ignored', (s) => (s.rex & REX_W) !== 0, wrongResult),
  bug(
    'mulsd',
    '66 after F2 selects the packed form',
    (s) => s.prefixes.lastIndexOf(0x66) > s.prefixes.lastIndexOf(0xf2),
    wrongResult,
  ),
];
