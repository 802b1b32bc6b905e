// Finds what the cases of a cause have in common, and other cases of their instructions seldom have.

import type { Form } from '../../isa/form.js';
import { type Cause, scopeOf, traitsNeededBy } from '../cause.js';
import { formsOfStem } from '../kin.js';
import type { Subject } from '../subject.js';
import { isPartOfResult } from '../symptom.js';
import { TRAITS } from '../traits/index.js';
import { SPARE_BITS } from '../traits/spare-bits.js';
import type { Trait } from '../traits/trait.js';
import type { Circumstance } from './circumstance.js';
import { FLOAT_CIRCUMSTANCES } from './floats.js';
import { INTEGER_CIRCUMSTANCES } from './integers.js';
import { spellingCircumstancesLike } from './spelling.js';
import { WRAP_CIRCUMSTANCES } from './wraps.js';

/** Makes cases of some forms as the run does, without end. */
export type UsualCases = (forms: readonly Form[]) => Iterable<Subject>;

/** Fewer cases of a cause prove nothing. */
const LEAST_CASES = 4;
/** A case may have another bug, so one in so many need not have a circumstance. */
const CASES_FOR_EACH_MISS = 10;
/** How many usual cases with the cause's needs are wanted, and how many are looked through for them. */
const SAMPLE = { wanted: 48, searched: 192 };
/** A case has dozens of circumstances, so one of them often stays unless the odds against it are this long. */
const MOST_CHANCE = 1e-4;
/** What more of the usual cases have is hardly worth a reader's notice. */
const MOST_SHARE = 0.6;

/** Of some usual cases: how many there were, and how many had each circumstance. */
interface Sample {
  readonly size: number;
  readonly counts: ReadonlyMap<Circumstance, number>;
}

/** After Fisher's exact test: at most this is the chance that all but `misses` of `cases` have what `count` of `size` do. */
function chanceOf(cases: number, misses: number, count: number, size: number): number {
  let chance = cases ** misses;
  for (let met = 1; met <= cases - misses; met++) chance *= (count + met) / (size + met);
  return chance;
}

function candidatesFor(cause: Cause, first: Subject): Circumstance[] {
  const needs = traitsNeededBy(cause);
  // An operand that must lie in some place has all else that goes with that place.
  const isPlaced = needs.some(({ kind }) => kind === 'placement');
  // Bits that should be cleared are always set where that shows.
  const goesWithoutSaying = (trait: Trait): boolean =>
    (isPlaced && trait.kind === 'placement') || (trait === SPARE_BITS && isPartOfResult(cause.symptom));
  const traits = TRAITS.filter((trait) => !needs.includes(trait) && !goesWithoutSaying(trait));
  const ofValues = [...WRAP_CIRCUMSTANCES, ...FLOAT_CIRCUMSTANCES, ...INTEGER_CIRCUMSTANCES];
  return [...traits, ...ofValues, ...spellingCircumstancesLike(first)];
}

export class CommonCircumstances {
  /** For each that is still in the running, how many cases have lacked it. */
  private misses: Map<Circumstance, number> | undefined;
  private cases = 0;
  private readonly stems = new Set<string>();
  private sample: Sample | undefined;

  constructor(
    private readonly cause: Cause,
    private readonly usualCases: UsualCases,
  ) {}

  /** For a case of one instruction. One that only looks as if it had the cause can count against a circumstance, but not for it. */
  add(subject: Subject, isSure: boolean): void {
    if (isSure) this.cases++;
    if (isSure && subject.form) this.stems.add(subject.form.stem);
    this.misses ??= new Map(candidatesFor(this.cause, subject).map((candidate) => [candidate, 0]));
    for (const [candidate, misses] of this.misses) {
      if (candidate.has(subject)) continue;
      // The first miss may come before the cases that make up for it.
      if (misses > this.missesAllowed) this.misses.delete(candidate);
      else this.misses.set(candidate, misses + 1);
    }
  }

  /** The name of the rarest that is no chance, among those that `shown` has too. */
  rarestIn(shown: Subject): string | undefined {
    const candidates = [...(this.misses ?? [])].filter(
      ([one, misses]) => misses <= this.missesAllowed && one.has(shown),
    );
    if (this.cases < LEAST_CASES || candidates.length === 0) return undefined;
    this.sample ??= this.takeSample(shown);
    const { size, counts } = this.sample;
    const telling = candidates
      .map(([candidate, misses]) => ({ name: candidate.name, misses, count: counts.get(candidate) ?? 0 }))
      .filter(
        ({ misses, count }) => count <= size * MOST_SHARE && chanceOf(this.cases, misses, count, size) < MOST_CHANCE,
      );
    return telling.sort((one, other) => one.count - other.count || one.misses - other.misses)[0]?.name;
  }

  private get missesAllowed(): number {
    return Math.floor(this.cases / CASES_FOR_EACH_MISS);
  }

  private takeSample(shown: Subject): Sample {
    const candidates = [...(this.misses?.keys() ?? [])];
    const needs = traitsNeededBy(this.cause).filter((need) => need.has(shown));
    const forms = [...this.stems].flatMap(formsOfStem).filter((form) => scopeOf(this.cause)?.includes(form));
    const counts = new Map<Circumstance, number>();
    let [size, searched] = [0, 0];
    for (const usual of this.usualCases(forms)) {
      if (size === SAMPLE.wanted || searched++ === SAMPLE.searched) break;
      if (!needs.every((need) => need.has(usual) && need.describe?.(usual) === need.describe?.(shown))) continue;
      size++;
      for (const candidate of candidates.filter((one) => one.has(usual)))
        counts.set(candidate, (counts.get(candidate) ?? 0) + 1);
    }
    return { size, counts };
  }
}
