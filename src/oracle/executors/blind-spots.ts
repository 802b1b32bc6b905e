import type { Form } from '../../isa/form.js';
import { CS, DS, ES, Offset, SS, STATE_SLOTS, selectorOffset } from '../../machine/state.js';
import type { BlindSpot } from '../engine.js';

export const ALL_BITS = 0xffff_ffff_ffff_ffffn;

export function wholeSlots(first: number, end: number): Map<number, bigint> {
  return new Map(Array.from({ length: end - first }, (_, index) => [first + index, ALL_BITS]));
}

function privilegedSlots(): Map<number, bigint> {
  const slots = wholeSlots(Offset.segments / 8, STATE_SLOTS);
  for (let segment = 0; segment < 6; segment++) {
    if (segment !== CS && segment !== SS) slots.set(selectorOffset(segment) / 8, ALL_BITS ^ 0xffffn);
  }
  return slots;
}

export const PRIVILEGED_STATE: BlindSpot = {
  what: 'descriptor caches and system registers',
  slots: privilegedSlots(),
  goesWithoutSaying: true,
};
export const ERROR_CODES: BlindSpot = { what: 'error codes', errorCode: true };

/** An emulator may load them as it delivers the signal that ends a case, as QEMU does. */
export const DATA_SELECTORS: BlindSpot = {
  what: 'the ES and DS selectors',
  slots: new Map([ES, DS].map((segment) => [selectorOffset(segment) / 8, ALL_BITS])),
};

/** For an emulator of a process, which makes up a descriptor table of its own. */
export const withoutLinuxDescriptors = (form: Form): string | undefined =>
  form.family === 'selector-test' ? "does not have Linux's descriptor table" : undefined;
