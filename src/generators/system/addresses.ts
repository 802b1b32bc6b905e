// 64-bit addresses for bases, entry points and stack pointers.
import { CODE_ADDRESS } from '../../machine/modes.js';
import type { Random } from '../random.js';
import type { Scene } from './scene.js';

/** An address of either half, of any magnitude, and never near the code. */
export function canonicalAddress(random: Random): bigint {
  if (random.oneIn(8)) return random.pick([0n, 0x7fff_ffff_f000n, 0xffff_8000_0000_0000n, 0xffff_ffff_ffff_f000n]);
  const address = random.bits(random.pick([16, 32, 47, 47]));
  const clear = address >> 16n === BigInt(CODE_ADDRESS >> 16) ? 0n : address;
  return random.oneIn(3) ? clear | 0xffff_8000_0000_0000n : clear;
}

/** It is not canonical with 57-bit addresses either. */
export const nonCanonicalAddress = (random: Random): bigint =>
  canonicalAddress(random) ^ (1n << BigInt(random.between(57, 63)));

export const wideAddress = (scene: Scene): bigint =>
  scene.breaks() ? nonCanonicalAddress(scene.random) : canonicalAddress(scene.random);
