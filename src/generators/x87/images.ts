// The state to save, and the images to restore.

import { BIG } from '../../emulator/bits.js';
import { AVX512_AREA_SIZE } from '../../emulator/x87/avx512-components.js';
import { Field } from '../../emulator/x87/environment-image.js';
import { Area } from '../../emulator/x87/save-area.js';
import { ERROR_SUMMARY, INITIAL_CONTROL } from '../../emulator/x87/words.js';
import { COMPACTED } from '../../emulator/x87/xsave.js';
import { Offset, RAX, RCX, RDX, USER_SLOTS, ymmOffset } from '../../machine/state.js';
import { Xcr0 } from '../../machine/system-registers.js';
import type { Draft } from '../draft.js';
import type { Random } from '../random.js';
import type { Recipes } from '../recipe.js';
import { scatterUpperHalf } from '../vector/operands.js';
import { controlValue, fillX87Stack, setSt, statusValue } from './stack.js';
import { classValue } from './values.js';
import { sometimesLeavePending } from './waiting.js';

const anyControl = (random: Random): number => (random.oneIn(8) ? random.word() & 0xffff : controlValue(random));

/** ES and B in an image need not agree with its flags. */
function putWords({ random, operandView }: Draft, statusOffset: number): void {
  const control = anyControl(random);
  const status = random.oneIn(4) ? random.word() : statusValue(random, control) | (random.oneIn(8) ? ERROR_SUMMARY : 0);
  operandView.setUint16(0, control, true);
  operandView.setUint16(statusOffset, status, true);
}

/** Noise shows which bytes a save leaves alone, and which a restore ignores. */
function fillOperand(draft: Draft, size = draft.operandSize, alignment = draft.form.operandSize === 16 ? 2 : 4): void {
  draft.operandSize = size;
  draft.operandAlignment = alignment;
  draft.random.fill(draft.operandBytes, 0, size);
}

/** The tag word tells the classes apart. */
function environmentToSave(draft: Draft): void {
  const { random } = draft;
  fillOperand(draft);
  if (random.oneIn(2)) draft.state.bytes[Offset.ftw] = random.word() | random.word();
  for (let count = 0; count < 4; count++) setSt(draft, random.below(8), classValue(random, 80));
  sometimesLeavePending(draft);
}

function environmentToLoad(draft: Draft): void {
  const { random, operandView } = draft;
  fillOperand(draft);
  const fieldSize = draft.operandAlignment;
  putWords(draft, Field.status * fieldSize);
  if (random.oneIn(4)) operandView.setUint16(Field.tags * fieldSize, random.oneIn(2) ? 0 : 0xffff, true);
}

function fillVectors(draft: Draft): void {
  const { random, state } = draft;
  draft.reach(USER_SLOTS);
  const end = (Offset.ymm0 + (draft.mode.codeSize === 64 ? 16 : 8) * 32) >> 2;
  for (let word = Offset.ymm0 >> 2; word < end; word++) state.words[word] = random.word();
  state.words[Offset.mxcsr >> 2] = random.word() & 0xffff;
}

function putLegacyImage(draft: Draft): void {
  const { random, operandView } = draft;
  putWords(draft, Area.status);
  const reserved = random.oneIn(12) ? 1 << random.between(16, 31) : 0;
  operandView.setInt32(Area.mxcsr, (random.word() & 0xffff) | reserved, true);
}

/** The upper halves of YMM are filled only for XSAVE, which implies that they exist. */
function fxsaveArea(draft: Draft): void {
  fillVectors(draft);
  for (let index = 0; index < 16; index++) draft.state.bytes.fill(0, ymmOffset(index) + 16, ymmOffset(index) + 32);
  fillOperand(draft, Area.header, 16);
}

/** A component in its initial state need not count as in use. */
function initialiseSomeComponent({ random, state }: Draft): void {
  const component = random.below(12);
  if (component === 0) {
    state.set(Offset.fcw, 8, BigInt(INITIAL_CONTROL));
    state.bytes.fill(0, Offset.st0, Offset.ymm0);
  } else if (component <= 2) {
    for (let index = 0; index < 16; index++) state.set(ymmOffset(index) + (component - 1) * 16, 16, 0n);
  }
}

function extendedState(draft: Draft): void {
  fillX87Stack(draft);
  fillVectors(draft);
  initialiseSomeComponent(draft);
}

/** Some of AVX-512's components, for a case that has their state. */
const avx512Components = ({ random, reachesAvx512 }: Draft): number =>
  reachesAvx512 ? Xcr0.AVX512 & (random.oneIn(2) ? -1 : random.word()) : 0;

/** Each component is mostly in use, and the masks always are. */
function fillAvx512State(draft: Draft): void {
  const { random, state, mode } = draft;
  const isLong = mode.codeSize === 64;
  draft.reachesAvx512 = true;
  random.fillWords(state.words, Offset.k0 >> 2, 16);
  for (let register = random.oneIn(8) ? 16 : 0; register < (isLong ? 16 : 8); register++)
    scatterUpperHalf(draft, register);
  for (let register = isLong && !random.oneIn(8) ? 16 : 32; register < 32; register++) {
    random.fillWords(state.words, draft.reachVector(register) >> 2, 16);
  }
}

/** The mask stays within x87, SSE, AVX and AVX-512: what else a host has enabled is not part of a case. */
function xsaveArea(draft: Draft): void {
  const { random } = draft;
  extendedState(draft);
  if (draft.mayUseAvx512 && random.oneIn(3)) fillAvx512State(draft);
  fillOperand(draft, draft.reachesAvx512 ? AVX512_AREA_SIZE : Area.end, 64);
  draft.setRegister(RAX, 32, BIG[(random.oneIn(3) ? 7 : random.below(8)) | avx512Components(draft)]);
  draft.setRegister(RDX, 32, 0n);
  draft.pin(RAX);
  draft.pin(RDX);
}

function putHeader(draft: Draft): void {
  const { random, operandView, operandBytes } = draft;
  const present = BIG[(random.oneIn(3) ? 7 : random.below(8)) | avx512Components(draft)];
  const listed = BIG[random.below(8) | avx512Components(draft)] | (random.oneIn(8) ? 0n : present);
  operandBytes.fill(0, Area.header, Area.ymm0High);
  operandView.setBigUint64(Area.header, present, true);
  if (random.oneIn(5)) operandView.setBigUint64(Area.compaction, COMPACTED | listed, true);
  if (!random.oneIn(6)) return;
  // One stray bit. The low bytes of the two bitmaps are spared, since a host may have those components.
  const byte = random.oneIn(2) ? random.pick([4, 5, 6, 12, 13, 14, 16, 23, 24, 63]) : random.between(16, 63);
  operandBytes[Area.header + byte] |= 1 << random.below(8);
  if (random.oneIn(8))
    operandView.setBigUint64(random.pick([Area.header, Area.compaction]), COMPACTED >> BIG[random.pick([0, 2])], true);
}

function fxrstor(draft: Draft): void {
  fxsaveArea(draft);
  putLegacyImage(draft);
}

function xrstor(draft: Draft): void {
  xsaveArea(draft);
  putLegacyImage(draft);
  putHeader(draft);
}

function xgetbv(draft: Draft): void {
  const { random } = draft;
  if (!random.oneIn(8)) draft.setRegister(RCX, 32, BIG[random.pick([0, 0, 0, 0, 1, 1, 2])]);
  if (draft.register(RCX, 32) === 1n) extendedState(draft);
}

export const IMAGE_RECIPES: Recipes = {
  fldcw: { values: (draft) => draft.set(0, BigInt(anyControl(draft.random))) },
  fnstenv: { values: environmentToSave },
  fnsave: { values: environmentToSave },
  fldenv: { values: environmentToLoad },
  frstor: { values: environmentToLoad },
  fxsave: { values: fxsaveArea },
  fxrstor: { values: fxrstor },
  xsave: { values: xsaveArea },
  xrstor: { values: xrstor },
  xgetbv: { values: xgetbv },
};
