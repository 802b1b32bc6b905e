// Descriptors of code, data and stacks, with the offsets that go with them.

import { fromLinear, type Linear } from '../../machine/address.js';
import { encodeSegment, withDpl } from '../../machine/descriptors.js';
import type { CodeSize } from '../../machine/modes.js';
import { Attribute } from '../../machine/system-registers.js';
import type { Random } from '../random.js';
import { wideAddress } from './addresses.js';
import type { Scene } from './scene.js';

const { codeOrData, code, accessed, readable, writable, conforming, expandDown } = Attribute;
const { present, available, big, long, granular } = Attribute;
const MAX_BYTE_LIMIT = 0xf_ffff;

interface Extent {
  readonly base: Linear;
  readonly limit: number;
}

export interface FarPointer {
  readonly selector: number;
  readonly offset: bigint;
}

interface CodeRequest {
  readonly dpl: number;
  readonly rpl: number;
  readonly conforming: boolean;
  readonly size: CodeSize;
  /** How many bits of offset the transfer has room for. */
  readonly offsetWidth: number;
}

export function anyExtent(random: Random): Extent {
  if (random.oneIn(3)) return { base: 0, limit: 0xffff_ffff };
  const limit = random.oneIn(2) ? random.below(MAX_BYTE_LIMIT + 1) : (random.word() | 0xfff) >>> 0;
  return { base: random.word() >>> 0, limit };
}

/** A limit above 1 MiB is rounded up to the end of its page. */
export function installSegment(scene: Scene, attributes: number, rpl: number, { base, limit }: Extent): number {
  const inPages = limit > MAX_BYTE_LIMIT || ((limit & 0xfff) === 0xfff && scene.random.oneIn(2));
  return scene.install({
    attributes: attributes | present | (inPages ? granular : 0) | (scene.random.oneIn(4) ? available : 0),
    rpl,
    global: (attributes & codeOrData) === 0,
    encode: (final) => encodeSegment({ selector: 0, attributes: final, base, limit }),
  });
}

export function anyCodeSize({ random, longMode }: Scene): CodeSize {
  return longMode && random.oneIn(2) ? 64 : random.pick([16, 32, 32] as const);
}

/** An offset and a code segment that holds it: often only just, and as a flaw not quite. */
function codeExtent(scene: Scene, offsetWidth: number): Extent & { offset: bigint } {
  const { random } = scene;
  const offset = random.between(1, offsetWidth > 16 ? MAX_BYTE_LIMIT : 0xffff);
  // Wherever this leads, it is not to the case's own code.
  const base = random.oneIn(2) ? 0x4000_0000 + random.below(0x7000_0000) : 0x10_0000;
  if (scene.breaks()) return { base, limit: offset - 1, offset: BigInt(offset) };
  if (random.oneIn(2)) return { base, limit: random.oneIn(2) ? offset : MAX_BYTE_LIMIT, offset: BigInt(offset) };
  const high = offsetWidth > 16 ? random.between(2, 15) * 2 ** 28 : 0;
  return { base: 0, limit: 0xffff_ffff, offset: BigInt(high + offset) };
}

export function installCode(scene: Scene, request: CodeRequest): FarPointer {
  const { random } = scene;
  const extent = codeExtent(scene, request.offsetWidth);
  let sizeBits = { 16: 0, 32: big, 64: long }[request.size];
  if (scene.breaks()) sizeBits = random.pick([0, big, long, long | big, long | big]);
  const type = codeOrData | code | (request.conforming ? conforming : 0) | (random.word() & (accessed | readable));
  const selector = installSegment(scene, withDpl(type | sizeBits, request.dpl), request.rpl, extent);
  const isWide = request.offsetWidth === 64 && (request.size === 64 || scene.breaks());
  return { selector, offset: isWide ? wideAddress(scene) : extent.offset };
}

/** Code that runs at `ring`, as a return or a task switch demands it. */
export function installCodeAt(scene: Scene, ring: number, size: CodeSize, offsetWidth: number): FarPointer {
  const isConforming = scene.random.oneIn(4);
  const dpl = isConforming ? scene.random.between(0, ring) : ring;
  return installCode(scene, { dpl, rpl: ring, conforming: isConforming, size, offsetWidth });
}

/** Anything that DS may hold at `ring`, or a null selector. */
export function installData(scene: Scene, ring: number): number {
  const { random } = scene;
  if (random.oneIn(8)) return random.below(4);
  const kind = random.oneIn(4) ? code | readable : random.word() & writable;
  const type = codeOrData | kind | (random.word() & (accessed | expandDown | big));
  const dpl = (type & (code | conforming)) === (code | conforming) ? random.below(4) : random.between(ring, 3);
  return installSegment(scene, withDpl(type, dpl), random.between(0, dpl), anyExtent(random));
}

export function installStack(
  scene: Scene,
  ring: number,
  extent = anyExtent(scene.random),
  kind = scene.random.word() & (big | expandDown),
): number {
  const type = codeOrData | writable | kind | (scene.random.word() & accessed);
  return installSegment(scene, withDpl(type, ring), ring, extent);
}

/** A stack whose top is at `top`, with room for `bytes`: often only just, and as a flaw not quite. */
export function installStackAt(
  scene: Scene,
  ring: number,
  top: Linear,
  bytes: number,
  pointerWidth: number,
): FarPointer {
  const { random } = scene;
  if (pointerWidth > 16 && random.oneIn(3)) {
    return { selector: installStack(scene, ring, { base: 0, limit: 0xffff_ffff }, big), offset: fromLinear(top) };
  }
  const kind = random.word() & (big | expandDown);
  const wraps = (kind & (big | expandDown)) === 0 && random.oneIn(8);
  const pointer = wraps ? 0x1_0000 : random.between(0x100, 0x3fff) * 4;
  const slack = scene.breaks() ? -random.between(1, bytes) : random.pick([0, 0, 0x40]);
  const limit = kind & expandDown ? pointer - bytes - 1 - slack : pointer - 1 + slack;
  const selector = installStack(scene, ring, { base: (top - pointer) >>> 0, limit }, kind);
  const ignored = kind & big || random.oneIn(2) ? 0n : random.bits(16) << 16n;
  return { selector, offset: ignored | BigInt(pointer & 0xffff) };
}
