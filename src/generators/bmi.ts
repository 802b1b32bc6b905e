import { BIG } from '../emulator/bits.js';
import { RDX } from '../machine/state.js';
import type { Draft } from './draft.js';
import { shiftCount } from './gp/bits.js';
import { integerValue } from './integer-values.js';
import type { Recipe, Recipes } from './recipe.js';

/** Sets the low `bits` of the last operand. The instruction must ignore the rest, which are often left dirty. */
function setControl(draft: Draft, control: number, bits: number): void {
  const ignored = draft.random.oneIn(2) ? 0n : draft.random.bits(64 - bits) << BIG[bits];
  draft.set(2, ignored | BigInt(control));
}

const counted: Recipe = { values: (draft) => setControl(draft, shiftCount(draft.random, draft.form.width), 8) };

export const BMI_RECIPES: Recipes = {
  shlx: counted,
  shrx: counted,
  sarx: counted,
  rorx: counted,
  bzhi: counted,

  bextr: {
    values(draft) {
      const { random, form } = draft;
      const start = random.oneIn(4) ? 0 : shiftCount(random, form.width);
      const toTheTop = (form.width - start + random.between(-1, 1)) & 0xff;
      const length = random.oneIn(4) ? toTheTop : shiftCount(random, form.width);
      setControl(draft, (length << 8) | start, 16);
    },
  },

  mulx: {
    values(draft) {
      draft.setRegister(RDX, draft.form.width, integerValue(draft.random, draft.form.width));
    },
  },
};
