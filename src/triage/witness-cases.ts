// Picks the cases that witnesses are given. They never change, so neither does a finding's id.
import { CaseBatch } from '../case/case-batch.js';
import { CaseGenerator } from '../generators/case-generator.js';
import type { Form } from '../isa/form.js';
import { Vector } from '../machine/faults.js';
import type { Mode } from '../machine/modes.js';
import { Subject } from './subject.js';
import { TRAITS } from './traits/index.js';
import { isSpelling, type Trait, UNUSUAL } from './traits/trait.js';

const SEED = 86;
/** How many cases are looked through for each that is wanted, and before a condition is taken to be out of reach. */
const SEARCHED = { perCase: 60, spelling: 1500, other: 400, fewForms: 150 };

/** What the cases must have. Whatever else is unusual, they must not. */
export interface Condition {
  readonly need?: Trait;
  /** The exception that they must end in, or null for none. Undefined if any ending will do. */
  readonly vector?: number | null;
}

/** A trait that is taken away earlier would hide the one in question, or be mistaken for it. */
function distractionsFrom({ need, vector }: Condition): Trait[] {
  if (need) return TRAITS.slice(0, TRAITS.indexOf(need)).filter(({ rarity }) => rarity >= UNUSUAL);
  if (vector === Vector.PF) return TRAITS.filter((trait) => isSpelling(trait) && trait.rarity >= UNUSUAL);
  return TRAITS.filter(({ rarity, kind }) => rarity >= UNUSUAL || kind === 'address');
}

const meets = (subject: Subject, { need, vector }: Condition): boolean =>
  (need?.has(subject) ?? true) && (vector === undefined || (subject.vector ?? null) === vector);

const FEW_FORMS = 40;

function patienceFor({ need, vector }: Condition, forms: readonly Form[]): number {
  if (need && isSpelling(need)) return SEARCHED.spelling;
  return forms.length <= FEW_FORMS && need?.kind === 'value' && !vector ? SEARCHED.fewForms : SEARCHED.other;
}

export function witnessCases(
  mode: Mode,
  forms: readonly Form[],
  isPrivileged: boolean,
  condition: Condition,
  wanted: number,
): Subject[] {
  const generator = new CaseGenerator(mode, forms, isPrivileged);
  const distractions = distractionsFrom(condition);
  const batch = new CaseBatch();
  const found: Subject[] = [];
  const patience = patienceFor(condition, forms);
  for (
    let index = 0;
    found.length < wanted && index < (found.length > 0 ? wanted * SEARCHED.perCase : patience);
    index++
  ) {
    batch.clear();
    generator.generate(SEED, index, batch);
    const subject = new Subject(batch.setupOf(0));
    if (subject.pieces.length > 1 || !meets(subject, condition)) continue;
    if (!distractions.some((trait) => trait.has(subject))) found.push(subject);
  }
  return found;
}
