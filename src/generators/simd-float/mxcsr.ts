import { ALL_EXCEPTIONS, DIVIDE_BY_ZERO, OVERFLOW, UNDERFLOW } from '../../emulator/float/index.js';
import { fromWords, Offset } from '../../machine/state.js';
import { NAMED_BITS } from '../../machine/status-bits.js';
import type { Draft } from '../draft.js';
import type { Random } from '../random.js';
import type { Recipes } from '../recipe.js';

const { DAZ, FTZ, RC } = NAMED_BITS.mxcsr;
const MASK_SHIFT = 7;

/** Few operands raise these, so they can be unmasked often at the price of few faults. */
const RARE_EXCEPTIONS = DIVIDE_BY_ZERO | OVERFLOW | UNDERFLOW;

/** One exception unmasked shows what the masked ones do beside it; several show which comes first. */
function exceptionMasks(random: Random): number {
  switch (random.below(12)) {
    case 0:
      return ALL_EXCEPTIONS & ~(1 << random.below(6));
    case 1:
      return ALL_EXCEPTIONS & random.word();
    case 2:
    case 3:
      return ALL_EXCEPTIONS & ~(RARE_EXCEPTIONS & random.word());
    default:
      return ALL_EXCEPTIONS;
  }
}

/** Sticky flags are mostly clear, since one that is set hides whether the instruction raises it. */
export function chooseMxcsr({ random, state }: Draft): void {
  let mxcsr = exceptionMasks(random) << MASK_SHIFT;
  if (!random.oneIn(4)) mxcsr |= random.word() & RC;
  if (random.oneIn(4)) mxcsr |= DAZ;
  if (random.oneIn(4)) mxcsr |= FTZ;
  if (random.oneIn(5)) mxcsr |= random.word() & ALL_EXCEPTIONS;
  state.words[Offset.mxcsr >> 2] = mxcsr;
}

function anyMxcsr({ random, state }: Draft): void {
  state.words[Offset.mxcsr >> 2] = random.word() & 0xffff;
}

function loadedMxcsr(draft: Draft): void {
  const { random } = draft;
  const reservedBit = random.oneIn(8) ? 1 << random.between(16, 31) : 0;
  anyMxcsr(draft);
  draft.set(0, fromWords((random.word() & 0xffff) | reservedBit, 0));
}

export const MXCSR_RECIPES: Recipes = { ldmxcsr: { values: loadedMxcsr }, stmxcsr: { values: anyMxcsr } };
