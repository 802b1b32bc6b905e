// Guesses that the target works out the right answer, and then spoils it in one way.

import { finalStateOf } from '../../case/canonical.js';
import { floatClassOf } from '../../case/float-text.js';
import { computesFloats } from '../../isa/derived-facts.js';
import { findRegister } from '../../machine/registers.js';
import { RIP_SLOT } from '../../machine/state.js';
import { NAMED_BITS } from '../../machine/status-bits.js';
import { lanesOf } from '../inspect.js';
import type { Sighting } from '../observer.js';
import { RESULT } from '../symptom.js';
import { type WrongValue, wrongValueIn } from '../wrong-values.js';
import { evidenceOf, type Guess, LEAST_CASES, namingTrigger, unlessChance } from './guess.js';

const { telling, loose, even } = LEAST_CASES;

/** `usual` is what the register holds unless a case says otherwise. */
type RegisterTest = (value: WrongValue, usual: bigint) => boolean;

/** Whether a symptom lies in registers alone, and each of them passes a test. */
function inRegisters({ subject: { setup }, verdict, symptom }: Sighting, test: RegisterTest): boolean {
  const { expected, actual, difference } = verdict;
  if (expected.kind !== 'ran' || actual.kind !== 'ran' || !difference) return false;
  return symptom.fields.every((field) => {
    const register = findRegister(field.split('.')[0]);
    if (!register) return false;
    const usual = setup.mode.defaults.get(register.offset, register.size);
    return test(wrongValueIn(register, setup, expected, actual, difference), usual);
  });
}

const distortion = (deed: string, leastCases: number, fits: (sighting: Sighting) => boolean): Guess => ({
  deed,
  leastCases,
  weigh: (sighting) => evidenceOf(fits(sighting)),
});

const ofRegisters = (deed: string, leastCases: number, test: RegisterTest): Guess =>
  distortion(deed, leastCases, (sighting) => inRegisters(sighting, test));

const isSignExtended = ({ register, expected, actual }: WrongValue): boolean =>
  register.size === 8 && expected >> 31n === 1n && BigInt.asIntN(64, actual) === BigInt.asIntN(32, expected);

type LaneTest = (lane: Record<'before' | 'due' | 'found', bigint>, width: number) => boolean;

/** Whether each lane that is wrong passes a test. */
function inWrongLanes(
  { register, before, expected, actual, wrong }: WrongValue,
  width: number,
  test: LaneTest,
): boolean {
  const [old, due, found, wrongLanes] = [before, expected, actual, wrong].map((value) =>
    lanesOf(value, register.size * 8, width),
  );
  return wrongLanes.every(
    (bits, at) => bits === 0n || test({ before: old[at], due: due[at], found: found[at] }, width),
  );
}

const ofFloats = (deed: string, leastCases: number, test: LaneTest): Guess =>
  ofRegisters(
    deed,
    leastCases,
    (value) => value.register.size >= 16 && [32, 64].some((width) => inWrongLanes(value, width, test)),
  );

const isQuieted: LaneTest = ({ due, found }, width) =>
  floatClassOf(due, width) === 'signalling NaN' && found === (due | (width === 32 ? 1n << 22n : 1n << 51n));

const hasLostSignOfZero: LaneTest = ({ due, found }, width) => found === 0n && due === 1n << BigInt(width - 1);

const hasOtherSign: LaneTest = ({ due, found }, width) => (due ^ found) === 1n << BigInt(width - 1);
const isDefaultNan = (bits: bigint, width: number): boolean =>
  bits === (width === 32 ? 0xffc0_0000n : 0xfff8_0000_0000_0000n);
const isPositiveDefaultNan: LaneTest = (lane, width) => isDefaultNan(lane.due, width) && hasOtherSign(lane, width);
const isOtherwiseNegated: LaneTest = (lane, width) => !isDefaultNan(lane.due, width) && hasOtherSign(lane, width);

const hasStaleLanes = (value: WrongValue): boolean =>
  value.register.size >= 16 && inWrongLanes(value, 32, ({ before, found }) => found === before);

const keepsMaskBits = ({ register, before, expected, wrong }: WrongValue): boolean =>
  /^k\d/.test(register.name) && (wrong & ~before) === 0n && expected < (wrong & -wrong);

const isAtSignedLimit: LaneTest = ({ due }, width) => [0n, 1n].includes((1n << BigInt(width - 1)) - due);

function failsAtLimits(sighting: Sighting): boolean {
  const { form } = sighting.subject;
  const isOfIntegers = form !== undefined && form.unit !== 'integer' && !computesFloats(form);
  const isAtLimits = (value: WrongValue): boolean =>
    [8, 16, 32].some((width) => inWrongLanes(value, width, isAtSignedLimit));
  return isOfIntegers && sighting.symptom.name === RESULT && inRegisters(sighting, isAtLimits);
}

const writesNothing = (sighting: Sighting): boolean => inRegisters(sighting, ({ before, actual }) => actual === before);

function clobbering(way: 'clear' | 'set'): Guess {
  return distortion(`${way} flags that should stay as they are`, loose, (sighting) => {
    const written = BigInt(sighting.subject.form?.flags.written ?? 0);
    return inRegisters(sighting, ({ register, before, expected, actual, wrong }) => {
      const isForced = (actual & wrong) === (way === 'set' ? wrong : 0n);
      return register.name === 'rflags' && isForced && (wrong & (written | (before ^ expected))) === 0n;
    });
  });
}

/** The whole word ends as it usually starts, and has lost bits that should have stayed. */
function reset(word: 'mxcsr' | 'fsw'): Guess {
  const mask = ~BigInt(NAMED_BITS[word].TOP ?? 0);
  return ofRegisters(`reset ${word.toUpperCase()}`, loose, ({ register, before, actual, wrong }, usual) => {
    const isReset = register.name === word && ((actual ^ usual) & mask) === 0n;
    return isReset && (wrong & (before ^ usual) & mask) !== 0n;
  });
}

/** An immediate that is extended the wrong way makes a sum wrong by just its range. */
function extensionIn({ subject: { setup, instruction }, verdict: { expected, actual } }: Sighting): string | undefined {
  const at =
    instruction?.form.operands.findIndex(({ location }) => location === 'immediate' || location === 'relative') ?? -1;
  if (!instruction || at < 0 || expected.kind !== 'ran' || actual.kind !== 'ran') return undefined;
  const range = 1n << BigInt(instruction.form.operands[at].width);
  if (instruction.immediates[at] < range / 2n) return undefined;
  const [due, found] = [expected, actual].map((outcome) =>
    finalStateOf(setup, outcome).slots.subarray(0, RIP_SLOT + 1),
  );
  const isOperand = instruction.form.operands.length > 1 || instruction.form.operands[at].location === 'relative';
  const isSigned = isOperand && instruction.form.implicit.memory !== 'stack';
  // An unsigned count is only ever added. A sum that is too high has lost its wrap instead.
  const shortfalls = isSigned ? [range, -range] : [range];
  const isOff = due.some((value, slot) => shortfalls.includes(BigInt.asIntN(64, value - found[slot])));
  if (!isOff) return undefined;
  return isSigned ? 'zero' : 'sign';
}

const extending = (kind: string): Guess =>
  namingTrigger(distortion(`${kind}-extend the immediate`, telling, (sighting) => extensionIn(sighting) === kind));

/** All that should be stored is right, and more is stored next to it. */
function storesAround({ subject, verdict: { difference }, symptom }: Sighting): boolean {
  const stores = subject.walk.accesses.filter(({ writes }) => writes);
  const isOnePlace = new Set(stores.map(({ address }) => address)).size === 1;
  if (!difference || symptom.fields.join() !== 'mem' || !isOnePlace) return false;
  const [{ address, size }] = stores;
  const reach = Math.max(size, 8);
  const isAround = (at: number): boolean =>
    at < address ? at >= address - reach : at >= address + size && at < address + size + reach;
  return [...difference.memory].every(([cell, wrong]) =>
    lanesOf(wrong, 64, 8).every((bits, byte) => bits === 0n || isAround(cell + byte)),
  );
}

/** A store says nothing for or against it. */
const inRegistersOnly = (guess: Guess): Guess => ({
  ...guess,
  weigh: (sighting) => (sighting.symptom.fields.includes('mem') ? 'none' : guess.weigh(sighting)),
});

export const DISTORTION_GUESSES: readonly Guess[] = [
  extending('zero'),
  extending('sign'),
  ofRegisters('sign-extend a 32-bit result', telling, isSignExtended),
  ofFloats('quiet signalling NaNs', telling, isQuieted),
  ofFloats('give +0 in place of -0', loose, hasLostSignOfZero),
  ofFloats('give a default NaN that is positive', loose, isPositiveDefaultNan),
  ofFloats('get only the sign of the result wrong', loose, isOtherwiseNegated),
  unlessChance(ofRegisters('leave part of the destination unwritten', even, hasStaleLanes), writesNothing),
  ofRegisters('keep the upper bits of a mask register', loose, keepsMaskBits),
  inRegistersOnly(distortion('get lanes wrong whose result is at a signed limit', loose, failsAtLimits)),
  clobbering('clear'),
  clobbering('set'),
  distortion('store bytes outside the operand', telling, storesAround),
  reset('mxcsr'),
  reset('fsw'),
];
