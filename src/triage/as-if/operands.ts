// Guesses that the target takes other operands than the encoding names, or takes them at another size.

import type { Location } from '../../isa/form.js';
import { HIGH_BYTE, type Instruction, NONE, RIP_BASE } from '../../isa/instruction.js';
import { Vector } from '../../machine/faults.js';
import type { Sighting } from '../observer.js';
import { asOtherForm, extendedImmediateOf, sizeOf } from '../traits/operands.js';
import { type Guess, LEAST_CASES, namingTrigger, unlessChance } from './guess.js';
import { type Edit, misdecoding, misreading, recoding } from './misreading.js';
import { withRexLast } from './prefixes.js';

const { loose, even } = LEAST_CASES;

const ignoring = (what: string, edit: Edit): Guess => misdecoding(`ignore ${what}`, loose, edit);

const BARE_FAULTS: readonly (number | undefined)[] = [Vector.DE, Vector.GP, Vector.SS];

/** Nearly any other operand would raise it too. */
const raisesBareFault = ({ verdict: { actual } }: Sighting): boolean =>
  actual.kind === 'ran' && BARE_FAULTS.includes(actual.fault?.vector);

/** With another register for some operands. `otherFor` gives an operand's own where the mistake leaves it alone. */
function renumbered(otherFor: (instruction: Instruction, at: number) => number): Edit {
  return (instruction) => {
    const { form, registers } = instruction;
    const others = registers.map((own, at) =>
      own >= 0 && at < form.operands.length ? otherFor(instruction, at) : own,
    );
    return others.some((other, at) => other !== registers[at]) && { registers: others };
  };
}

const withoutBit = (bit: number, ...locations: Location[]): Edit =>
  renumbered(({ form, registers }, at) => registers[at] & ~(locations.includes(form.operands[at].location) ? bit : 0));

const withoutRexB: Edit = (instruction, setup) =>
  instruction.usesMemory
    ? instruction.base >= 8 && instruction.base < RIP_BASE && { base: instruction.base & 7 }
    : withoutBit(8, 'rm', 'opcode')(instruction, setup);

const withoutRexX: Edit = ({ index }) => index !== NONE && (index & 8) !== 0 && { index: index & ~8 };

const asHighByte = renumbered(({ form, registers }, at) => {
  const { file, width } = form.operands[at];
  return file === 'gpr' && width === 8 && registers[at] >> 2 === 1 ? HIGH_BYTE + (registers[at] & 3) : registers[at];
});

const asTwoOperands = renumbered(({ form: { operands }, registers }, at) => {
  const isSource = operands[at].location === 'vvvv' && operands[at].file === operands[0].file && registers[0] >= 0;
  return registers[isSource ? 0 : at];
});

/** It cannot be tried on a memory operand, which has only one place in an encoding. */
function swapping(deed: string, first: number): Guess {
  const areAlike = ({ form: { operands } }: Instruction): boolean => {
    const [one, other] = operands.slice(first);
    return other?.file !== undefined && one.file === other.file && one.width === other.width;
  };
  const guess = misdecoding(deed, loose, (instruction) => {
    const { registers } = instruction;
    const swapped = registers.with(first, registers[first + 1]).with(first + 1, registers[first]);
    return areAlike(instruction) && { registers: swapped };
  });
  return {
    ...guess,
    weigh: (sighting, needs) => (sighting.subject.instruction?.usesMemory ? 'none' : guess.weigh(sighting, needs)),
  };
}

function withLowBitsOfImmediate(bits: number): Guess {
  return misdecoding(`use only the low ${bits} bits of the immediate`, even, ({ form, immediates }) => {
    const at = form.operands.findIndex(({ location }) => location === 'immediate');
    const isCut = at >= 0 && immediates[at] >> BigInt(bits) !== 0n;
    return isCut && { immediates: immediates.with(at, BigInt.asUintN(bits, immediates[at])) };
  });
}

function withSize(bits: number): Guess {
  return misreading(`act as with ${bits}-bit operands`, loose, (subject) => {
    const { instruction } = subject;
    // A narrower operand would hide an immediate's extension, and another size is only one thing that a REX brings.
    const isClouded = !instruction || extendedImmediateOf(instruction) >= 0 || withRexLast(subject) !== undefined;
    if (isClouded || sizeOf(instruction.form) === bits) return undefined;
    return asOtherForm(subject, (other) => sizeOf(other) === bits);
  });
}

export const OPERAND_GUESSES: readonly Guess[] = [
  ignoring('the R bit of REX or VEX', withoutBit(8, 'reg')),
  ignoring('the X bit of REX or VEX', withoutRexX),
  ignoring('the B bit of REX or VEX', withoutRexB),
  ignoring('the top bit of VEX.vvvv', withoutBit(8, 'vvvv')),
  ignoring("EVEX.R'", withoutBit(16, 'reg')),
  ignoring("EVEX.V'", withoutBit(16, 'vvvv')),
  namingTrigger(ignoring('zeroing', ({ zeroing }) => zeroing && { zeroing: false })),
  namingTrigger(ignoring('the write mask', ({ mask }) => mask !== 0 && { mask: 0, zeroing: false })),
  misdecoding('use AH, CH, DH or BH instead', loose, asHighByte),
  misdecoding('read the destination in place of VEX.vvvv', loose, asTwoOperands),
  swapping('swap the source and the destination', 0),
  swapping('swap the two sources', 1),
  ...[4, 5, 6, 7].map(withLowBitsOfImmediate),
  ...[16, 32, 64].map(withSize).map(recoding),
].map((guess) => unlessChance(guess, raisesBareFault));
