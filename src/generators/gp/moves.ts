import { BIG } from '../../emulator/bits.js';
import { NONE, Prefix, RIP_BASE } from '../../isa/instruction.js';
import { RAX, RBX, RCX, RDX } from '../../machine/state.js';
import type { Draft } from '../draft.js';
import { integerValue, relatedValue } from '../integer-values.js';
import type { Recipes } from '../recipe.js';

const R8 = 8;

/** LEA touches no memory, so its registers may hold anything. */
function scatterAddress(draft: Draft): void {
  const { random, instruction, mode } = draft;
  if (random.oneIn(4)) return;
  if (instruction.base !== NONE && instruction.base !== RIP_BASE) {
    draft.setRegister(instruction.base, Math.max(mode.codeSize, 32), integerValue(random, 64));
  }
  if (instruction.index !== NONE) {
    draft.setRegister(instruction.index, instruction.addressSize, integerValue(random, instruction.addressSize));
  }
}

/** The same as the destination, one bit off, or merely related. */
function comparand({ random }: Draft, destination: bigint, width: number): bigint {
  if (random.oneIn(2)) return destination;
  return random.oneIn(2) ? destination ^ (1n << BIG[random.below(width)]) : relatedValue(random, destination, width);
}

export const MOVE_RECIPES: Recipes = {
  lea: { placed: scatterAddress },

  xlat: {
    values(draft) {
      const { segment, addressSize } = draft.instruction;
      const offset = draft.aim(segment, 1);
      draft.poke(segment, offset, 1, draft.random.bits(8));
      draft.setRegister(RAX, 8, integerValue(draft.random, 8));
      draft.setRegister(RBX, addressSize, offset - draft.register(RAX, 8));
    },
  },

  xchg: {
    encoding({ form, instruction, mode, random }) {
      if (form.opcode !== 0x90 || instruction.registers[0] !== RAX) return;
      // With rAX on both sides, the one-byte form is NOP. With R8, only REX.B tells it from NOP and PAUSE.
      instruction.registers[0] = mode.codeSize === 64 ? R8 : RCX;
      if (random.oneIn(8)) instruction.repeat = Prefix.rep;
    },
  },

  cmpxchg: {
    values(draft) {
      draft.setRegister(RAX, draft.form.width, comparand(draft, draft.get(0), draft.form.width));
      if (!draft.random.oneIn(4)) draft.pin(RAX);
    },
  },

  'cmpxchg-pair': {
    values(draft) {
      const half = draft.form.width >> 1;
      const expected = comparand(draft, draft.get(0), draft.form.width);
      draft.setRegister(RAX, half, expected);
      draft.setRegister(RDX, half, expected >> BIG[half]);
      if (draft.random.oneIn(4)) return;
      draft.pin(RAX);
      draft.pin(RDX);
    },
  },
};
