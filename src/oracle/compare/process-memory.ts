// In a process, an address that a case expects to be unmapped may hold the harness, or the emulator that runs it.
import { type CaseBatch, CaseWord } from '../../case/case-batch.js';
import type { Outcome } from '../../case/outcome.js';
import { toLinear } from '../../machine/address.js';
import { Vector } from '../../machine/faults.js';
import { isSurelyUnmapped } from '../../machine/guard-zones.js';
import { fromWords, RIP_SLOT } from '../../machine/state.js';
import type { Traits } from '../engine.js';

export const REACHES_HARNESS = 'it reaches an address where the harness or its emulator may lie';

/** Whether a case with this outcome may meet something that is not its own, on any of `sides`. */
export function mayReachHarness(cases: CaseBatch, index: number, outcome: Outcome, sides: readonly Traits[]): boolean {
  const processes = sides.filter((side) => side.inProcess);
  if (outcome.kind !== 'ran' || processes.length === 0) return false;
  const isPageFault = outcome.fault?.vector === Vector.PF;
  if (!isPageFault && cases.field(index, CaseWord.regionCount) > 0) return false;
  const start = fromWords(
    cases.field(index, CaseWord.core + RIP_SLOT * 2),
    cases.field(index, CaseWord.core + RIP_SLOT * 2 + 1),
  );
  const reached = toLinear(
    isPageFault ? (outcome.fault?.address ?? 0n) : start ^ (outcome.registers.get(RIP_SLOT) ?? 0n),
  );
  // The native 64-bit harness lies at a random address far up. The 32-bit one, and an emulator, may lie anywhere.
  const liesHigh = processes.every((side) => side.hardware) && cases.modeOf(index).codeSize === 64;
  return !isSurelyUnmapped(reached) && !(liesHigh && reached < 2 ** 46);
}
