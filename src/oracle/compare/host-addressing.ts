// The emulator models 48-bit addresses and plain paging. A host's kernel may have switched on more.

import type { Outcome } from '../../case/outcome.js';
import { isCanonical } from '../../machine/address.js';
import { Vector } from '../../machine/faults.js';
import type { Traits } from '../engine.js';

const UPPER_HALF = 1n << 63n;

const pageFaultAddress = (outcome: Outcome): bigint | undefined =>
  outcome.kind === 'ran' && outcome.fault?.vector === Vector.PF ? outcome.fault.address : undefined;

/** Why this outcome of a process on a real processor says nothing of the other side, if it shows such a feature. */
export function hostAddressingReason(
  host: Traits,
  outcome: Outcome,
  allowed: readonly { readonly outcome: Outcome }[],
): string | undefined {
  if (!host.hardware || !host.inProcess || outcome.kind !== 'ran') return undefined;
  if (!isCanonical(pageFaultAddress(outcome) ?? 0n)) return 'this host has 57-bit addresses';
  // Intel's linear-address-space separation refuses the upper half before any page is looked at.
  const isRefused = outcome.fault?.vector === Vector.GP || outcome.fault?.vector === Vector.SS;
  if (!isRefused || !host.cpu?.startsWith('GenuineIntel')) return undefined;
  const reachesUpperHalf = allowed.some((one) => (pageFaultAddress(one.outcome) ?? 0n) >= UPPER_HALF);
  return reachesUpperHalf ? 'this host may keep a process out of the upper half of the address space' : undefined;
}
