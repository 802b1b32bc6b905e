// Frames for far RET and IRET to return through.

import { DATA_SEGMENTS } from '../../emulator/segments/loading.js';
import { segmentIn, setSegment, TssField, withDpl } from '../../machine/descriptors.js';
import type { CodeSize } from '../../machine/modes.js';
import { NT, RF, TF, VM } from '../../machine/status-bits.js';
import { Attribute } from '../../machine/system-registers.js';
import type { Scene } from './scene.js';
import { anyCodeSize, installCodeAt, installStack } from './segments.js';
import { fillStack } from './stacks.js';
import { installTask } from './tasks.js';

/** The bits above a selector on the stack are ignored. */
const padded = ({ random }: Scene, selector: number): bigint =>
  BigInt(selector) | (random.oneIn(2) ? random.bits(48) << 16n : 0n);

/** Data segments that an outer ring must lose, and conforming code that it may keep. */
function holdInnerSegments({ draft, random, ring }: Scene): void {
  for (const register of DATA_SEGMENTS) {
    if (random.oneIn(2)) continue;
    const dpl = random.between(ring, 3);
    const attributes = withDpl(random.pick([0xc093, 0xc093, 0xc09b, 0xc09b | Attribute.conforming]), dpl);
    const { base } = segmentIn(draft.state, register);
    setSegment(draft.state, register, { selector: 0x1e0 | dpl, attributes, base, limit: 0xffff_ffff });
  }
}

function otherStack(scene: Scene, ring: number, size: CodeSize): bigint[] {
  const { random } = scene;
  const isNull = size === 64 && ring < 3 && random.oneIn(3);
  const selector = isNull ? (scene.breaks() ? random.below(4) : ring) : installStack(scene, ring);
  return [random.bits(random.pick([16, 32, 32, 64])), padded(scene, selector)];
}

/** The return address, and the stack to go with it if one is popped. */
function returnFrame(scene: Scene, alwaysPopsStack: boolean): [address: bigint[], stack: bigint[]] {
  const { random, draft } = scene;
  const ring = scene.breaks() ? random.below(4) : random.between(scene.ring, 3);
  const size = anyCodeSize(scene);
  const code = installCodeAt(scene, ring, size, draft.form.width);
  if (ring > scene.ring) holdInnerSegments(scene);
  const stack = ring > scene.ring || alwaysPopsStack ? otherStack(scene, ring, size) : [];
  return [[code.offset, padded(scene, code.selector)], stack];
}

export function shapeFarReturn(scene: Scene): void {
  const { draft, random } = scene;
  const [address, stack] = returnFrame(scene, false);
  const releases = draft.form.operands.length > 0;
  if (releases && stack.length > 0) draft.set(0, BigInt(random.oneIn(4) ? random.below(0x100) : random.below(8) * 8));
  const bytes = releases && stack.length > 0 ? Number(draft.get(0)) : 0;
  fillStack(scene, draft.form.width, [...address, ...stack], { after: 2, bytes });
}

function shapeReturnToV86(scene: Scene, flags: bigint): void {
  const { random } = scene;
  const paragraphs = Array.from({ length: 6 }, () => padded(scene, random.between(0x3000, 0xffff)));
  const offset = random.bits(random.oneIn(10) ? 32 : 16);
  fillStack(scene, 32, [offset, paragraphs[0], flags | BigInt(VM), random.bits(32), ...paragraphs.slice(1)]);
}

export function shapeInterruptReturn(scene: Scene): void {
  const { draft, random, longMode } = scene;
  const isNested = longMode ? scene.breaks() : random.oneIn(4);
  draft.flags = isNested ? draft.flags | NT : draft.flags & ~NT;
  if (isNested && !longMode) {
    scene.store(scene.table('tr').base + TssField.link, 2, BigInt(installTask(scene, random.below(4), true)));
    return;
  }
  const mayEnterV86 = !longMode && scene.ring === 0 && draft.form.width === 32;
  const flags = random.bits(64) & ~BigInt((random.oneIn(8) ? 0 : TF | RF) | (mayEnterV86 ? VM : 0));
  if (mayEnterV86 && random.oneIn(2)) {
    shapeReturnToV86(scene, flags);
    return;
  }
  const [address, stack] = returnFrame(scene, draft.mode.codeSize === 64);
  fillStack(scene, draft.form.width, [...address, flags, ...stack]);
}
