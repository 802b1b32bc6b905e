// How near a result comes to the outcomes that the architecture allows.
import type { RaisedFault, Ran } from '../../case/outcome.js';
import { Offset, RFLAGS_SLOT, X87_CONTROL_SLOT } from '../../machine/state.js';
import { type Difference, isEmpty } from './difference.js';
import type { Allowed } from './model.js';

/** The defined bits in which two results of the case at hand differ. */
export type Compare = (one: Ran, other: Ran, allowed: Allowed) => Difference;

export interface Fit {
  readonly allowed: Allowed;
  /** From that outcome, as far as it is predictable. */
  readonly difference: Difference;
}

/** In these, each bit stands for itself. */
const STATUS_SLOTS = [RFLAGS_SLOT, X87_CONTROL_SLOT, Offset.mxcsr / 8];

const noDifference = (): Difference => ({ registers: new Map(), memory: new Map(), fault: false });

export const isPredictable = ({ outcome, unpredictable }: Allowed): boolean =>
  outcome.kind === 'ran' && unpredictable === undefined;

/** The part of a difference that lies where even an unpredictable outcome is defined. */
export function predictablePart(difference: Difference, allowed: Allowed): Difference {
  if (isPredictable(allowed)) return difference;
  const { touched, outcome } = allowed;
  if (touched === undefined || outcome.kind !== 'ran') return noDifference();
  return {
    registers: new Map([...difference.registers].filter(([slot]) => !touched.slots.has(slot))),
    memory: touched.usesMemory ? new Map() : difference.memory,
    fault: false,
  };
}

function bitsIn(changes: Map<number, bigint>): number {
  let count = 0;
  for (const bits of changes.values()) count += bits.toString(2).replaceAll('0', '').length;
  return count;
}

/** An allowed outcome's fault, if a result raises that exception too, though perhaps with another address or code. */
export function faultLike({ fault }: Ran, { outcome }: Allowed): RaisedFault | undefined {
  return outcome.kind === 'ran' && fault && outcome.fault?.vector === fault.vector ? outcome.fault : undefined;
}

/**
 * The exception counts for most, then its details, then wrong places, and wrong bits settle a tie.
 * An outcome that says little is never the better fit.
 */
function distanceOf(result: Ran, { allowed, difference: { registers, memory, fault } }: Fit): number {
  const bits = bitsIn(registers) + bitsIn(memory) + (isPredictable(allowed) ? 0 : 0.5);
  const ending = faultLike(result, allowed) ? 1e6 : 2e6;
  return (fault ? ending : 0) + registers.size + memory.size + bits / 1e4;
}

function fitOf(result: Ran, allowed: Allowed, compare: Compare): Fit {
  if (allowed.outcome.kind !== 'ran') return { allowed, difference: noDifference() };
  return { allowed, difference: predictablePart(compare(allowed.outcome, result, allowed), allowed) };
}

/** `outcomes` must not be empty. */
export function nearestFit(result: Ran, outcomes: readonly Allowed[], compare: Compare): Fit {
  const fits = outcomes.map((allowed) => fitOf(result, allowed, compare));
  if (fits.length === 1) return fits[0];
  const distances = fits.map((fit) => distanceOf(result, fit));
  return fits[distances.indexOf(Math.min(...distances))];
}

/** Whether the result is that outcome, and not merely one of which nothing can be said. */
export const isExact = ({ allowed, difference }: Fit): boolean => isPredictable(allowed) && isEmpty(difference);

/** Where both have a place but none of its bits in common, the value there is still wrong as a whole. */
function sharedBits(one: Map<number, bigint>, other: Map<number, bigint>): Map<number, bigint> {
  const shared = new Map<number, bigint>();
  for (const [key, bits] of one) {
    const otherBits = other.get(key);
    if (otherBits === undefined) continue;
    if ((bits & otherBits) !== 0n) shared.set(key, bits & otherBits);
    else if (!STATUS_SLOTS.includes(key)) shared.set(key, bits);
  }
  return shared;
}

/** What is wrong in both ways of looking at a result. */
export function commonPart(one: Difference, other: Difference): Difference {
  return {
    registers: sharedBits(one.registers, other.registers),
    memory: sharedBits(one.memory, other.memory),
    fault: one.fault && other.fault,
  };
}
