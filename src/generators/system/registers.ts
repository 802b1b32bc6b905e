// The system registers of a draft.
import { RAX, RDX } from '../../machine/state.js';
import { Cr4, SystemOffset } from '../../machine/system-registers.js';
import type { Draft } from '../draft.js';
import type { Scene } from './scene.js';

export const systemValue = (draft: Draft, name: keyof typeof SystemOffset): bigint =>
  draft.state.slots[SystemOffset[name] >> 3];

export function setSystemValue(draft: Draft, name: keyof typeof SystemOffset, value: bigint): void {
  draft.state.slots[SystemOffset[name] >> 3] = value;
}

export function setEdxEax(draft: Draft, value: bigint): void {
  draft.setRegister(RAX, 32, value);
  draft.setRegister(RDX, 32, value >> 32n);
}

export function flipBits(draft: Draft, register: keyof typeof SystemOffset, bits: number): void {
  draft.state.words[SystemOffset[register] >> 2] ^= bits;
}

export function sometimesHideFromUsers({ draft, random }: Scene): void {
  if (random.oneIn(4)) flipBits(draft, 'cr4', Cr4.UMIP);
}
