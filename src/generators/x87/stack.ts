// The x87 registers and words that a case starts with.

import { ALL_EXCEPTIONS, FLOAT80, OVERFLOW, UNDERFLOW } from '../../emulator/float/index.js';
import { INITIAL_CONTROL, STACK_FAULT, setStatusWord, statusWord, TOP, TOP_SHIFT } from '../../emulator/x87/words.js';
import { Offset, stOffset, X87_SLOTS } from '../../machine/state.js';
import { C0, C1, C2, C3 } from '../../machine/status-bits.js';
import type { Draft } from '../draft.js';
import type { Random } from '../random.js';

/** As the PC field: 24, 53 and 64 bits. */
const PRECISIONS = [0, 0, 2, 2, 3, 3, 3];
const RESERVED_PRECISION = 1;
const INFINITY_CONTROL = 0x1000;

function exceptionMasks(random: Random): number {
  const roll = random.below(10);
  if (roll < 7) return ALL_EXCEPTIONS;
  if (roll === 7) return ALL_EXCEPTIONS ^ (1 << random.below(6));
  return random.oneIn(4) ? 0 : random.word() & ALL_EXCEPTIONS;
}

export function controlValue(random: Random): number {
  if (random.oneIn(6)) return INITIAL_CONTROL;
  const precision = random.oneIn(200) ? RESERVED_PRECISION : random.pick(PRECISIONS);
  const rounding = random.oneIn(5) ? 0 : random.below(4);
  return (
    (random.oneIn(16) ? INFINITY_CONTROL : 0) | (rounding << 10) | (precision << 8) | 0x40 | exceptionMasks(random)
  );
}

/** The sticky flags are mostly clear, so that raising one shows. About one in thirty leaves an exception pending. */
export function statusValue(random: Random, control: number): number {
  const allowed = STACK_FAULT | (random.oneIn(2) ? ALL_EXCEPTIONS : control & ALL_EXCEPTIONS);
  const sticky = random.oneIn(3) ? random.word() & allowed : 0;
  return (random.word() & (C0 | C1 | C2 | C3 | TOP)) | sticky;
}

/** For a case aimed at the edge of the range: the unmasked responses differ most there, and are otherwise rare. */
export function sometimesTrapRange({ random, state }: Draft): void {
  if (!random.oneIn(4)) return;
  state.bytes[Offset.fcw] &= ~(OVERFLOW | UNDERFLOW);
  setStatusWord(state, statusWord(state) & ~(OVERFLOW | UNDERFLOW));
}

/** Bit i of `valid` says whether ST(i) holds a value. */
export function setValidRegisters({ state }: Draft, valid: number): void {
  const top = (statusWord(state) & TOP) >> TOP_SHIFT;
  state.bytes[Offset.ftw] = (valid << top) | ((valid & 0xff) >> (8 - top));
}

export function setSt(draft: Draft, index: number, bits: bigint): void {
  draft.state.set(stOffset(index), 10, bits);
}

export const stOf = (draft: Draft, index: number): bigint => draft.state.get(stOffset(index), 10);

/** Gives the control and status words, TOP and the tags any consistent values, and each register a different number. */
export function fillX87Stack(draft: Draft): void {
  const { random, state } = draft;
  draft.reach(X87_SLOTS);
  const control = controlValue(random);
  state.view.setUint16(Offset.fcw, control, true);
  setStatusWord(state, statusValue(random, control));
  setValidRegisters(draft, random.oneIn(4) ? random.word() : (1 << random.below(9)) - 1);
  for (let index = 0; index < 8; index++) {
    const word = stOffset(index) >> 2;
    state.words[word] = random.word();
    state.words[word + 1] = random.word() | (1 << 31);
    state.words[word + 2] = FLOAT80.bias - 8 + (random.word() & 0x800f);
  }
}
