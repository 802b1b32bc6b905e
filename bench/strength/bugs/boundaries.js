// Results on a boundary: the last value that fits, the first that does not, an exact tie, an exact cancellation.
import { Vector } from '../../../dist/machine/faults.js';
import { RAX, RCX, RDX } from '../../../dist/machine/state.js';
import { bug } from '../bug.js';
import {
  noFault,
  raises,
  wrongFlag,
  wrongFsw,
  wrongMxcsr,
  wrongRegister,
  wrongResult,
  wrongRip,
  wrongSt0,
} from '../damage.js';
import {
  abs,
  equals,
  exact,
  float,
  floats,
  highestBit,
  isHalfInteger,
  isTie,
  lanes,
  ones,
  product,
  roundsUpToPowerOfTwo,
  signBit,
  signedLanes,
  somePair,
  sum,
} from '../numbers.js';

const DE = { fault: Vector.DE };
const dividendOf = ({ before, width }) => (before.gpr(RDX, width) << BigInt(width)) | before.gpr(RAX, width);
const signedQuotientOf = (s) => BigInt.asIntN(s.width * 2, dividendOf(s)) / s.signed(0);
const st = (s, index) => (s.before.isEmpty(index) ? { finite: false } : float(s.before.st(index), 80));
const allFinite = (...values) => values.every((value) => value.finite);
const withFloats = (width, test) => (s) => {
  const values = s.operands.map((bits) => float(bits, width));
  return allFinite(...values) && test(...values, s);
};
const withStack = (test) => (s) => allFinite(st(s, 0), st(s, 1)) && test(st(s, 0), st(s, 1), s);
const withSource = (width, test) => (s) => float(s.b, width).finite && test(float(s.b, width), s);

/** The quotient is an odd number of halves. */
function isHalfWayQuotient(x, y) {
  const shift = x.exponent - y.exponent + 1;
  if (Math.abs(shift) > 128 || highestBit(x) - highestBit(y) > 62) return false;
  const twice = abs(x.integer) << BigInt(Math.max(shift, 0));
  const divisor = abs(y.integer) << BigInt(Math.max(-shift, 0));
  return twice % divisor === 0n && (twice / divisor) % 2n === 1n && twice > divisor;
}

export const BOUNDARIES = [
  bug(
    'imul',
    'a product of exactly -2^63 overflows',
    (s) =>
      s.width === 64 &&
      s.operands.length === 2 &&
      abs(s.signed(0)) > 1n &&
      abs(s.signed(1)) > 1n &&
      s.signed(0) * s.signed(1) === -signBit(64),
    wrongFlag('OF'),
  ),
  bug(
    'mul',
    'a product of exactly 2^32 fits',
    (s) => s.width === 32 && s.a * s.before.gpr(RAX, 32) === 1n << 32n,
    wrongFlag('CF'),
  ),
  bug(
    'idiv',
    'a quotient of exactly 2^31 fits',
    (s) => s.width === 32 && abs(s.signed(0)) > 1n && signedQuotientOf(s) === signBit(32),
    noFault,
    DE,
  ),
  bug(
    'div',
    'the largest quotient with the largest remainder faults',
    (s) => s.width === 64 && s.a > 2n && s.after.gpr(RAX) === ones(64) && s.after.gpr(RDX) === s.a - 1n,
    raises(Vector.DE),
  ),
  bug(
    'adc',
    'the carry alone overflows',
    (s) =>
      s.width === 32 &&
      !s.isImmediate(1) &&
      s.before.flag('CF') &&
      s.a > 1n &&
      s.b > 1n &&
      s.a + s.b === signBit(32) - 1n,
    wrongFlag('OF'),
  ),
  bug('dec', 'the most negative word', (s) => s.width === 16 && s.a === 0x8000n, wrongFlag('OF')),
  bug(
    'rcl',
    'a byte rotated by nine or its multiples',
    (s) => s.width === 8 && [9n, 18n, 27n].includes(s.b & 31n),
    wrongFlag('CF'),
  ),
  bug('shr', 'a count of 32 is not masked', (s) => s.width === 32 && s.b === 32n, wrongFlag('ZF')),
  bug(
    'rol',
    'a whole turn leaves CF alone',
    (s) => s.width === 16 && (s.b & 31n) === 16n && s.before.flag('CF') !== s.after.flag('CF'),
    wrongFlag('CF'),
  ),
  bug(
    'loop',
    'a count of 2^32 + 1 ends the loop',
    (s) => s.instruction.addressSize === 64 && s.before.gpr(RCX, 32) === 1n && s.before.gpr(RCX) > 1n,
    wrongRip,
  ),
  bug('enter', 'the level is not taken modulo 32', (s) => s.b === 32n || s.b === 33n, wrongRegister(5)),
  bug('bzhi', 'an index of 63 sets CF', (s) => s.width === 64 && (s.c & 0xffn) === 63n, wrongFlag('CF')),
  bug(
    'bextr',
    'a field that ends at the top bit',
    (s) =>
      (s.c & 0xffn) > 0n && ((s.c >> 8n) & 0xffn) > 0n && (s.c & 0xffn) + ((s.c >> 8n) & 0xffn) === BigInt(s.width),
    wrongResult,
  ),
  bug(
    'adox',
    'a sum of all ones loses the carry',
    (s) => s.before.flag('OF') && s.a > 1n && s.b > 1n && s.a + s.b === ones(s.width),
    wrongFlag('OF'),
  ),
  bug(
    'pmaddwd',
    'four times 8000h saturates',
    (s) =>
      somePair(lanes(s.a, 32, s.width), lanes(s.b, 32, s.width), (x, y) => x === 0x80008000n && y === x) &&
      !s.isSame(0, 1),
    wrongResult,
  ),
  bug(
    'pmaddubsw',
    'a sum of exactly 32768 wraps',
    (s) =>
      somePair(
        lanes(s.a, 16, s.width),
        lanes(s.b, 16, s.width),
        (x, y) => (x & 0xffn) * BigInt.asIntN(8, y) + (x >> 8n) * BigInt.asIntN(8, y >> 8n) === 32768n,
      ),
    wrongResult,
  ),
  bug('packusdw', '65536 wraps to zero', (s) => signedLanes(s.b, 32).includes(65536n), wrongResult),
  bug(
    'psraw',
    'only the low half of the count is read',
    (s) => !s.isImmediate(1) && (s.b & ones(32)) < 16n && (s.b & ones(64)) > ones(32),
    wrongResult,
  ),
  bug('vpsllvq', 'a count of 64 is taken as zero', (s) => lanes(s.c, 64, s.width).includes(64n), wrongResult),
  bug(
    'pcmpestri',
    'the most negative length has no absolute value',
    (s) => s.rex >> 3 !== 9 && s.before.gpr(RAX, 32) === signBit(32),
    wrongRegister(RCX),
  ),
  bug(
    'pclmulqdq',
    'both top bits set and all ones',
    (s) => (s.c & 0x11n) === 0x11n && s.a >> 64n === ones(64) && s.b >> 127n === 1n,
    wrongResult,
  ),
  bug(
    'addsd',
    'a tie between far exponents rounds away',
    withFloats(64, (x, y) => x.exponent - y.exponent > 30 && isTie(sum(x, y), 53)),
    wrongResult,
  ),
  bug(
    'mulss',
    'tininess is judged before rounding',
    withFloats(32, (x, y) => highestBit(product(x, y)) === -127 && roundsUpToPowerOfTwo(product(x, y), 24)),
    wrongMxcsr('UE'),
  ),
  bug(
    'vfmadd231sd',
    'the product is rounded before it cancels',
    withFloats(
      64,
      (z, x, y) => sum(product(x, y), z).integer !== 0n && highestBit(sum(product(x, y), z)) < highestBit(z) - 51,
    ),
    wrongResult,
  ),
  bug(
    'cvttsd2si',
    'a fraction below -2^31 is invalid',
    withSource(
      64,
      (x, s) =>
        s.width === 32 &&
        x.negative &&
        sum(x, exact(signBit(32))).integer < 0n &&
        sum(x, exact(signBit(32) + 1n)).integer > 0n,
    ),
    wrongMxcsr('IE'),
  ),
  bug(
    'cvtsi2ss',
    'a 64-bit integer is rounded twice',
    (s) =>
      s.widthOf(1) === 64 &&
      abs(s.signed(1)) > 1n << 54n &&
      (abs(s.signed(1)) & 1n) === 1n &&
      isTie(exact(abs(s.signed(1)) - 1n), 24),
    wrongResult,
  ),
  bug(
    'cvtsd2ss',
    'rounding up to 2^128 does not overflow',
    withSource(64, (x) => highestBit(x) === 127 && roundsUpToPowerOfTwo(x, 24)),
    wrongMxcsr('OE'),
  ),
  bug(
    'roundsd',
    'the last double below one half rounds up',
    (s) => (s.b & ones(63)) === 0x3fdf_ffff_ffff_ffffn,
    wrongResult,
  ),
  bug(
    'vcvtps2ph',
    '65520 stays finite',
    (s) => floats(s.b, 32, s.widthOf(1)).some((x) => x.finite && equals(x, exact(65520n))),
    wrongResult,
  ),
  bug(
    'fistp',
    '32767.5 is stored as a word',
    (s) => s.memorySize === 2 && st(s, 0).finite && equals(st(s, 0), exact(65535n, -1)),
    wrongFsw('IE'),
  ),
  bug(
    'fbstp',
    'eighteen nines do not fit',
    (s) => st(s, 0).finite && equals(st(s, 0), exact(10n ** 18n - 1n)),
    wrongFsw('IE'),
  ),
  bug('fprem1', 'a quotient half way rounds up', withStack(isHalfWayQuotient), wrongSt0),
  bug(
    'fprem',
    'exponents 64 apart are reduced at once',
    withStack((x, y) => highestBit(x) - highestBit(y) === 64),
    wrongFsw('C2'),
  ),
  bug('fsin', 'exactly 2^63 is in range', (s) => st(s, 0).finite && equals(st(s, 0), exact(1n, 63)), wrongFsw('C2')),
  bug(
    'frndint',
    'a tie above 2^62 rounds away',
    (s) => isHalfInteger(st(s, 0)) && highestBit(st(s, 0)) === 62,
    wrongSt0,
  ),
  bug('aam', 'a base of zero does not fault', (s) => s.a === 0n, noFault, { ...DE, mode: 'real' }),
  bug(
    'daa',
    '9Ah with both carries clear',
    (s) => s.before.gpr(RAX, 8) === 0x9an && !s.before.flag('CF') && !s.before.flag('AF'),
    wrongFlag('CF'),
    { mode: 'compat32' },
  ),
  bug(
    'bound',
    'the upper bound itself is out of range',
    (s) => s.a === s.b >> BigInt(s.width) && s.a !== (s.b & ones(s.width)),
    raises(Vector.BR),
    { mode: 'protected32' },
  ),
];
