// What a C reproducer must set up before it runs its case.

import { registerDiffers } from '../../case/canonical.js';
import { codeAddressOf, extraRegionsOf, type MemoryRun, mergeRuns, type Setup } from '../../case/setup.js';
import { PAGE_SIZE, pageOf } from '../../machine/address.js';
import { Access, type Region } from '../../machine/modes.js';
import { REGISTERS, type Register } from '../../machine/registers.js';

export function userRegionsOf(setup: Setup): Region[] {
  return [...setup.mode.regions.filter(({ access }) => !(access & Access.supervisor)), ...extraRegionsOf(setup)];
}

export function protectionOf({ access }: Region, prefix: string): string {
  const names = Object.entries({ READ: Access.read, WRITE: Access.write, EXEC: Access.execute }).filter(
    ([, bit]) => access & bit,
  );
  return names.map(([name]) => prefix + name).join(' | ') || `${prefix}NONE`;
}

/** The code, less any that hangs over the end of its page into nothing. */
function mappedCode(setup: Setup): Uint8Array {
  const start = codeAddressOf(setup.mode, setup.state);
  const isMapped = (address: number): boolean =>
    userRegionsOf(setup).some((region) => address >= region.address && address < region.address + region.size);
  return isMapped(start + setup.code.length - 1)
    ? setup.code
    : setup.code.subarray(0, pageOf(start) + PAGE_SIZE - start);
}

export function storesOf(setup: Setup): MemoryRun[] {
  return [...mergeRuns(setup.memory), { address: codeAddressOf(setup.mode, setup.state), bytes: mappedCode(setup) }];
}

/** The registers that the case gives, and those in `always`, which the program would not start with. */
export function registersToSet({ state, mode }: Setup, always: readonly string[]): Register[] {
  return REGISTERS.filter(
    (register) => always.includes(register.name) || registerDiffers(register, state, mode.defaults),
  );
}
