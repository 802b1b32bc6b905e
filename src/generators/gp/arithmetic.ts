import { BIG, ONES, signed, truncate } from '../../emulator/bits.js';
import { upperHalfRegister } from '../../emulator/integer/multiply-divide.js';
import { RAX } from '../../machine/state.js';
import type { Draft } from '../draft.js';
import { integerValue } from '../integer-values.js';
import type { Random } from '../random.js';
import type { Recipe, Recipes } from '../recipe.js';

const SMALLEST_DIVISORS = [1n, -1n, -1n, 2n];

/** One of the two ends of the range of `width` bits, or the value just beyond it. */
function limitOfRange(random: Random, width: number, isSigned: boolean): bigint {
  const beyond = BIG[random.below(2)];
  if (!isSigned) return ONES[width] + beyond;
  return random.oneIn(2) ? ONES[width - 1] + beyond : ~ONES[width - 1] - beyond;
}

/** Gives `operand` a factor, and returns another whose product with it just fits, or just does not. */
function chooseFactors(draft: Draft, operand: number, isSigned: boolean): bigint {
  const { random, form } = draft;
  const width = draft.widthOf(operand);
  if (random.oneIn(4)) draft.set(operand, (isSigned && random.oneIn(2) ? -1n : 1n) << BIG[random.below(width)]);
  const factor = isSigned ? signed(draft.get(operand), width) : draft.get(operand);
  if (factor === 0n || random.oneIn(2)) return integerValue(random, form.width);
  return limitOfRange(random, form.width, isSigned) / factor + (random.oneIn(4) ? 1n : 0n);
}

const multiplying = (isSigned: boolean): Recipe => ({
  values(draft) {
    draft.setRegister(RAX, draft.form.width, chooseFactors(draft, 0, isSigned));
    draft.pin(RAX);
  },
});

function chooseRemainder(random: Random, divisor: bigint, width: number): bigint {
  const magnitude = divisor < 0n ? -divisor : divisor;
  if (random.oneIn(2)) return random.bits(width) % magnitude;
  return random.oneIn(2) ? 0n : magnitude - 1n;
}

/** Works back from the quotient, since a random dividend nearly always overflows. */
function chooseDividend(random: Random, divisor: bigint, width: number, isSigned: boolean): bigint {
  if (divisor === 0n || random.oneIn(12)) return integerValue(random, width * 2);
  const usual = isSigned ? signed(integerValue(random, width), width) : integerValue(random, width);
  const product = divisor * (random.oneIn(6) ? limitOfRange(random, width, isSigned) : usual);
  const remainder = chooseRemainder(random, divisor, width);
  const negative = product === 0n ? isSigned && random.oneIn(2) : product < 0n;
  return negative ? product - remainder : product + remainder;
}

const dividing = (isSigned: boolean): Recipe => ({
  values(draft) {
    const { random } = draft;
    const { width } = draft.form;
    if (draft.get(0) === 0n && !random.oneIn(3)) draft.set(0, integerValue(random, width));
    // With the smallest divisors, the ends of the dividend's own range overflow even a division of twice the width.
    const isExtreme = random.oneIn(24);
    if (isExtreme) draft.set(0, truncate(random.pick(SMALLEST_DIVISORS), width));
    const divisor = isSigned ? signed(draft.get(0), width) : draft.get(0);
    const dividend = isExtreme
      ? limitOfRange(random, width * 2, isSigned)
      : chooseDividend(random, divisor, width, isSigned);
    draft.setRegister(RAX, width, dividend);
    draft.setRegister(upperHalfRegister(width), width, dividend >> BIG[width]);
    draft.pin(RAX);
    draft.pin(upperHalfRegister(width));
  },
});

const withAccumulator: Recipe = {
  values(draft) {
    const width = draft.form.width >> draft.random.below(2);
    draft.setRegister(RAX, width, integerValue(draft.random, width));
  },
};

export const ARITHMETIC_RECIPES: Recipes = {
  mul: multiplying(false),
  imul: multiplying(true),
  'imul-truncating': {
    values(draft) {
      const last = draft.form.operands.length - 1;
      draft.set(last - 1, chooseFactors(draft, last, true));
    },
  },
  div: dividing(false),
  idiv: dividing(true),
  cbw: withAccumulator,
  cwd: withAccumulator,
};
