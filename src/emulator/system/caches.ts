// Instructions whose work lies outside the state of a case, so that only their checks show.
import { Access } from '../../machine/modes.js';
import { RAX, RCX } from '../../machine/state.js';
import type { Cpu } from '../cpu.js';
import { generalProtection, invalidOpcode } from '../exceptions.js';
import type { Operation, Operations } from '../operation.js';
import { inEitherOrder } from '../rival-faults.js';
import { requireRing0 } from './faults.js';

/** MWAIT's one extension: an interrupt wakes it even while masked. */
const WAKE_ON_INTERRUPT = 1n;

function checkExtensions(cpu: Cpu, known: bigint): void {
  if (cpu.register(RCX, cpu.context.codeSize === 64 ? 64 : 32) & ~known) throw generalProtection();
}

const monitor: Operation = (cpu, { segment, addressSize }) => {
  if (cpu.context.cpl > 0) throw invalidOpcode();
  inEitherOrder(
    cpu,
    () => checkExtensions(cpu, 0n),
    () => cpu.bus.check(segment, cpu.register(RAX, addressSize), 1, Access.read),
  );
};

/** It goes on at once, as if woken. */
function mwait(cpu: Cpu): void {
  if (cpu.context.cpl > 0) throw invalidOpcode();
  // Not every processor has the extension.
  const wantsWake = (cpu.register(RCX, 32) & WAKE_ON_INTERRUPT) !== 0n;
  checkExtensions(cpu, wantsWake && cpu.choices.either('optional-system-feature') ? 0n : WAKE_ON_INTERRUPT);
}

export const CACHE_OPERATIONS: Operations = {
  invd: requireRing0,
  wbinvd: requireRing0,
  invlpg: requireRing0,
  monitor,
  mwait,
};
