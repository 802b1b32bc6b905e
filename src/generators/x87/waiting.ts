// WAIT, and the instructions that do not wait: what sets them apart shows only when an exception is pending.

import { setStatusWord, statusWord } from '../../emulator/x87/words.js';
import { Offset } from '../../machine/state.js';
import type { Draft } from '../draft.js';
import type { Recipes } from '../recipe.js';

const EXCEPTIONS = 6;

export function sometimesLeavePending({ random, state }: Draft): void {
  if (!random.oneIn(3)) return;
  const exception = 1 << random.below(EXCEPTIONS);
  state.bytes[Offset.fcw] &= ~exception;
  setStatusWord(state, statusWord(state) | exception);
}

export const WAITING_RECIPES: Recipes = Object.fromEntries(
  ['wait', 'fnclex', 'fninit', 'fnstcw', 'fnstsw', 'obsolete-x87-control'].map((operation) => [
    operation,
    { values: sometimesLeavePending },
  ]),
);
