// The stacks that transfers push to and pop from: the current one, and those that the task names.

import { BIG, truncate } from '../../emulator/bits.js';
import { fromLinear, type Linear } from '../../machine/address.js';
import { innerStackField, SystemType } from '../../machine/descriptors.js';
import { RSP, SS } from '../../machine/state.js';
import { innerStackTop } from '../../machine/system-area.js';
import { Attribute } from '../../machine/system-registers.js';
import { aimPop, aimPush, stackSizeOf } from '../gp/stack.js';
import { dataAddressOf } from '../legacy/segment-state.js';
import { nonCanonicalAddress } from './addresses.js';
import type { Scene } from './scene.js';
import { installStackAt } from './segments.js';

const NO_GAP = { after: 0, bytes: 0 };

/** In the system area; as a flaw, with some of the frame on a page that is missing or read-only. */
function stackTopFor(scene: Scene, ring: number, bytes: number): Linear {
  const { random, draft } = scene;
  if (scene.breaks()) return dataAddressOf(draft) + random.pick([0, 0x2000]) + (random.between(1, bytes - 1) & -2);
  const top = ring < 3 ? scene.area + innerStackTop(ring) : dataAddressOf(draft) + 0x1000;
  return top - (random.oneIn(2) ? random.below(64) : 0);
}

/** Stores a field of the current task, whose segment may then end with it, or as a flaw just before. */
function storeTaskField(scene: Scene, offset: number, size: number, value: bigint): void {
  scene.store(scene.table('tr').base + offset, size, value);
  if (scene.breaks()) scene.changeTable('tr', { limit: offset + size - 1 - scene.random.pick([0, 1, 1, size]) });
  if (scene.breaks()) scene.changeTable('tr', { base: dataAddressOf(scene.draft) + 0x3000 });
}

export function prepareLongStack(scene: Scene, field: number, ring: number): void {
  const pointer = scene.breaks() ? nonCanonicalAddress(scene.random) : fromLinear(stackTopFor(scene, ring, 32));
  storeTaskField(scene, field, 8, pointer);
}

export function prepareInnerStack(scene: Scene, ring: number, bytes: number): void {
  if (scene.longMode) {
    prepareLongStack(scene, innerStackField(ring, 8), ring);
    return;
  }
  const size = scene.random.oneIn(5) ? 2 : 4;
  if (size === 2) scene.changeTable('tr', { attributes: Attribute.present | SystemType.busyTss16 });
  const { selector, offset } = installStackAt(scene, ring, stackTopFor(scene, ring, bytes), bytes, size * 8);
  const farPointer = (BigInt(selector) << BIG[size * 8]) | truncate(offset, size * 8);
  storeTaskField(scene, innerStackField(ring, size), size + 2, farPointer);
}

/** A 64-bit gate pushes at RSP, whatever the caller's stack segment is. */
export function prepareSameStack({ draft, longMode, random }: Scene, bytes: number, width: number): void {
  aimPush(draft, bytes, width >> 3);
  if (longMode && draft.mode.codeSize !== 64)
    draft.state.words[RSP * 2] = dataAddressOf(draft) + random.below(0x400) * 8;
}

/** Puts `items` of `width` bits on the current stack, the first lowest. `gap` is what RET releases among them. */
export function fillStack({ draft }: Scene, width: number, items: readonly bigint[], gap = NO_GAP): void {
  const size = width >> 3;
  const top = aimPop(draft, items.length * size + gap.bytes, size);
  items.forEach((item, index) => {
    const offset = top + BigInt(index * size + (index < gap.after ? 0 : gap.bytes));
    draft.poke(SS, truncate(offset, stackSizeOf(draft)), size, item);
  });
}
