import { CaseFlag } from '../../case/case-batch.js';
import { bit } from '../../emulator/bits.js';
import { RAX, RCX } from '../../machine/state.js';
import { TF } from '../../machine/status-bits.js';
import { integerValue } from '../integer-values.js';
import type { Recipes } from '../recipe.js';
import { pushing, stackValue } from './stack.js';

const CPUID_LEAVES = [0n, 1n, 7n, 0x8000_0000n, 0x8000_0001n];

export const CONTROL_RECIPES: Recipes = {
  pushf: { values: pushing },

  popf: {
    values(draft) {
      const { random, form } = draft;
      const image = random.oneIn(4) ? integerValue(random, form.width) : random.bits(form.width);
      const stepping = bit(image, 8) && random.oneIn(4);
      // The trap would come after the harness's jump.
      if (stepping) draft.caseFlags &= ~CaseFlag.quickExit;
      stackValue(draft, stepping ? image : image & ~BigInt(TF));
    },
  },

  cpuid: {
    values(draft) {
      draft.setRegister(RAX, 32, draft.random.pick(CPUID_LEAVES));
      draft.setRegister(RCX, 32, 0n);
    },
  },
};
