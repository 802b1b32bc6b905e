// Task-state segments to switch to.

import {
  encodeGate,
  type Gate,
  SystemType,
  TSS_16,
  TSS_32,
  TssField,
  type TssLayout,
  TypeBit,
  withDpl,
} from '../../machine/descriptors.js';
import { CS, SS } from '../../machine/state.js';
import { AC, DF, ID, IF, IOPL, NT, STATUS_FLAGS, TF, VM } from '../../machine/status-bits.js';
import { GdtSelector, SystemArea, TABLE_LIMIT } from '../../machine/system-area.js';
import { Attribute } from '../../machine/system-registers.js';
import { dataAddressOf } from '../legacy/segment-state.js';
import { setSystemValue, systemValue } from './registers.js';
import type { Scene } from './scene.js';
import { anyCodeSize, installCodeAt, installData, installSegment, installStack } from './segments.js';

const image = new Uint8Array(TSS_32.limit + 1);
const view = new DataView(image.buffer);

function put(layout: TssLayout, offset: number, value: number): void {
  if (layout.size === 2) view.setUint16(offset, value, true);
  else view.setUint32(offset, value, true);
}

/** The default LDT, the same under another descriptor, or none. */
function chooseLocalTable(scene: Scene): number {
  const { random } = scene;
  if (random.oneIn(3)) return GdtSelector.ldt;
  if (random.oneIn(3)) {
    scene.usesLocal = false;
    return random.below(4);
  }
  const extent = { base: scene.area + SystemArea.ldt, limit: TABLE_LIMIT + random.below(0x100) };
  return installSegment(scene, withDpl(SystemType.ldt, random.below(4)), random.below(4), extent);
}

function putProtectedSegments(scene: Scene, layout: TssLayout): void {
  const { random } = scene;
  const ring = random.below(4);
  const code = installCodeAt(scene, ring, anyCodeSize(scene), layout.size * 8);
  put(layout, layout.ip, Number(code.offset));
  for (let register = 0; register < layout.segmentCount; register++) {
    let selector = code.selector;
    if (register === SS) selector = installStack(scene, ring);
    else if (register !== CS) selector = random.oneIn(2) ? installData(scene, ring) : 0;
    put(layout, layout.segments + register * layout.size, selector);
  }
}

function putParagraphs(scene: Scene): void {
  const { random } = scene;
  scene.odds = 8;
  put(TSS_32, TSS_32.ip, random.below(0x1_0000) + (scene.breaks() ? 0x1_0000 : 0));
  for (let register = 0; register < TSS_32.segmentCount; register++) {
    put(TSS_32, TSS_32.segments + register * 4, random.between(0x3000, 0xffff));
  }
}

function fillImage(scene: Scene, layout: TssLayout): void {
  const { random } = scene;
  const toV86 = layout === TSS_32 && random.oneIn(6);
  image.fill(0);
  random.fill(image, layout.registers, 8 * layout.size);
  const flags = random.word() & (STATUS_FLAGS | IF | DF | IOPL | NT | AC | ID | (random.oneIn(8) ? TF : 0));
  put(layout, layout.flags, flags | (random.oneIn(8) ? 0x8028 : 2) | (toV86 ? VM : 0));
  put(layout, layout.ldt, chooseLocalTable(scene));
  if (toV86) putParagraphs(scene);
  else putProtectedSegments(scene, layout);
  if (layout === TSS_32 && random.oneIn(16)) image[TssField.trap] = 1;
}

/** Returns the selector of a new task, whose descriptor is open to `dpl`. */
export function installTask(scene: Scene, dpl: number, busy: boolean): number {
  const { random, draft } = scene;
  const layout = random.oneIn(4) ? TSS_16 : TSS_32;
  const base = scene.breaks()
    ? dataAddressOf(draft) + random.pick([0x2000, 0x3000, 0x3000 - 0x20])
    : scene.area + SystemArea.spare + random.below(16) * 4;
  const limit = layout.limit + (scene.breaks() ? -1 : random.pick([0, 0, 1, 0x2000]));
  const type = SystemType.tss16 | (layout === TSS_32 ? TypeBit.wide : 0) | (busy !== scene.breaks() ? TypeBit.busy : 0);
  const selector = installSegment(scene, withDpl(type, dpl), random.between(0, dpl), { base, limit });
  scene.odds = 100;
  fillImage(scene, layout);
  draft.pokeLinear(base, image, layout.limit + 1);
  if (random.oneIn(5)) scene.changeTable('tr', { attributes: Attribute.present | SystemType.busyTss16 });
  // The local and global exact-breakpoint bits, of which a task switch clears the first.
  if (random.oneIn(8)) setSystemValue(draft, 'dr7', systemValue(draft, 'dr7') | 0x300n);
  return selector;
}

/** A gate to a new task. */
export function buildTaskGate(scene: Scene): Gate {
  const { random } = scene;
  const attributes = withDpl(Attribute.present | SystemType.taskGate, random.between(scene.ring, 3));
  const selector = installTask(scene, random.below(4), false);
  scene.odds = 20;
  return { attributes, selector, offset: random.oneIn(2) ? random.bits(32) : 0n, count: 0 };
}

export function installTaskGate(scene: Scene): number {
  const gate = buildTaskGate(scene);
  const encode = (attributes: number): bigint => encodeGate({ ...gate, attributes });
  return scene.install({ attributes: gate.attributes, rpl: scene.random.between(0, scene.ring), encode });
}
