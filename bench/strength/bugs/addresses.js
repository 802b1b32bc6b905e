// Addresses at the edge of a page, a segment or the address size, and unusual ways of forming them.

import { NONE, RIP_BASE } from '../../../dist/isa/instruction.js';
import { Vector } from '../../../dist/machine/faults.js';
import { DATA_END, READ_ONLY_ADDRESS } from '../../../dist/machine/modes.js';
import { GS, limitOffset, Offset, RAX, RBP, RBX, RCX, RDI, RSP } from '../../../dist/machine/state.js';
import { bug } from '../bug.js';
import {
  noFault,
  raises,
  wrongErrorCode,
  wrongFaultAddress,
  wrongFlag,
  wrongMemory,
  wrongRegister,
  wrongResult,
  wrongSt0,
} from '../damage.js';
import { lanes, ones, signBit } from '../numbers.js';

const PF = { fault: Vector.PF };
const GP = { fault: Vector.GP };
const faults = raises(Vector.GP, 0);
const endsAt = (s, end) => s.usesMemory && s.address + s.memorySize === end;
const straddles = (s, edge) => s.usesMemory && s.address < edge && s.address + s.memorySize > edge;
const crossesPage = (s) => s.usesMemory && (s.address & 0xfff) + s.memorySize > 0x1000;
const isCanonical = (address) => BigInt.asIntN(48, address) === BigInt.asIntN(64, address);
const hasBase = ({ usesMemory, instruction }) =>
  usesMemory && instruction.base !== NONE && instruction.base !== RIP_BASE;
const limitOf = (s) => s.before.state.get(limitOffset(s.instruction.segment), 4);

function wrapsAt32Bits(s) {
  const { base, displacement, addressSize } = s.instruction;
  return hasBase(s) && addressSize === 32 && s.before.gpr(base, 32) + BigInt(displacement) > ones(32);
}

export const ADDRESSES = [
  bug('movss', 'a load reads past the last mapped byte', (s) => s.isMemory(1) && endsAt(s, DATA_END), faults),
  bug(
    'punpckldq',
    'the MMX form reads eight bytes',
    (s) => s.form.set === 'mmx' && s.usesMemory && s.address === DATA_END - 4,
    faults,
  ),
  bug('pmovzxbq', 'two bytes at the end of memory fault', (s) => endsAt(s, DATA_END), faults),
  bug('fld', 'ten bytes across two pages', (s) => crossesPage(s) && s.memorySize === 10, wrongSt0),
  bug(
    'mov',
    'a split store writes its first part before it faults',
    (s) => s.isMemory(0) && straddles(s, READ_ONLY_ADDRESS),
    wrongMemory((s) => s.address),
    PF,
  ),
  bug(
    'movdqu',
    'a split load reports its first byte',
    (s) => s.isMemory(1) && straddles(s, DATA_END),
    wrongFaultAddress,
    PF,
  ),
  bug(
    'inc',
    'a fault on an unmapped page is a read',
    (s) => s.usesMemory && s.address >= DATA_END && s.address < DATA_END + 0x1000,
    wrongErrorCode,
    PF,
  ),
  bug(
    'cmpxchg',
    'a failed comparison does not write',
    (s) =>
      s.usesMemory && s.address >= READ_ONLY_ADDRESS && s.address <= DATA_END - 8 && s.a !== s.before.gpr(RAX, s.width),
    noFault,
    PF,
  ),
  bug('cmovne', 'a false move does not read', (s) => s.before.flag('ZF') && straddles(s, DATA_END), noFault, PF),
  bug(
    'pshufd',
    'RIP-relative forgets the immediate',
    (s) => s.usesMemory && s.instruction.base === RIP_BASE,
    wrongResult,
  ),
  bug(
    'rorx',
    'EIP-relative is absolute',
    (s) => s.usesMemory && s.instruction.base === RIP_BASE && s.instruction.addressSize === 32,
    wrongResult,
  ),
  bug(
    'bts',
    'a negative 16-bit offset is unsigned',
    (s) => s.usesMemory && s.width === 16 && !s.isImmediate(1) && s.signed(1) < -16n,
    wrongFlag('CF'),
  ),
  bug(
    'btc',
    'a 64-bit offset is cut to 32 bits',
    (s) => s.usesMemory && s.width === 64 && !s.isImmediate(1) && BigInt.asIntN(32, s.b) !== s.signed(1),
    wrongFlag('CF'),
  ),
  bug('movsx', 'a 32-bit address does not wrap', wrapsAt32Bits, wrongResult),
  bug(
    'andn',
    'the GS base is cut along with a 32-bit address',
    (s) =>
      s.usesMemory &&
      s.instruction.segment === GS &&
      s.instruction.addressSize === 32 &&
      s.before.state.get(Offset.gsBase, 8) !== 0n,
    wrongResult,
  ),
  bug(
    'stosw',
    '67 keeps the top of RDI',
    (s) => s.instruction.addressSize === 32 && s.before.gpr(RDI) > ones(32) && s.after.gpr(RDI) <= ones(32),
    wrongRegister(RDI),
  ),
  bug(
    'stosq',
    'a fault part way loses the progress',
    (s) => s.instruction.repeat !== 0 && s.before.gpr(RCX, 32) - s.after.gpr(RCX, 32) >= 2n,
    wrongRegister(RCX),
    PF,
  ),
  bug(
    'xlatb',
    'AL is signed under 67',
    (s) => s.instruction.addressSize === 32 && s.before.gpr(RAX, 8) >= 0x80n && s.before.gpr(RBX) > ones(32),
    wrongRegister(RAX),
  ),
  bug(
    'not',
    'a non-canonical RBP base raises #GP',
    (s) => s.usesMemory && s.instruction.base === RBP && !isCanonical(s.offset),
    raises(Vector.GP, 0),
    { fault: Vector.SS },
  ),
  bug(
    'call',
    'a non-canonical target is pushed first',
    (s) => !s.isImmediate(0) && s.width === 64 && !isCanonical(s.a),
    wrongRegister(RSP),
    GP,
  ),
  bug(
    'movaps',
    'eight-byte alignment is enough',
    (s) => s.usesMemory && s.address % 16 === 8 && s.address < DATA_END,
    noFault,
    GP,
  ),
  bug(
    'vmovaps',
    '16-byte alignment is enough for YMM',
    (s) => s.usesMemory && s.width === 256 && s.address % 32 === 16 && s.address < DATA_END,
    noFault,
    GP,
  ),
  bug(
    'vmaskmovps',
    'a masked-off lane faults',
    (s) => s.isMemory(2) && straddles(s, DATA_END) && lanes(s.b, 32, s.width).some((lane) => lane >= signBit(32)),
    faults,
  ),
  bug(
    'vpgatherdq',
    'a negative index is unsigned',
    (s) => s.usesMemory && (s.c & signBit(64)) !== 0n && (s.before.ymm(s.instruction.index) & signBit(32)) !== 0n,
    wrongResult,
  ),
  bug('add', 'a word at offset FFFFh wraps', (s) => s.usesMemory && s.width === 16 && s.offset === 0xffffn, noFault, {
    ...GP,
    mode: 'v86',
  }),
  bug(
    'sub',
    'the last bytes within the limit fault',
    (s) => s.usesMemory && s.offset + BigInt(s.memorySize - 1) === limitOf(s),
    faults,
    { mode: 'protected32' },
  ),
  bug('push', 'SP does not wrap from zero', (s) => s.before.gpr(RSP, 16) === 0n, wrongRegister(RSP), { mode: 'real' }),
];
