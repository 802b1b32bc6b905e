import { BIG, truncate } from '../../emulator/bits.js';
import { SS } from '../../machine/state.js';
import type { Draft } from '../draft.js';
import { aimPop, aimPush, stackSizeOf } from '../gp/stack.js';

/** Aims the stack for `count` pushes of the operand size. */
export function preparePushes(draft: Draft, count: number): void {
  const size = draft.form.width >> 3;
  aimPush(draft, count * size, size);
}

/** Aims the stack for `count` pops of the operand size, and puts `frame` there, the first value lowest. */
export function preparePops(draft: Draft, count: number, frame: bigint): void {
  const size = draft.form.width >> 3;
  const top = aimPop(draft, count * size, size);
  for (let at = 0; at < count * size; at += size) {
    draft.poke(SS, truncate(top + BIG[at], stackSizeOf(draft)), size, frame >> BIG[at * 8]);
  }
}
