// Picks the cases that witnesses are given. They never change, so neither does a finding's id.

import { CaseBatch } from '../case/case-batch.js';
import { Unmodelled } from '../case/unmodelled.js';
import { Emulator } from '../emulator/emulator.js';
import { Exception } from '../emulator/exceptions.js';
import { CaseGenerator, SINGLE_INSTRUCTIONS } from '../generators/case-generator.js';
import { nicheFeatureOf } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { Vector } from '../machine/faults.js';
import type { Mode } from '../machine/modes.js';
import { State } from '../machine/state.js';
import { Subject } from './subject.js';
import { ADDRESS_TRAITS } from './traits/address.js';
import { COUNT_TRAITS } from './traits/counts.js';
import { TRAITS } from './traits/index.js';
import { OPERAND_TRAITS } from './traits/operands.js';
import { MISALIGNED } from './traits/placement.js';
import { isSpelling, isTelling, type Trait, UNUSUAL, withoutTrait } from './traits/trait.js';

const SEED = 86;
/** How many cases are looked through for each that is wanted, and before a condition is taken to be out of reach. */
const SEARCHED = { perCase: 60, rare: 1500, other: 400, fewForms: 150 };

/** What the cases must have. Whatever else is unusual, they must not. */
export interface Condition {
  readonly need?: Trait;
  /** The exception that they must end in, or null for none. Undefined if any ending will do. */
  readonly vector?: number | null;
  /** Something that they must do. Special values are then welcome. */
  readonly due?: Pick<Trait, 'name' | 'has'>;
  /** They keep their mode's privilege level, even where both sides could set another. */
  readonly isUnprivileged?: boolean;
}

/** These are not unusual, but so many cases have them that their bugs would pass for those of any case. */
const FREQUENT: readonly Trait[] = [MISALIGNED, ...COUNT_TRAITS];
const mayBringBugs = (trait: Trait): boolean => trait.rarity >= UNUSUAL || FREQUENT.includes(trait);

/** A trait that is taken away earlier would hide the one in question, or be mistaken for it. */
function distractionsFrom({ need, vector, due }: Condition): Trait[] {
  if (due) return TRAITS.filter((trait) => mayBringBugs(trait) && (trait.kind !== 'value' || trait.bits));
  // Taking away a common need, such as a memory operand, also takes away the parts of an address, and their bugs.
  const isTakenAlong = (trait: Trait): boolean => trait.kind === 'address' && need !== undefined && !isTelling(need);
  if (need) return TRAITS.slice(0, TRAITS.indexOf(need)).filter((trait) => mayBringBugs(trait) || isTakenAlong(trait));
  // Nearly every #UD of a valid instruction comes from the way that it is spelt.
  if (vector === Vector.UD) return [];
  if (typeof vector === 'number') return TRAITS.filter((trait) => isSpelling(trait) && mayBringBugs(trait));
  return TRAITS.filter((trait) => mayBringBugs(trait) || trait.kind === 'address');
}

/** It is cheaper not to make a case than to throw it away. */
function withoutDistractions(
  { names, cpu }: Unmodelled,
  distractions: readonly Trait[],
  { need, vector }: Condition,
): Unmodelled {
  const bits = distractions.flatMap((trait) => trait.bits ?? []);
  const wantsOddEncodings = need?.kind === 'encoding' || vector === Vector.UD;
  return new Unmodelled([...names, ...bits, ...(wantsOddEncodings ? [] : ['odd-encodings'])], cpu);
}

const emulator = new Emulator();
const candidate = new CaseBatch();
const candidateState = new State();

function vectorOf(batch: CaseBatch): number | null {
  const ending = emulator.follow(batch, 0);
  return ending instanceof Exception ? ending.vector : null;
}

/** Few cases pass, so the checks that turn most away for the least work come first. */
function meets(batch: CaseBatch, { need, due, vector }: Condition, distractions: readonly Trait[]): boolean {
  if (typeof vector === 'number' && vectorOf(batch) !== vector) return false;
  const subject = new Subject(batch.setupOf(0, candidateState));
  if (subject.pieces.length > 1 || (need ?? due)?.has(subject) === false) return false;
  if (distractions.some((trait) => trait.has(subject))) return false;
  return vector !== null || subject.vector === undefined;
}

/** A witness has these too often to be searched for without them, but they can be taken away. */
const REGISTER_CHOICES = OPERAND_TRAITS.filter(({ kind, isAssumed }) => kind === 'context' && !isAssumed);

const comesBefore = (one: Trait, other: Trait): boolean => TRAITS.indexOf(one) < TRAITS.indexOf(other);

/**
 * A witness that has gone wrong may have met a bug of its own, which needs some register or address. This is the same case
 * without those. Undefined if it then loses `need` too, as SPL is also the stack pointer.
 */
export function withPlainOperands(witness: Subject, need?: Trait): Subject | undefined {
  let plainest = witness;
  // Whatever else is taken from an address, its base becomes a plain one.
  const addressParts = need && need.kind !== 'encoding' ? ADDRESS_TRAITS.filter((part) => comesBefore(part, need)) : [];
  for (const trait of [...addressParts, ...REGISTER_CHOICES]) {
    if (trait === need || trait.isOfEvex || !trait.has(plainest)) continue;
    const plainer = withoutTrait(plainest, trait).find(({ vector }) => vector === witness.vector);
    if (plainer && need?.has(plainer) !== false) plainest = plainer;
    else if (plainer && need && comesBefore(trait, need)) return undefined;
  }
  return plainest;
}

const FEW_FORMS = 40;

function patienceFor({ need, vector }: Condition, forms: readonly Form[]): number {
  if (need ? isSpelling(need) || need.isOfSystem : vector === Vector.GP) return SEARCHED.rare;
  return forms.length <= FEW_FORMS && need?.kind === 'value' && !vector ? SEARCHED.fewForms : SEARCHED.other;
}

/** Niche extensions speak only where nothing else can, so that a bug has one id whether or not a target has them. */
function fittestOf(forms: readonly Form[], { need }: Condition): readonly Form[] {
  const fittest = forms.filter((form) => (need?.isOfEvex ? need.mayHave?.(form) : !nicheFeatureOf(form)));
  return fittest.length > 0 ? fittest : forms;
}

export function witnessCases(
  mode: Mode,
  candidates: readonly Form[],
  isPrivileged: boolean,
  unmodelled: Unmodelled,
  condition: Condition,
  wanted: number,
): Subject[] {
  const { need } = condition;
  const forms = fittestOf(candidates, condition);
  if (need?.mayHave && !forms.some(need.mayHave)) return [];
  const distractions = distractionsFrom(condition);
  const generator = new CaseGenerator(
    mode,
    forms,
    isPrivileged,
    SINGLE_INSTRUCTIONS,
    withoutDistractions(unmodelled, distractions, condition),
  );
  const found: Subject[] = [];
  const patience = patienceFor(condition, forms);
  const isSearching = (index: number): boolean =>
    found.length < wanted && index < (found.length > 0 ? wanted * SEARCHED.perCase : patience);
  for (let index = 0; isSearching(index); index++) {
    candidate.clear();
    generator.generate(SEED, index, candidate);
    if (meets(candidate, condition, distractions)) found.push(new Subject(candidate.setupOf(0)));
  }
  return found;
}
