import type { Setup } from '../../case/setup.js';
import { Subject } from '../subject.js';
import { ADDRESS_TRAITS } from './address.js';
import { CONTROL_TRAITS, EXCEPTION_TRAITS } from './control.js';
import { ENCODING_TRAITS } from './encoding.js';
import { COMPRESSED_DISPLACEMENT, DECORATION_TRAITS } from './evex.js';
import { OPERAND_TRAITS } from './operands.js';
import { CODE_BEYOND_LIMIT, PLACEMENT_TRAITS } from './placement.js';
import { SYSTEM_TRAITS } from './system.js';
import type { Trait } from './trait.js';
import { VALUE_TRAITS } from './values.js';
import { WRAP_TRAITS } from './wraps.js';

/** In the order in which they are taken away: from the outside of an instruction inwards. */
export const TRAITS: readonly Trait[] = [
  ...ENCODING_TRAITS,
  CODE_BEYOND_LIMIT,
  ...SYSTEM_TRAITS,
  ...EXCEPTION_TRAITS,
  COMPRESSED_DISPLACEMENT,
  ...WRAP_TRAITS,
  ...ADDRESS_TRAITS,
  ...PLACEMENT_TRAITS,
  ...DECORATION_TRAITS,
  ...CONTROL_TRAITS,
  ...VALUE_TRAITS,
  ...OPERAND_TRAITS,
];

const BY_NAME = new Map(TRAITS.map((trait) => [trait.name, trait]));

/** Undefined for a need that is no trait, as a sequence's is. */
export const traitNamed = (name: string): Trait | undefined => BY_NAME.get(name);

export const traitsOf = (subject: Subject): Trait[] => TRAITS.filter((trait) => trait.has(subject));

/** The cases that are really without the trait, and still one instruction. */
export function withoutTrait(subject: Subject, trait: Trait): Subject[] {
  return trait
    .without(subject)
    .flatMap((setup: Setup | undefined) => (setup ? [new Subject(setup)] : []))
    .filter((plainer) => plainer.pieces.length === subject.pieces.length && !trait.has(plainer))
    .filter((plainer) => !plainer.loops || subject.loops);
}
