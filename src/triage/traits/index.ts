import type { Subject } from '../subject.js';
import { ADDRESS_TRAITS } from './address.js';
import { FAR_BIT_OFFSET } from './bit-offset.js';
import { CONTROL_TRAITS, EXCEPTION_DUE, EXCEPTION_TRAITS } from './control.js';
import { COUNT_TRAITS } from './counts.js';
import { ENCODING_TRAITS, TWO_BYTE_VEX } from './encoding.js';
import { COMPRESSED_DISPLACEMENT, DECORATION_TRAITS } from './evex.js';
import { FETCH_TRAITS } from './fetch.js';
import { LOADS } from './loads.js';
import { OPERAND_TRAITS } from './operands.js';
import { PLACEMENT_TRAITS } from './placement.js';
import { PROTECTION_TRAITS } from './protection.js';
import { SEGMENT_TRAITS } from './segments.js';
import { SPARE_BITS } from './spare-bits.js';
import { SYSTEM_TRAITS } from './system.js';
import type { Trait } from './trait.js';
import { VALUE_TRAITS } from './values.js';
import { WRAP_TRAITS } from './wraps.js';

/** In the order in which they are taken away: from the outside of an instruction inwards. */
export const TRAITS: readonly Trait[] = [
  ...FETCH_TRAITS,
  ...ENCODING_TRAITS,
  ...SYSTEM_TRAITS,
  ...EXCEPTION_TRAITS,
  TWO_BYTE_VEX,
  COMPRESSED_DISPLACEMENT,
  ...WRAP_TRAITS,
  ...SEGMENT_TRAITS,
  FAR_BIT_OFFSET,
  ...ADDRESS_TRAITS,
  ...PLACEMENT_TRAITS,
  ...PROTECTION_TRAITS,
  ...DECORATION_TRAITS,
  ...CONTROL_TRAITS,
  ...VALUE_TRAITS,
  SPARE_BITS,
  ...COUNT_TRAITS,
  ...OPERAND_TRAITS,
];

const BY_NAME = new Map([...TRAITS, EXCEPTION_DUE, ...LOADS.values()].map((trait) => [trait.name, trait]));

/** Undefined for a need that is no trait, as a sequence's is. */
export const traitNamed = (name: string): Trait | undefined => BY_NAME.get(name);

export const traitsOf = (subject: Subject): Trait[] => TRAITS.filter((trait) => trait.has(subject));
