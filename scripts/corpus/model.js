// What the built-in emulator says of a case. It chooses and trims the corpus's cases, and never supplies a result.
import { isDeepStrictEqual } from 'node:util';
import { CaseBatch } from '../../dist/case/case-batch.js';
import { ResultBatch } from '../../dist/case/result-batch.js';
import { Emulator } from '../../dist/emulator/emulator.js';
import { toLinear } from '../../dist/machine/address.js';
import { Vector } from '../../dist/machine/faults.js';
import { isSurelyUnmapped } from '../../dist/machine/guard-zones.js';
import { RFLAGS_SLOT, RIP_SLOT } from '../../dist/machine/state.js';
import { NT } from '../../dist/machine/status-bits.js';
import { Model } from '../../dist/oracle/compare/model.js';

const emulator = new Emulator();
const model = new Model();
const results = new ResultBatch();

export function useProfile(profile) {
  emulator.cpu.choices.profile = profile;
  model.profile = profile;
}

export function emulateRange(cases, start, end) {
  results.clear();
  for (let index = start; index < end; index++) emulator.run(cases, index, results);
}

export function outcomeOf(setup) {
  emulateRange(CaseBatch.of([setup]), 0, 1);
  return results.outcomeOf(0);
}

export const hasOutcome = (setup, outcome) => isDeepStrictEqual(outcomeOf(setup), outcome);

function isDefinite(setup, { outcome, unpredictable }) {
  if (outcome.kind !== 'ran' || unpredictable !== undefined) return false;
  const { slots } = setup.state;
  // Some hypervisors lose NT when they interrupt a process.
  if ((slots[RFLAGS_SLOT] | (outcome.registers.get(RFLAGS_SLOT) ?? 0n)) & BigInt(NT)) return false;
  const rip = slots[RIP_SLOT] ^ (outcome.registers.get(RIP_SLOT) ?? 0n);
  return isSurelyUnmapped(toLinear(outcome.fault?.vector === Vector.PF ? outcome.fault.address : rip));
}

/** Whether every outcome that either vendor allows can be compared, whatever process the case runs in. */
export function isPortable(setup) {
  const allowed = model.all(CaseBatch.of([setup]), 0, true);
  return allowed?.every((one) => isDefinite(setup, one)) ?? false;
}
