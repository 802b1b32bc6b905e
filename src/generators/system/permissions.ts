// The two bitmaps of a task-state segment: I/O permissions, and the redirection of interrupts.

import { PAGE_SIZE } from '../../machine/address.js';
import { SystemType, TSS_32, TssField } from '../../machine/descriptors.js';
import { Access } from '../../machine/modes.js';
import { RDX } from '../../machine/state.js';
import { SystemArea } from '../../machine/system-area.js';
import { Attribute } from '../../machine/system-registers.js';
import { setSystemValue } from './registers.js';
import type { Scene } from './scene.js';

const REDIRECTION_BYTES = 32;

/** Gives the task a bitmap with `size` bytes at `offset` from its start. The segment often ends with them. */
function storeBitmap(scene: Scene, offset: number, size: number, bits: number): void {
  const { random } = scene;
  const start = TSS_32.limit + 1 + REDIRECTION_BYTES + random.below(0x20);
  // The bits of the highest ports lie 8 KiB up.
  if (offset > 0xe00) scene.changeTable('tr', { base: scene.area + SystemArea.spare });
  const { base } = scene.table('tr');
  scene.store(base + TssField.ioMap, 2, BigInt(start));
  scene.store(base + start + offset, size, BigInt(bits));
  const slack = scene.breaks() ? -random.between(1, 2) : random.pick([0, 0x100]);
  scene.changeTable('tr', { limit: start + offset + size - 1 + slack });
  if (scene.breaks()) scene.changeTable('tr', { limit: TSS_32.limit - random.below(2) });
  if (!scene.longMode && offset >= 0 && scene.breaks())
    scene.changeTable('tr', { attributes: Attribute.present | SystemType.busyTss16 });
}

/** No device of a PC answers at these ports, and no hypervisor takes them for a call. */
function idlePort({ random }: Scene, size: number, isByte: boolean): number {
  if (isByte) return 0xe0 + random.below(9 - size);
  return random.oneIn(8) ? 0x1_0000 - size - random.below(8) : random.between(0x1000, 0x4fff);
}

export function shapePortAccess(scene: Scene): void {
  const { draft, random } = scene;
  const size = Math.min(draft.form.operandSize ?? 8, 32) >> 3;
  const immediate = draft.form.operands.findIndex(({ location }) => location === 'immediate');
  const port = idlePort(scene, size, immediate >= 0);
  if (immediate >= 0) draft.set(immediate, BigInt(port));
  else draft.setRegister(RDX, 16, BigInt(port));
  if (random.oneIn(8)) return;
  scene.odds = 10;
  const own = ((1 << size) - 1) << (port & 7);
  const denied = random.oneIn(4) ? 1 << ((port & 7) + random.below(size)) : 0;
  storeBitmap(scene, port >> 3, 2, ((random.oneIn(2) ? 0xffff : random.word()) & ~own) | denied);
}

/** For virtual-8086 mode under CR4.VME. Returns whether the vector goes to the program's own table. */
export function shapeRedirection(scene: Scene, vector: number): boolean {
  const { draft, random } = scene;
  const bits = random.below(0x100);
  storeBitmap(scene, (vector >> 3) - REDIRECTION_BYTES, 1, bits);
  if ((bits >> (vector & 7)) & 1) return false;
  draft.regions.push({ address: 0, size: PAGE_SIZE, access: Access.read | Access.write });
  // The page tables must then lie elsewhere.
  setSystemValue(draft, 'cr3', 0x4000_0000n);
  scene.store(vector * 4, 4, random.bits(32) | 0x4000_0000n);
  return true;
}
