// State that few tests compare: tags, TOP, condition codes, sticky flags, upper bits, bytes beside the operand.
import { Vector } from '../../../dist/machine/faults.js';
import { RDI, RSP, ymmOffset } from '../../../dist/machine/state.js';
import { bug } from '../bug.js';
import {
  flipState,
  wrongFlag,
  wrongFsw,
  wrongMemory,
  wrongMxcsr,
  wrongTags,
  wrongUpperHalf,
  wrongYmmHigh,
} from '../damage.js';
import { float, floats, lanes, ones } from '../numbers.js';

const PHYSICAL = [0, 1, 2, 3, 4, 5, 6, 7];
const holds = (s, kind) =>
  PHYSICAL.some((index) => !s.before.isEmpty(index) && float(s.before.st(index), 80).kind === kind);
const wrongExponent = (step) => flipState(step, step.offsetOf(0) + 8);
const hasDirtyTop = (s) => s.register(0) >= 0 && s.before.gpr(s.register(0)) > ones(32);
const hasDirtyYmm = (s) => s.register(0) >= 0 && s.before.ymm(s.register(0)) > ones(128);

export const HIDDEN_STATE = [
  bug('psllq', 'a count of zero leaves bits 79:64 alone', (s) => s.form.set === 'mmx' && s.b === 0n, wrongExponent),
  bug(
    'pmovmskb',
    'reading an MMX register leaves an empty stack empty',
    (s) => s.form.set === 'mmx' && s.before.tags === 0 && s.before.fsw('TOP') !== 0,
    wrongTags,
  ),
  bug('movq2dq', 'TOP of 7 is kept', (s) => s.before.fsw('TOP') === 7, wrongFsw('TOP')),
  bug(
    'ffree',
    'an empty register becomes valid',
    (s) => s.before.isEmpty(s.register(0)) && s.register(0) === 7,
    wrongTags,
  ),
  bug('fincstp', 'C1 is kept when TOP wraps', (s) => s.before.fsw('TOP') === 7 && s.before.fsw('C1'), wrongFsw('C1')),
  bug(
    'fprem',
    'bit 2 of a large quotient is lost',
    (s) => !s.after.fsw('C2') && s.after.fsw('C0') && s.after.fsw('C3') && s.after.fsw('C1') && !s.after.fsw('IE'),
    wrongFsw('C0'),
  ),
  bug(
    'fist',
    'C1 does not show rounding up of a negative number',
    (s) => s.after.fsw('C1') && float(s.before.st(0), 80).negative,
    wrongFsw('C1'),
  ),
  bug(
    'fnstenv',
    'an unnormal is tagged valid',
    (s) => holds(s, 'unnormal'),
    wrongMemory((s) => s.address + (s.instruction.operandSize === 16 ? 4 : 8)),
  ),
  bug('fnclex', 'SF stays set without IE', (s) => s.before.fsw('SF') && !s.before.fsw('IE'), wrongFsw('SF')),
  bug(
    'fxsave',
    'a pending exception is dropped from the image',
    (s) => s.before.fsw('ES'),
    wrongMemory((s) => s.address + 2),
  ),
  bug(
    'sqrtpd',
    'an exact root clears the sticky PE',
    (s) =>
      s.before.mxcsr('PE') &&
      floats(s.b, 64).every((x) => x.kind === 'normal' && !x.negative && (x.fraction & ones(26)) === 0n),
    wrongMxcsr('PE'),
  ),
  bug('comiss', 'AF survives an unordered result', (s) => s.before.flag('AF') && s.after.flag('PF'), wrongFlag('AF')),
  bug('aesimc', 'the legacy form clears the top of YMM', (s) => hasDirtyYmm(s) && s.isSame(0, 1), wrongYmmHigh),
  bug(
    'vmovaps',
    'a move to itself keeps the top of YMM',
    (s) => s.width === 128 && s.isSame(0, 1) && hasDirtyYmm(s),
    wrongYmmHigh,
  ),
  bug(
    'vzeroupper',
    'YMM15 is left alone',
    (s) => s.before.ymm(15) > ones(128),
    (s) => flipState(s, ymmOffset(15) + 16),
  ),
  bug(
    'vgatherdps',
    'a fault keeps the mask of finished lanes',
    (s) => lanes(s.c, 32)[0] >> 31n === 1n && (s.after.ymm(s.register(2)) & ones(32)) === 0n,
    (s) => flipState(s, ymmOffset(s.register(2)) + 3, 0x80),
    { fault: Vector.PF },
  ),
  bug(
    'sar',
    'a count of zero keeps the top half',
    (s) => s.width === 32 && s.register(1) === 1 && (s.b & 31n) === 0n && hasDirtyTop(s),
    wrongUpperHalf,
  ),
  bug(
    'tzcnt',
    'a zero source keeps the top half',
    (s) => s.width === 32 && s.b === 0n && hasDirtyTop(s),
    wrongUpperHalf,
  ),
  bug(
    'enter',
    'a deep frame writes below its last pointer',
    (s) => (s.b & 31n) === 31n,
    wrongMemory((s) => s.before.gpr(RSP) - BigInt((s.width / 8) * 32 + 1)),
  ),
  bug(
    'maskmovq',
    'a mask of zero stores a byte',
    (s) => (s.b & 0x8080_8080_8080_8080n) === 0n && s.b !== 0n,
    wrongMemory((s) => s.before.gpr(RDI)),
  ),
];
