// Where an instruction lies. These are taken away first, since losing a prefix changes whether the code fits.

import { BEYOND_CODE_LIMIT } from '../../emulator/grounds.js';
import { MAX_LENGTH } from '../../isa/instruction.js';
import { PAGE_SIZE } from '../../machine/address.js';
import { CS, limitOffset, RIP_SLOT } from '../../machine/state.js';
import type { Sighting } from '../observer.js';
import { withRip } from '../recode.js';
import type { Subject } from '../subject.js';
import { ANY, isWrongEnding, MISSING_FAULT } from '../symptom.js';
import { CODE_ABOVE_ONE_MIB } from './only-8086.js';
import { type Trait, withoutTrait } from './trait.js';

/** The vector of an instruction's own exception, if the target has raised that where fetching it should have faulted. */
export function faultBeforeFetch({ subject, verdict: { actual }, symptom }: Sighting, need: Trait): number | undefined {
  const raised = actual.kind === 'ran' ? actual.fault?.vector : undefined;
  if (!CODE_PLACES.includes(need) || !isWrongEnding(symptom.name) || subject.vector === undefined) return undefined;
  return withoutTrait(subject, need).some((whole) => whole.vector === raised) ? raised : undefined;
}

function codeAtEnd(name: string, rarity: number, has: (subject: Subject) => boolean): Trait {
  const place: Trait = {
    name,
    kind: 'encoding',
    rarity,
    has,
    deed: 'go wrong',
    without: ({ setup }) => [withRip(setup, setup.mode.defaults.slots[RIP_SLOT])],
    // The order of the decoder's checks is no one instruction's, but too few cases show it for witnesses to.
    ofAll(sighting, isNeeded) {
      const { subject, symptom } = sighting;
      if (isNeeded && faultBeforeFetch(sighting, place) !== undefined) return symptom.name;
      // Nor is the fetching of bytes that wrap around, which shows only where those bytes matter.
      const wraps = subject.walk.wraps.has('code offset') && !subject.form?.branch;
      return isNeeded && wraps && symptom.severity !== 'crash' ? ANY : undefined;
    },
  };
  return place;
}

export const CODE_PLACES: readonly Trait[] = [
  CODE_ABOVE_ONE_MIB,
  codeAtEnd('code at the end of a page', 4, ({ setup: { mode, state } }) => {
    const offset = Number(state.slots[RIP_SLOT] - mode.defaults.slots[RIP_SLOT]);
    return mode.codeSize !== 16 && offset > PAGE_SIZE - 2 * MAX_LENGTH && offset < PAGE_SIZE;
  }),
  codeAtEnd('code at the end of its segment', 5, ({ setup: { mode, state } }) => {
    const limit = state.view.getUint32(limitOffset(CS), true);
    return mode.codeSize === 16 && state.words[RIP_SLOT * 2] > limit - 2 * MAX_LENGTH;
  }),
];

const CODE_BEYOND_LIMIT: Trait = {
  name: BEYOND_CODE_LIMIT,
  kind: 'placement',
  rarity: 5,
  isAssumed: true,
  has: (subject) => subject.setup.mode.codeSize !== 64 && subject.walk.ground === BEYOND_CODE_LIMIT,
  without: () => [],
  // What may not even be fetched cannot be one instruction's bug.
  ofAll: ({ symptom }) => (isWrongEnding(symptom.name) ? MISSING_FAULT : undefined),
};

export const FETCH_TRAITS: readonly Trait[] = [...CODE_PLACES, CODE_BEYOND_LIMIT];
