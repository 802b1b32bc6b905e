// Masks that select nothing, everything, or just the lanes on one side of a page boundary.

import { Vector } from '../../emulator/vector/vector.js';
import { PAGE_SIZE } from '../../machine/address.js';
import { RDI } from '../../machine/state.js';
import type { Draft } from '../draft.js';
import type { Random } from '../random.js';
import type { Recipe, Recipes } from '../recipe.js';
import { getVector, setVector } from './operands.js';

const mask = new Vector();

/** One bit for each of `count` lanes. */
export function chooseLanes(random: Random, count: number): number {
  switch (random.below(8)) {
    case 0:
      return 0;
    case 1:
    case 2:
      return -1;
    case 3:
      return 1 << random.below(count);
    default:
      return random.word();
  }
}

/** Sets the top bit of each lane, and leaves the other bits, which must not matter. */
export function selectLanes(draft: Draft, operand: number, bits: number, selected: number): void {
  getVector(draft, operand, mask);
  for (let lane = 0; lane < mask.lanes(bits); lane++) {
    const top = ((lane + 1) * bits) / 8 - 1;
    mask.u8[top] = (mask.u8[top] & 0x7f) | (((selected >> lane) & 1) << 7);
  }
  setVector(draft, operand, mask);
}

function maskAccess(draft: Draft, segment: number, offset: bigint, bits: number): void {
  const { random } = draft;
  const count = draft.widthOf(1) / bits;
  const bytesInPage = PAGE_SIZE - ((draft.space.linear(draft, segment, offset) ?? 0) & (PAGE_SIZE - 1));
  const lanesInPage = (bytesInPage * 8) / bits;
  let selected = chooseLanes(random, count);
  if (lanesInPage < count && !random.oneIn(3)) {
    selected &= random.oneIn(2) ? (1 << Math.floor(lanesInPage)) - 1 : -1 << Math.ceil(lanesInPage);
  }
  selectLanes(draft, 1, bits, selected);
}

const maskedMove = (bits: number): Recipe => ({
  placed: (draft) => maskAccess(draft, draft.instruction.segment, draft.operandOffset, bits),
});

const maskedBytes: Recipe = {
  encoding({ random, instruction, mode }) {
    if (random.oneIn(8)) instruction.addressSize = mode.codeSize === 32 ? 16 : 32;
    if (random.oneIn(8)) instruction.segmentOverride = mode.codeSize === 64 ? random.between(4, 5) : random.below(6);
  },
  values(draft) {
    const { random, instruction } = draft;
    if (draft.form.invalid) return;
    const { segment } = instruction;
    const size = draft.widthOf(0) >> 3;
    const offset = draft.aim(segment, size);
    draft.setRegister(RDI, instruction.addressSize, offset);
    random.fill(draft.operandBytes, 0, size);
    draft.pokeBytes(segment, offset, draft.operandBytes, size);
    maskAccess(draft, segment, offset, 8);
  },
};

export const MASK_RECIPES: Recipes = {
  vpmaskmovd: maskedMove(32),
  vpmaskmovq: maskedMove(64),
  maskmovq: maskedBytes,
  maskmovdqu: maskedBytes,
};
