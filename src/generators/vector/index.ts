import { BIG } from '../../emulator/bits.js';
import { Vector } from '../../emulator/vector/vector.js';
import { Offset, USER_SLOTS } from '../../machine/state.js';
import type { Recipe, Recipes } from '../recipe.js';
import { GATHER_RECIPES } from './gathers.js';
import { MASK_RECIPES } from './masks.js';
import { getVector, setVector } from './operands.js';
import { PRODUCT_RECIPES } from './products.js';
import { SHIFT_RECIPES } from './shifts.js';
import { STRING_COMPARE_RECIPES } from './strings.js';

const first = new Vector();
const second = new Vector();

/** The second operand lies inside the first, outside it, or both, but for one bit at most. */
const bitTest: Recipe = {
  values(draft) {
    const { random } = draft;
    if (random.oneIn(5)) return;
    getVector(draft, 0, first);
    getVector(draft, 1, second);
    const keepInside = -random.below(2);
    const keepOutside = random.oneIn(4) ? 0 : ~keepInside;
    for (let word = 0; word < 8; word++) {
      second.i32[word] &= (first.i32[word] & keepInside) | (~first.i32[word] & keepOutside);
    }
    if (random.oneIn(2)) {
      second.i32[random.below(second.lanes(32))] ^= 1 << (random.oneIn(2) ? 31 : random.below(32));
    }
    setVector(draft, 1, second);
  },
};

/** An immediate that is a set of fields has no boundaries: every value is as good as another. */
const anyImmediate: Recipe = {
  values(draft) {
    draft.set(draft.form.operands.length - 1, BIG[draft.random.below(256)]);
  },
};

const everyRegister: Recipe = {
  values(draft) {
    const { random, state, mode } = draft;
    draft.reach(USER_SLOTS);
    random.fillWords(state.words, Offset.ymm0 >> 2, (mode.codeSize === 64 ? 16 : 8) * 8);
  },
};

export const VECTOR_RECIPES: Recipes = {
  ...SHIFT_RECIPES,
  ...STRING_COMPARE_RECIPES,
  ...MASK_RECIPES,
  ...GATHER_RECIPES,
  ...PRODUCT_RECIPES,
  ptest: bitTest,
  vtestps: bitTest,
  vtestpd: bitTest,
  insertps: anyImmediate,
  mpsadbw: anyImmediate,
  vperm2i128: anyImmediate,
  vzeroupper: everyRegister,
  vzeroall: everyRegister,
};
