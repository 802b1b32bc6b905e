// Selectors, descriptors, gates and task-state segments, as they lie in memory.
import { fromLinear, highWordOf, type Linear } from './address.js';
import {
  attributesOffset,
  baseOffset,
  fromWords,
  high32,
  limitOffset,
  low32,
  type State,
  selectorOffset,
} from './state.js';
import { Attribute, TableField } from './system-registers.js';

/** A selector with what a register caches of its descriptor. */
export interface Segment {
  readonly selector: number;
  readonly attributes: number;
  readonly base: Linear;
  /** In bytes, whatever the granularity. */
  readonly limit: number;
}

export interface Gate {
  readonly attributes: number;
  readonly selector: number;
  readonly offset: bigint;
  /** A call gate's count of parameters, or a 64-bit interrupt gate's index in the stack table. */
  readonly count: number;
}

export const Selector = { rpl: 3, local: 4, index: 0xfff8 } as const;
export const isNull = (selector: number): boolean => (selector & ~Selector.rpl) === 0;

/** The types of system descriptors. In long mode, the 32-bit types stand for 64-bit ones. */
export const SystemType = {
  tss16: 1,
  ldt: 2,
  busyTss16: 3,
  callGate16: 4,
  taskGate: 5,
  interruptGate16: 6,
  trapGate16: 7,
  tss: 9,
  busyTss: 11,
  callGate: 12,
  interruptGate: 14,
  trapGate: 15,
} as const;
export const TypeBit = { trap: 1, busy: 2, wide: 8 } as const;

/** With the bit that tells code and data from system descriptors, so that no segment has a `SystemType`. */
export const typeOf = (attributes: number): number => attributes & 0x1f;
export const dplOf = (attributes: number): number => (attributes >> 5) & 3;
export const withDpl = (attributes: number, dpl: number): number => (attributes & ~Attribute.dpl) | (dpl << 5);

/** Where a task-state segment of each size keeps things. `size` is that of a register's field. */
export const TSS_16 = {
  size: 2,
  ip: 0xe,
  flags: 0x10,
  registers: 0x12,
  segments: 0x22,
  segmentCount: 4,
  ldt: 0x2a,
  limit: 0x2b,
};
export const TSS_32 = {
  size: 4,
  ip: 0x20,
  flags: 0x24,
  registers: 0x28,
  segments: 0x48,
  segmentCount: 6,
  ldt: 0x60,
  limit: 0x67,
};
export type TssLayout = typeof TSS_32;
export const TssField = { link: 0, cr3: 0x1c, interruptStacks: 0x24, trap: 0x64, ioMap: 0x66 } as const;
export const tssLayoutOf = (attributes: number): TssLayout => (attributes & TypeBit.wide ? TSS_32 : TSS_16);

/** Where a ring's stack pointer lies, in a task-state segment whose stack pointers have `size` bytes. */
export const innerStackField = (ring: number, size: number): number => (size === 2 ? 2 + ring * 4 : 4 + ring * 8);

/** All sixteen bytes: only long mode's system descriptors use the upper eight. */
export function encodeSegment({ attributes, base, limit }: Segment): bigint {
  const units = attributes & Attribute.granular ? limit >>> 12 : limit;
  const high = (base & 0xff00_0000) | (units & 0xf_0000) | (attributes << 8) | ((base >> 16) & 0xff);
  return (fromWords(highWordOf(base), 0) << 64n) | fromWords((base << 16) | (units & 0xffff), high);
}

/** From the lower eight bytes. */
export function decodeSegment(selector: number, descriptor: bigint): Segment {
  const low = low32(descriptor);
  const high = high32(descriptor);
  const attributes = (high >> 8) & 0xf0ff;
  const units = (high & 0xf_0000) | (low & 0xffff);
  const base = ((high & 0xff00_0000) | ((high & 0xff) << 16) | (low >>> 16)) >>> 0;
  return { selector, attributes, base, limit: attributes & Attribute.granular ? units * 0x1000 + 0xfff : units };
}

export function encodeGate({ attributes, selector, offset, count }: Gate): bigint {
  const low = low32(offset);
  const lowerHalf = fromWords((selector << 16) | (low & 0xffff), (low & 0xffff_0000) | (attributes << 8) | count);
  return (fromWords(high32(offset), 0) << 64n) | lowerHalf;
}

/** From eight bytes or sixteen. */
export function decodeGate(descriptor: bigint): Gate {
  const low = low32(descriptor);
  const high = high32(descriptor);
  const attributes = (high >> 8) & 0xff;
  const middle = attributes & TypeBit.wide ? high & 0xffff_0000 : 0;
  const offset = fromWords(middle | (low & 0xffff), low32(descriptor >> 64n));
  return { attributes, selector: low >>> 16, offset, count: high & 0x1f };
}

export function setSegment(state: State, register: number, segment: Segment): void {
  state.view.setUint16(selectorOffset(register), segment.selector, true);
  state.view.setUint16(attributesOffset(register), segment.attributes, true);
  state.view.setUint32(limitOffset(register), segment.limit, true);
  state.slots[baseOffset(register) >> 3] = fromLinear(segment.base);
}

export function segmentIn(state: State, register: number): Segment {
  return cachedAt(state, selectorOffset(register), baseOffset(register));
}

/** `table` is a `TableOffset`. */
export function setTable(state: State, table: number, segment: Segment): void {
  state.view.setUint16(table + TableField.selector, segment.selector, true);
  state.view.setUint16(table + TableField.attributes, segment.attributes, true);
  state.view.setUint32(table + TableField.limit, segment.limit, true);
  state.slots[(table + TableField.base) >> 3] = fromLinear(segment.base);
}

export const tableIn = (state: State, table: number): Segment => cachedAt(state, table, table + TableField.base);

function cachedAt({ view }: State, offset: number, base: number): Segment {
  return {
    selector: view.getUint16(offset + TableField.selector, true),
    attributes: view.getUint16(offset + TableField.attributes, true),
    base: view.getInt32(base + 4, true) * 2 ** 32 + view.getUint32(base, true),
    limit: view.getUint32(offset + TableField.limit, true),
  };
}
