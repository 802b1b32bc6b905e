import { CaseFlag } from '../../case/case-batch.js';
import { BIG, signed, truncate } from '../../emulator/bits.js';
import { MEMORY, NONE, Prefix } from '../../isa/instruction.js';
import { CS, limitOffset, RCX, RIP_SLOT } from '../../machine/state.js';
import type { Draft } from '../draft.js';
import { boundaryValue } from '../integer-values.js';
import type { Recipe, Recipes, Step } from '../recipe.js';
import { pushing, stackValue } from './stack.js';

/** More than the longest generated instruction. */
const CODE_BYTES = 24n;
/** What a harness may overwrite after the code of a `quickExit` case. */
const EXIT_BYTES = 21n;
// The first two are non-canonical with 57-bit addresses too.
const FAR_TARGETS = [0x8000_0000_1000_0800n, 0x7fff_ffff_ffff_ffffn, 0x1_0000_0800n, 0x2000_0400n, 0x800n];
/** JMP +0 for AMD. For Intel, which ignores the 66 prefix, the upper half of a displacement that stays near. */
const DISPLACEMENT_TRAILER = 0x00eb;

function chooseDisplacement(draft: Draft, width: number): bigint {
  const { random } = draft;
  if (random.oneIn(8)) return signed(boundaryValue(random, width), width);
  return signed(random.bits(width), Math.min(width, random.oneIn(4) ? 24 : 12));
}

function aimRelative(draft: Draft): void {
  const width = draft.widthOf(0);
  const chosen = chooseDisplacement(draft, width);
  const displacement = chosen < 0n && chosen >= -CODE_BYTES ? 0n : chosen;
  draft.set(0, displacement);
  if (displacement <= 0n || displacement > EXIT_BYTES) draft.caseFlags |= CaseFlag.quickExit;
  if (width === 16 && draft.mode.codeSize === 64) draft.instruction.trailer = DISPLACEMENT_TRAILER;
}

function isNearCode(draft: Draft, target: bigint): boolean {
  const distance = target - draft.state.slots[RIP_SLOT];
  return distance >= 0n && distance <= CODE_BYTES + EXIT_BYTES;
}

/** In 64-bit mode a target has 64 bits even after a 66 prefix, for the sake of Intel processors. */
const targetWidth = ({ mode, form }: Draft): number => (mode.codeSize === 64 ? 64 : form.width);

/** Mostly in the code page, and now and then far off or at the edge of the code segment. */
function chooseTarget(draft: Draft): bigint {
  const { random, state, mode } = draft;
  let target = state.slots[RIP_SLOT] + random.bits(12);
  if (random.oneIn(6)) target = random.pick(FAR_TARGETS);
  if (mode.codeSize !== 64 && random.oneIn(10)) target = state.get(limitOffset(CS), 4) + BIG[random.below(2)];
  target = truncate(target, targetWidth(draft));
  return isNearCode(draft, target) ? target ^ 0x800n : target;
}

const aimBranch: Step = (draft) => {
  const register = draft.instruction.registers[0];
  if (register === NONE) {
    aimRelative(draft);
  } else if (register === MEMORY) {
    draft.operandSize = targetWidth(draft) >> 3;
    draft.operandView.setBigUint64(0, chooseTarget(draft), true);
  } else {
    draft.setRegister(register, targetWidth(draft), chooseTarget(draft));
  }
};

/** This comes last, because aiming the stack changes the target of CALL RSP. */
const allowQuickExit: Step = (draft) => {
  if (draft.form.operands[0].location === 'relative' || isNearCode(draft, draft.get(0))) return;
  draft.caseFlags |= CaseFlag.quickExit;
};

/** Counts of 0, 1 and 2, in the whole register or only in its lower part. */
const counted: Recipe = {
  encoding({ random, instruction, form, mode }) {
    if (form.addressSize === undefined && random.oneIn(3)) instruction.addressSize = mode.codeSize === 32 ? 16 : 32;
    if (random.oneIn(24)) instruction.repeat = random.oneIn(2) ? Prefix.rep : Prefix.repne;
  },
  values(draft) {
    const { random } = draft;
    const width = random.oneIn(4) ? 16 << random.below(2) : draft.instruction.addressSize;
    if (!random.oneIn(4)) draft.setRegister(RCX, width, BIG[random.below(3)]);
    aimRelative(draft);
  },
};

export const BRANCH_RECIPES: Recipes = {
  jmp: { values: aimBranch, placed: allowQuickExit },
  jcc: { values: aimRelative },
  jrcxz: counted,
  loop: counted,
  loope: counted,
  loopne: counted,
  call: {
    values(draft) {
      aimBranch(draft);
      pushing(draft);
    },
    placed: allowQuickExit,
  },
  ret: {
    values(draft) {
      stackValue(draft, chooseTarget(draft), targetWidth(draft));
      draft.caseFlags |= CaseFlag.quickExit;
    },
  },
};
