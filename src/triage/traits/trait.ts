import type { Setup } from '../../case/setup.js';
import type { Form } from '../../isa/form.js';
import type { Sighting } from '../observer.js';
import { Subject } from '../subject.js';

/**
 * Taking away one of the first four kinds leaves what the instruction computes as it was, so a difference that
 * goes with it is surely its doing. Taking away a `value` changes the sum, and may end a difference by chance.
 */
export type TraitKind = 'encoding' | 'address' | 'placement' | 'context' | 'value';

/** Something that a case may have, and that a plainer case would not. One that a difference cannot do without is a need. */
export interface Trait {
  /** It follows "with" in a title. It is part of ids too, so rewording it renames findings. */
  readonly name: string;
  readonly kind: TraitKind;
  /** How seldom compiled code has it: from 0, all the time, to 6, never. */
  readonly rarity: number;
  has(subject: Subject): boolean;
  /** Ways to do without it, best first. None if there is no way in this case. */
  without(subject: Subject): readonly (Setup | undefined)[];
  /** No case can do without it and still be the same, so it is taken for the reason why one ends wrongly. */
  readonly isAssumed?: boolean;
  /** A case is odder without it, so one that shows the symptom too does not replace this one. */
  readonly isPlainest?: boolean;
  /** It leads through much other code, so it is assumed for any symptom, and each symptom may be another bug. */
  readonly isRoute?: boolean;
  /** For a symptom that can lie in no one instruction: the name of its cause, which then needs no witnesses. */
  ofAll?(sighting: Sighting, isNeeded: boolean): string | undefined;
  /** The control bits that it lies in, as `--ignore` names them. */
  readonly bits?: readonly string[];
  /** It only decides which way a result is rounded, so any small error may come and go with it. */
  readonly isRounding?: boolean;
  /** Only an EVEX form can have it. */
  readonly isOfEvex?: boolean;
  /** Only an executor that runs privileged cases can be given it. */
  readonly isOfSystem?: boolean;
  /** False for a form that no case gives this trait. */
  mayHave?(form: Form): boolean;
  /** What a title says of instructions that go wrong with it in many ways, where its kind does not tell. */
  readonly deed?: string;
  /** A closer phrase than `name` for this case. */
  describe?(subject: Subject): string;
}

/** It is only a way of writing an instruction down. */
export const isSpelling = ({ kind }: Trait): boolean => kind === 'encoding' || kind === 'address';

/** A need that most cases have, or that changes their values, would let unrelated bugs add up in a sample of all. */
export const isTelling = ({ kind, rarity }: Trait): boolean => kind !== 'value' || rarity >= 2;

/** From this rarity on, a trait may well bring bugs of its own into any case. */
export const UNUSUAL = 3;
/** From this rarity on, ordinary programs do not have it. */
export const EXOTIC = 5;

/** The cases that are really without the trait, and still one instruction. */
export function withoutTrait(subject: Subject, trait: Trait): Subject[] {
  return trait
    .without(subject)
    .flatMap((setup: Setup | undefined) => (setup ? [new Subject(setup)] : []))
    .filter((plainer) => plainer.pieces.length === subject.pieces.length && !trait.has(plainer))
    .filter((plainer) => !plainer.loops || subject.loops);
}
