import type { Linear } from './address.js';
import { CODE_ADDRESS, DATA_ADDRESS } from './modes.js';

const ZONE_RADIUS = 0x100_0000;
const CENTRES = [CODE_ADDRESS, DATA_ADDRESS, 2 ** 32, 2 ** 32 + DATA_ADDRESS];

/** Whether nothing but a case's own pages can lie at an address in a process, whatever emulator runs that. */
export function isSurelyUnmapped(address: Linear): boolean {
  return address < 0x1_0000 || CENTRES.some((centre) => Math.abs(address - centre) < ZONE_RADIUS);
}
