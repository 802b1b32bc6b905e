// Floats as decimal text, converted exactly: a host double cannot hold an 80-bit value.
import { InputError, quote } from '../support/errors.js';

interface Layout {
  readonly exponentBits: number;
  /** Significand bits, the integer bit included. */
  readonly precision: number;
  readonly storedBits: number;
  readonly bias: number;
}

const LAYOUTS = new Map([16, 32, 64, 80].map((width) => [width, makeLayout(width)]));
const layoutOf = (width: number): Layout => LAYOUTS.get(width) as Layout;

function makeLayout(width: number): Layout {
  const exponentBits = { 16: 5, 32: 8, 64: 11 }[width] ?? 15;
  const storedBits = width - 1 - exponentBits;
  return { exponentBits, storedBits, precision: width === 80 ? 64 : storedBits + 1, bias: 2 ** (exponentBits - 1) - 1 };
}

const bitLength = (value: bigint): number => value.toString(2).length;

function divideToNearest(numerator: bigint, denominator: bigint): bigint {
  const quotient = numerator / denominator;
  const twice = (numerator % denominator) * 2n;
  return twice > denominator || (twice === denominator && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

function pack(layout: Layout, exponent: number, significand: bigint): bigint {
  return (BigInt(exponent) << BigInt(layout.storedBits)) | BigInt.asUintN(layout.storedBits, significand);
}

/** The nearest float to a positive fraction, or undefined if it overflows. */
function nearestFloat(layout: Layout, numerator: bigint, denominator: bigint): bigint | undefined {
  const { precision, bias } = layout;
  let exponent = Math.max(bitLength(numerator) - bitLength(denominator) - 1, 1 - bias);
  for (; exponent <= bias; exponent++) {
    const shift = precision - 1 - exponent;
    const significand = divideToNearest(
      numerator << BigInt(Math.max(shift, 0)),
      denominator << BigInt(Math.max(-shift, 0)),
    );
    if (bitLength(significand) > precision) continue;
    return pack(layout, bitLength(significand) === precision ? exponent + bias : 0, significand);
  }
  return undefined;
}

function magnitudeBits(layout: Layout, text: string): bigint | undefined {
  const integerBit = 1n << BigInt(layout.precision - 1);
  const special = { inf: 0n, infinity: 0n, nan: integerBit / 2n, qnan: integerBit / 2n, snan: 1n }[text];
  if (typeof special === 'bigint') return pack(layout, layout.bias * 2 + 1, integerBit | special);
  const match = /^(?=\.?\d)(\d{0,200})(?:\.(\d{0,200}))?(?:e([-+]?\d{1,4}))?$/.exec(text);
  if (!match) return undefined;
  const fraction = match[2] ?? '';
  const digits = BigInt(match[1] + fraction);
  const power = Number(match[3] ?? 0) - fraction.length;
  if (digits === 0n) return 0n;
  return nearestFloat(layout, digits * 10n ** BigInt(Math.max(power, 0)), 10n ** BigInt(Math.max(-power, 0)));
}

export function parseFloatBits(text: string, width: number): bigint {
  const magnitude = magnitudeBits(layoutOf(width), text.toLowerCase().replace(/^[-+]/, ''));
  if (magnitude === undefined) throw new InputError(`${quote(text)} is not a ${width}-bit float`);
  return text.startsWith('-') ? magnitude | (1n << BigInt(width - 1)) : magnitude;
}

export type FloatClass =
  | 'zero'
  | 'denormal'
  | 'normal'
  | 'infinity'
  | 'quiet NaN'
  | 'signalling NaN'
  | 'pseudo-denormal'
  | 'unnormal'
  | 'pseudo-infinity'
  | 'pseudo-NaN';

export function floatClassOf(bits: bigint, width: number): FloatClass {
  const { precision, storedBits, exponentBits, bias } = layoutOf(width);
  const exponent = Number(BigInt.asUintN(exponentBits, bits >> BigInt(storedBits)));
  const fraction = BigInt.asUintN(precision - 1, bits);
  const integerBit = width === 80 ? ((bits >> 63n) & 1n) === 1n : exponent !== 0;
  if (exponent === 0) return integerBit ? 'pseudo-denormal' : fraction === 0n ? 'zero' : 'denormal';
  if (exponent <= bias * 2) return integerBit ? 'normal' : 'unnormal';
  if (!integerBit) return fraction === 0n ? 'pseudo-infinity' : 'pseudo-NaN';
  if (fraction === 0n) return 'infinity';
  return fraction >> BigInt(precision - 2) === 1n ? 'quiet NaN' : 'signalling NaN';
}

function decimalText(digits: bigint, power: number): string {
  const all = digits.toString();
  const text = all.replace(/0+$/, '');
  const point = all.length + power;
  if (point > 21 || point < -5) return `${text[0]}${text.length > 1 ? '.' : ''}${text.slice(1)}e${point - 1}`;
  if (point <= 0) return `0.${'0'.repeat(-point)}${text}`;
  return point >= text.length ? `${text.padEnd(point, '0')}.0` : `${text.slice(0, point)}.${text.slice(point)}`;
}

/** The shortest decimal that reads back as the same finite, non-zero magnitude. */
function shortestDecimal(layout: Layout, bits: bigint): string {
  const exponent = Number(BigInt.asUintN(layout.exponentBits, bits >> BigInt(layout.storedBits)));
  const integerBit = exponent === 0 ? 0n : 1n << BigInt(layout.precision - 1);
  const significand = BigInt.asUintN(layout.storedBits, bits) | integerBit;
  const shift = Math.max(exponent, 1) - layout.bias - layout.precision + 1;
  const numerator = significand << BigInt(Math.max(shift, 0));
  const denominator = 1n << BigInt(Math.max(-shift, 0));
  const exact = nearestFloat(layout, numerator, denominator);
  for (let power = Math.ceil((bitLength(significand) + shift) * Math.log10(2)); ; power--) {
    const up = 10n ** BigInt(Math.max(power, 0));
    const down = 10n ** BigInt(Math.max(-power, 0));
    const digits = divideToNearest(numerator * down, denominator * up);
    if (digits > 0n && nearestFloat(layout, digits * up, down) === exact) return decimalText(digits, power);
  }
}

/** `1.5`, `-0.0`, `1e-45 denormal`, `-quiet NaN`. */
export function describeFloat(bits: bigint, width: number): string {
  const sign = (bits >> BigInt(width - 1)) & 1n ? '-' : '';
  const kind = floatClassOf(bits, width);
  if (kind === 'zero') return `${sign}0.0`;
  if (kind !== 'normal' && !kind.endsWith('denormal')) return sign + kind;
  return `${sign}${shortestDecimal(layoutOf(width), bits)}${kind === 'normal' ? '' : ` ${kind}`}`;
}
