// The segment registers of a draft, outside 64-bit mode.
import type { Linear } from '../../machine/address.js';
import { CODE_ADDRESS, DATA_ADDRESS } from '../../machine/modes.js';
import { attributesOffset, baseOffset, limitOffset, selectorOffset } from '../../machine/state.js';
import { Attribute } from '../../machine/system-registers.js';
import type { Draft } from '../draft.js';

export const CODE_PARAGRAPH = 0x1000;
export const DATA_PARAGRAPH = 0x2000;

export const codePageOf = ({ mode }: Draft): Linear => (mode.usesDescriptors ? CODE_ADDRESS : CODE_PARAGRAPH * 16);
/** The first of the mode's two writable pages, which a read-only one follows. */
export const dataAddressOf = ({ mode }: Draft): Linear => (mode.usesDescriptors ? DATA_ADDRESS : DATA_PARAGRAPH * 16);

export const attributesOf = (draft: Draft, segment: number): number =>
  draft.state.view.getUint16(attributesOffset(segment), true);

export function baseOf({ mode, state }: Draft, segment: number): number {
  return mode.usesDescriptors
    ? state.view.getUint32(baseOffset(segment), true)
    : state.view.getUint16(selectorOffset(segment), true) * 16;
}

function expandsDown(draft: Draft, segment: number): boolean {
  return (attributesOf(draft, segment) & (Attribute.code | Attribute.expandDown)) === Attribute.expandDown;
}

export function firstOffsetOf(draft: Draft, segment: number): number {
  return expandsDown(draft, segment) ? draft.state.view.getUint32(limitOffset(segment), true) + 1 : 0;
}

export function lastOffsetOf(draft: Draft, segment: number): number {
  if (!expandsDown(draft, segment)) return draft.state.view.getUint32(limitOffset(segment), true);
  return attributesOf(draft, segment) & Attribute.big ? 0xffff_ffff : 0xffff;
}

export function setSelector(draft: Draft, segment: number, selector: number): void {
  draft.state.view.setUint16(selectorOffset(segment), selector, true);
}

/** A limit above 1 MiB is rounded up to the end of its page, as a descriptor would hold it. */
export function setDescriptor(draft: Draft, segment: number, base: number, limit: number, attributes: number): void {
  const { view } = draft.state;
  const granular = limit > 0xf_ffff;
  view.setUint32(baseOffset(segment), base, true);
  view.setUint32(limitOffset(segment), granular ? limit | 0xfff : limit, true);
  const others = attributes & ~Attribute.granular;
  view.setUint16(attributesOffset(segment), granular ? others | Attribute.granular : others, true);
}
