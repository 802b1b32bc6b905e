import { BIG, truncate } from '../../emulator/bits.js';
import { attributesOffset, RBP, RSP, SS } from '../../machine/state.js';
import { Attribute } from '../../machine/system-registers.js';
import type { Draft } from '../draft.js';
import { integerValue } from '../integer-values.js';
import type { Recipes, Step } from '../recipe.js';

const noise = new Uint8Array(512);
const FRAME_SIZES = [0n, 0x7fffn, 0x8000n, 0xffffn];
const NESTING_LEVELS = [0n, 0n, 0n, 1n, 1n, 2n, 3n, 31n, 32n, 33n];

export function stackSizeOf({ mode, state }: Draft): number {
  if (mode.codeSize === 64) return 64;
  return state.view.getUint16(attributesOffset(SS), true) & Attribute.big ? 32 : 16;
}

/** Finds `size` bytes of stack and fills them with noise, so that a store of too few or too many shows. */
function stackArea(draft: Draft, size: number, alignment: number): bigint {
  const offset = draft.aim(SS, size, alignment, stackSizeOf(draft));
  const filled = Math.min(size, noise.length);
  draft.random.fill(noise, 0, filled);
  draft.pokeBytes(SS, offset, noise, filled);
  return offset;
}

function setStackRegister(draft: Draft, register: number, offset: bigint): void {
  const stackSize = stackSizeOf(draft);
  // A 16-bit stack must leave the rest of the register alone.
  if (stackSize === 16 && draft.random.oneIn(2)) draft.setRegister(register, 32, draft.random.bits(32));
  draft.setRegister(register, stackSize, offset);
  draft.pin(register);
}

/** Sets the stack pointer for pushes of `size` bytes in all, and returns the offset of the lowest. */
export function aimPush(draft: Draft, size: number, alignment = size): bigint {
  const offset = stackArea(draft, size, alignment);
  setStackRegister(draft, RSP, offset + BigInt(size));
  return offset;
}

/** Sets the stack pointer for pops of `size` bytes in all, and returns it. `draft.poke` can then replace the noise. */
export function aimPop(draft: Draft, size: number, alignment = size): bigint {
  const offset = stackArea(draft, size, alignment);
  setStackRegister(draft, RSP, offset);
  return offset;
}

/** Puts one value on top of the stack. */
export function stackValue(draft: Draft, value: bigint, width = draft.form.width): void {
  const size = width >> 3;
  draft.poke(SS, aimPop(draft, size), size, value);
}

export const pushing: Step = (draft) => {
  aimPush(draft, draft.form.width >> 3);
};

const enter: Step = (draft) => {
  const { random } = draft;
  const size = draft.form.width >> 3;
  draft.set(0, random.oneIn(10) ? random.pick(FRAME_SIZES) : BIG[random.below(256)]);
  if (!random.oneIn(4)) draft.set(1, random.pick(NESTING_LEVELS));
  const level = draft.instruction.immediates[1] & 31n;
  const pointers = (Number(level) + 1) * size;
  const locals = draft.get(0) < 256n ? Number(draft.get(0)) : 0;
  aimPush(draft, pointers + locals, size);
  if (level < 2n) return;
  // The old frame is elsewhere, or so close that the pushes overwrite what is still to be copied.
  const nearby = truncate(draft.register(RSP, 64) + BigInt(random.between(-4, 8) * size), stackSizeOf(draft));
  setStackRegister(draft, RBP, random.oneIn(4) ? nearby : stackArea(draft, pointers, size) + BigInt(pointers));
};

export const STACK_RECIPES: Recipes = {
  push: { values: pushing },
  pop: { values: (draft) => stackValue(draft, integerValue(draft.random, draft.form.width)) },
  enter: { values: enter },
  leave: {
    values(draft) {
      const size = draft.form.width >> 3;
      setStackRegister(draft, RBP, stackArea(draft, size, size));
    },
  },
};
