import { MAX_LENGTH } from '../isa/instruction.js';
import type { Linear } from '../machine/address.js';
import { Access } from '../machine/modes.js';
import type { Cpu } from './cpu.js';
import { generalProtection, invalidOpcode } from './exceptions.js';
import { longestReading } from './invalid-length.js';

const BNDMOV_STORE = 0x1b;

/** Whether this is one of the hints that Intel processors may run in spite of a LOCK prefix. */
export function overlooksLock({ instruction: { form, registers, usesMemory }, choices }: Cpu): boolean {
  const isPrefetchw = form.stem === 'prefetchw' || (form.operation === 'prefetch-register' && registers[1] % 8 === 1);
  const isBoundsStore = form.operation === 'bounds-hint' && form.opcode === BNDMOV_STORE && usesMemory;
  const rule = isPrefetchw ? 'lock-prefetchw' : 'lock-bounds-store';
  return (isPrefetchw || isBoundsStore) && choices.isIntel(rule) && choices.either(rule);
}

/**
 * For an instruction that calls for #UD, raises the other faults that may come instead. A processor can reject it
 * before fetching all of it, and where its length is not defined it can fetch more than the decoder did.
 * `complete` says that the decoder had all of it, and `belowLimit` how many bytes the code segment has left.
 */
export function raiseRivalFault(cpu: Cpu, address: Linear, belowLimit: number, complete: boolean): void {
  const { decoder, choices, instruction } = cpu;
  if (!complete && choices.either('invalid-before-fetched')) throw invalidOpcode();
  // Intel processors are reported to check privilege before they refuse a LOCK prefix.
  const needsPrivilege = complete && cpu.context.cpl > 0 && instruction.form.privileged;
  if (
    needsPrivilege &&
    !decoder.lengthIsOpen &&
    choices.isIntel('lock-privileged') &&
    choices.either('lock-privileged')
  )
    throw generalProtection();
  if (!decoder.lengthIsOpen) return;
  const longest = longestReading(cpu, address);
  const pageFault = cpu.paging.faultOf(address, Math.min(longest, MAX_LENGTH + 1, belowLimit), Access.execute);
  if (pageFault && choices.either('invalid-length')) throw pageFault;
  if (longest > Math.min(belowLimit, MAX_LENGTH) && choices.either('invalid-length')) throw generalProtection();
}
