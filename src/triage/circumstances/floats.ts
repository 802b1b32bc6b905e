// What an instruction's floats are like, and what comes of them.

import { INVALID, OVERFLOW, UNDERFLOW } from '../../emulator/float/index.js';
import type { FloatLane, Subject } from '../subject.js';
import type { Circumstance } from './circumstance.js';

const isNegative = ({ bits, width }: FloatLane): boolean => bits >> BigInt(width - 1) === 1n;
const isZero = ({ kind }: FloatLane): boolean => kind === 'zero';
const isNumber = ({ kind }: FloatLane): boolean => kind === 'normal' || kind === 'denormal';
const magnitudeOf = ({ bits, width }: FloatLane): bigint => BigInt.asUintN(width - 1, bits);

const raises = ({ walk: { floats } }: Subject, exception: number): boolean =>
  floats !== undefined && ((floats.flags | floats.signalled) & exception) !== 0;

function isOutOfRange(subject: Subject): boolean {
  const { element, file } = subject.form?.operands[0] ?? {};
  const givesInteger = file === 'gpr' || (element !== undefined && !element.startsWith('f'));
  return givesInteger && subject.form?.operands[0].access === 'write' && raises(subject, INVALID);
}

/** For an instruction of just two floats. */
function ofPair(name: string, test: (one: FloatLane, other: FloatLane) => boolean): Circumstance {
  return { name, has: ({ floats }) => floats.length === 2 && test(floats[0], floats[1]) };
}

export const FLOAT_CIRCUMSTANCES: readonly Circumstance[] = [
  { name: 'a result halfway between two values', has: ({ walk }) => walk.floats?.hadTie === true },
  { name: 'a result that overflows', has: (subject) => raises(subject, OVERFLOW) },
  { name: 'a result that underflows', has: (subject) => raises(subject, UNDERFLOW) },
  { name: 'a value that the integer cannot hold', has: isOutOfRange },
  ofPair('zeros of opposite signs', (one, other) => [one, other].every(isZero) && one.bits !== other.bits),
  ofPair('equal operands', (one, other) => one.bits === other.bits),
  ofPair('operands of equal magnitude', (one, other) => magnitudeOf(one) === magnitudeOf(other)),
  { name: 'a negative zero', has: ({ floats }) => floats.some((lane) => isZero(lane) && isNegative(lane)) },
  { name: 'a zero', has: ({ floats }) => floats.some(isZero) },
  { name: 'a negative number', has: ({ floats }) => floats.some((lane) => isNumber(lane) && isNegative(lane)) },
];
