// Guesses that the target heeds a prefix that it should not, or overlooks one.

import { finalStateOf } from '../../case/canonical.js';
import { Prefix } from '../../isa/instruction.js';
import { Vector } from '../../machine/faults.js';
import { RCX } from '../../machine/state.js';
import type { Sighting } from '../observer.js';
import { withPiece } from '../recode.js';
import { isRepeat, isRex } from '../traits/encoding.js';
import { isSize } from '../traits/operands.js';
import { bearingOn, type Guess, LEAST_CASES, namingTrigger, unlessChance } from './guess.js';
import { type Misread, misreading } from './misreading.js';

const { telling, loose } = LEAST_CASES;

/** A REX prefix counts only as the last. */
export const withRexLast: Misread = ({ setup, instruction, pieces: [{ bytes }] }) => {
  const end = instruction?.prefixLength ?? 0;
  const at = bytes.slice(0, end).findLastIndex((byte) => isRex(setup, byte));
  if (at < 0 || at === end - 1) return undefined;
  const prefixes = [...bytes.slice(0, at), ...bytes.slice(at + 1, end), bytes[at]];
  return withPiece(setup, 0, Uint8Array.of(...prefixes, ...bytes.slice(end)));
};

const withoutRepeats: Misread = ({ setup, instruction, pieces: [{ bytes }] }) => {
  const kept = bytes.filter((byte, at) => at >= (instruction?.prefixLength ?? 0) || !isRepeat(byte));
  return kept.length < bytes.length ? withPiece(setup, 0, kept) : undefined;
};

const with66Winning: Misread = (subject) => {
  const prefixes = subject.pieces[0].bytes.subarray(0, subject.instruction?.prefixLength ?? 0);
  return prefixes.includes(Prefix.operandSize) ? withoutRepeats(subject) : undefined;
};

/** Without its prefix an opcode is often invalid, which is also what a target says of one that it lacks. */
const isRefused = ({ verdict: { actual } }: Sighting): boolean =>
  actual.kind === 'ran' && actual.fault?.vector === Vector.UD;

/** After one round, only the count shows that there was a REP, and other mistakes can spoil that. */
function runsOneRound({ subject: { form, setup, walk } }: Sighting): boolean {
  const { outcome } = walk;
  if (!form?.rep || outcome.kind !== 'ran') return false;
  return BigInt.asUintN(16, setup.state.slots[RCX] - finalStateOf(setup, outcome).slots[RCX]) === 1n;
}

const IGNORES_REPEATS = misreading('ignore the F2 or F3 prefix', loose, withoutRepeats);

export const PREFIX_GUESSES: readonly Guess[] = [
  misreading('obey that REX', telling, withRexLast),
  namingTrigger(bearingOn(misreading('let 66 win over F2 or F3', telling, with66Winning), isSize)),
  namingTrigger(unlessChance(IGNORES_REPEATS, (sighting) => isRefused(sighting) || runsOneRound(sighting))),
];
