// Decimal adjustment, BOUND, PUSHA and POPA.

import { BIG, signed, truncate } from '../../emulator/bits.js';
import { RAX } from '../../machine/state.js';
import type { Draft } from '../draft.js';
import { integerValue } from '../integer-values.js';
import type { Recipe, Recipes } from '../recipe.js';
import { sometimesRegisterOperand } from './segments.js';
import { preparePops, preparePushes } from './stack.js';

/** Each side of every threshold that the adjustments test, and the values whose correction carries or borrows. */
const DECIMAL_EDGES = [
  0, 5, 6, 9, 0x0a, 0x0f, 0x5f, 0x60, 0x65, 0x66, 0x7a, 0x90, 0x93, 0x94, 0x99, 0x9a, 0x9f, 0xa0, 0xf9, 0xfa, 0xff,
];
const BASES = [10, 10, 10, 10, 0, 1, 2, 16, 0x80, 0xff];

function chooseDigits(draft: Draft): void {
  const { random } = draft;
  draft.setRegister(RAX, 16, integerValue(random, 16));
  draft.setRegister(RAX, 8, BIG[random.oneIn(2) ? random.pick(DECIMAL_EDGES) : random.below(256)]);
}

const adjustment: Recipe = { values: chooseDigits };

const conversion: Recipe = {
  values(draft) {
    chooseDigits(draft);
    if (!draft.random.oneIn(3)) draft.set(0, BIG[draft.random.pick(BASES)]);
  },
};

/** A limit on the index, one step to either side of it, or further out in `direction`. */
function limitNear(draft: Draft, index: bigint, direction: bigint): bigint {
  const { random, form } = draft;
  if (random.oneIn(8)) return integerValue(random, form.width);
  const distance = random.oneIn(2) ? BIG[random.below(4)] - 1n : random.bits(random.between(1, form.width - 1));
  return truncate(index + distance * direction, form.width);
}

export const GENERAL_RECIPES: Recipes = {
  daa: adjustment,
  das: adjustment,
  aaa: adjustment,
  aas: adjustment,
  aam: conversion,
  aad: conversion,

  bound: {
    values(draft) {
      const { width } = draft.form;
      const index = signed(draft.get(0), width);
      draft.pin(draft.instruction.registers[0]);
      draft.operandAlignment = width >> 3;
      draft.set(1, limitNear(draft, index, -1n) | (limitNear(draft, index, 1n) << BIG[width]));
      sometimesRegisterOperand(draft);
    },
  },

  pusha: { values: (draft) => preparePushes(draft, 8) },
  popa: { values: (draft) => preparePops(draft, 8, draft.random.bits(draft.form.width * 8)) },
};
