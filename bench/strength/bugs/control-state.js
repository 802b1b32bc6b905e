// Rounding, precision, flushing, unmasked exceptions, the x87 stack's ends, DF, AC, TF and the control registers.
import { Vector } from '../../../dist/machine/faults.js';
import { RAX, RCX, RSI, RSP } from '../../../dist/machine/state.js';
import { Cr0 } from '../../../dist/machine/system-registers.js';
import { bug } from '../bug.js';
import {
  noFault,
  raises,
  wrongErrorCode,
  wrongFlag,
  wrongFsw,
  wrongMemory,
  wrongMxcsr,
  wrongRegister,
  wrongResult,
  wrongSt0,
} from '../damage.js';
import { float, floats, highestBit, isTie, ones, product } from '../numbers.js';

const [NEAREST, DOWN, UP] = [0, 1, 2];
const XM = { fault: Vector.XM };
const MF = { fault: Vector.MF };
const GP = { fault: Vector.GP };
const SYSTEM = { privileged: true };
const raisesInMxcsr = (s, flag) => !s.before.mxcsr(flag) && s.after.mxcsr(flag);
const raisesInFsw = (s, flag) => !s.before.fsw(flag) && s.after.fsw(flag);
const hasCr0 = (s, bits) => (Number(s.before.system('cr0')) & bits) === bits;

function isSingleTie(s) {
  if (s.operands.length !== 2 || s.before.isEmpty(s.register(0)) || s.before.isEmpty(s.register(1))) return false;
  const [x, y] = s.operands.map((bits) => float(bits, 80));
  return s.before.fcw('PC') === 0 && s.before.fcw('RC') === NEAREST && x.finite && y.finite && isTie(product(x, y), 24);
}

function flushesExactly(s) {
  const [x, y] = s.operands.map((bits) => float(bits, 64));
  const exactDenormal =
    x.kind === 'normal' && y.kind === 'normal' && y.fraction === 0n && highestBit(product(x, y)) < -1022;
  return exactDenormal && s.before.mxcsr('FTZ') && s.before.mxcsr('UM');
}

export const CONTROL_STATE = [
  bug(
    'subsd',
    'x - x is +0 when rounding down',
    (s) =>
      s.before.mxcsr('RC') === DOWN &&
      !s.isSame(0, 1) &&
      float(s.a, 64).finite &&
      (s.a & ones(64)) === (s.b & ones(64)),
    wrongResult,
  ),
  bug(
    'cvtss2si',
    'DAZ is ignored when rounding up',
    (s) => s.before.mxcsr('DAZ') && s.before.mxcsr('RC') === UP && float(s.b, 32).kind === 'denormal',
    wrongResult,
  ),
  bug(
    'vmulsd',
    'FTZ spares a result that is exact',
    (s) => flushesExactly({ before: s.before, operands: s.operands.slice(1) }),
    wrongMxcsr('PE'),
  ),
  bug(
    'minss',
    'DAZ returns the denormal itself',
    (s) => s.before.mxcsr('DAZ') && [s.a, s.b].every((bits) => float(bits, 32).kind === 'denormal'),
    wrongResult,
  ),
  bug(
    'divps',
    'an unmasked ZE still reports the other lanes as inexact',
    (s) => !s.before.mxcsr('ZM') && raisesInMxcsr(s, 'ZE') && !s.before.mxcsr('PE'),
    wrongMxcsr('PE'),
    XM,
  ),
  bug(
    'mulps',
    'an unmasked overflow writes the result',
    (s) => !s.before.mxcsr('OM') && s.before.mxcsr('PM') && raisesInMxcsr(s, 'OE'),
    wrongResult,
    XM,
  ),
  bug(
    'addpd',
    'FTZ hides an unmasked underflow',
    (s) => s.before.mxcsr('FTZ') && !s.before.mxcsr('UM') && raisesInMxcsr(s, 'UE'),
    noFault,
    XM,
  ),
  bug(
    'roundps',
    'bit 3 does not suppress an unmasked PE',
    (s) => (s.c & 8n) !== 0n && !s.before.mxcsr('PM') && floats(s.b, 32).some((x) => x.finite && highestBit(x) < 0),
    raises(Vector.XM),
  ),
  bug('ldmxcsr', 'bit 16 alone is accepted', (s) => s.a >> 16n === 1n, noFault, GP),
  bug('fmulp', 'a tie at single precision rounds away', isSingleTie, wrongSt0),
  bug(
    'fsqrt',
    'double precision ignores rounding up',
    (s) => s.before.fcw('PC') === 2 && s.before.fcw('RC') === UP && raisesInFsw(s, 'PE'),
    wrongSt0,
  ),
  bug(
    'fldpi',
    'a full stack with IE unmasked is pushed',
    (s) => !s.before.isEmpty(7) && !s.before.fcw('IM'),
    wrongFsw('C1'),
  ),
  bug('fdivr', 'an unmasked underflow is not rebiased', (s) => !s.before.fcw('UM') && raisesInFsw(s, 'UE'), wrongSt0),
  bug(
    'fst',
    'an unmasked overflow stores infinity',
    (s) => s.usesMemory && !s.before.fcw('OM') && raisesInFsw(s, 'OE'),
    wrongResult,
  ),
  bug(
    'fxch',
    'one empty register is swapped as it is',
    (s) => !s.before.isEmpty(0) && s.before.isEmpty(s.register(s.operands.length - 1)) && s.before.fcw('IM'),
    wrongSt0,
  ),
  bug('fldcw', 'unmasking a set flag leaves ES clear', (s) => !s.before.fsw('ES') && s.after.fsw('ES'), wrongFsw('ES')),
  bug('emms', 'a pending exception is not raised', () => true, noFault, MF),
  bug(
    'cvtpi2ps',
    'a memory source raises a pending exception',
    (s) => s.usesMemory && s.before.fsw('ES'),
    raises(Vector.MF),
  ),
  bug(
    'lodsq',
    'DF is ignored under REP and 67',
    (s) =>
      s.before.flag('DF') &&
      s.instruction.repeat !== 0 &&
      s.instruction.addressSize === 32 &&
      s.before.gpr(RCX, 32) > 0n,
    wrongRegister(RSI),
  ),
  bug(
    'movsxd',
    'AC wants eight-byte alignment',
    (s) => s.before.flag('AC') && s.usesMemory && s.width === 64 && s.address % 8 === 4,
    raises(Vector.AC, 0),
  ),
  bug('pushfq', 'AC does not check the stack', (s) => s.before.gpr(RSP) % 8n === 4n, noFault, { fault: Vector.AC }),
  bug(
    'movsw',
    'TF traps only after the last iteration',
    (s) => s.instruction.repeat !== 0 && s.after.gpr(RCX, 32) > 0n,
    wrongRegister(RCX),
    { fault: Vector.DB },
  ),
  bug(
    'popfq',
    'IOPL changes in ring 3',
    (s) => (s.peek(Number(s.before.gpr(RSP)), 8) & 0x3200n) === 0x3000n,
    wrongFlag('IOPL'),
  ),
  bug('wait', 'TS faults without MP', (s) => hasCr0(s, Cr0.TS) && !hasCr0(s, Cr0.MP), raises(Vector.NM), SYSTEM),
  bug(
    'xsetbv',
    'AVX is accepted without SSE',
    (s) => s.cpl === 0 && s.before.gpr(RCX, 32) === 0n && s.before.gpr(RAX, 32) === 5n,
    noFault,
    { ...GP, ...SYSTEM },
  ),
  bug('lmsw', 'PE can be cleared', (s) => (s.a & 1n) === 0n && (s.a & 0xen) === 0xen, wrongFlag('CF'), {
    ...SYSTEM,
    mode: 'protected32',
  }),
  bug('ltr', 'a descriptor that is not present has the wrong error code', () => true, wrongErrorCode, {
    fault: Vector.NP,
    ...SYSTEM,
  }),
  bug(
    'pushf',
    'the image in virtual-8086 mode hides IOPL 3 with NT',
    (s) => s.before.flag('IOPL') === 3 && s.before.flag('NT'),
    wrongMemory((s) => s.cpu.segmentation.baseOf(2) + Number(s.after.gpr(RSP, 16))),
    { ...SYSTEM, mode: 'v86' },
  ),
];
