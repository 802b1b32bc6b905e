// Finds what all the cases of a cause have in common, and other cases of their instructions seldom have.

import type { Form } from '../../isa/form.js';
import { type Cause, scopeOf, traitsNeededBy } from '../cause.js';
import { formsOfStem } from '../kin.js';
import type { Subject } from '../subject.js';
import { TRAITS } from '../traits/index.js';
import type { Circumstance } from './circumstance.js';
import { FLOAT_CIRCUMSTANCES } from './floats.js';
import { INTEGER_CIRCUMSTANCES } from './integers.js';
import { spellingCircumstancesLike } from './spelling.js';

/** Makes cases of some forms as the run does, without end. */
export type UsualCases = (forms: readonly Form[]) => Iterable<Subject>;

/** Fewer cases of a cause prove nothing, and so many settle it. */
const CASES = { least: 4, most: 256 };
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

/** Fisher's exact test: that all of `cases` have what `count` of `size` others have, if the two are alike. */
function chanceOfAll(cases: number, count: number, size: number): number {
  let chance = 1;
  for (let met = 1; met <= cases; met++) chance *= (count + met) / (size + met);
  return chance;
}

function candidatesFor(cause: Cause, first: Subject): Circumstance[] {
  const needs = traitsNeededBy(cause);
  // An operand that must lie in some place has all else that goes with that place.
  const isPlaced = needs.some(({ kind }) => kind === 'placement');
  const traits = TRAITS.filter((trait) => !needs.includes(trait) && !(isPlaced && trait.kind === 'placement'));
  return [...traits, ...FLOAT_CIRCUMSTANCES, ...INTEGER_CIRCUMSTANCES, ...spellingCircumstancesLike(first)];
}

export class CommonCircumstances {
  private candidates: readonly Circumstance[] | undefined;
  private cases = 0;
  private narrowings = 0;
  private readonly stems = new Set<string>();
  private sample: Sample | undefined;

  constructor(
    private readonly cause: Cause,
    private readonly usualCases: UsualCases,
  ) {}

  /** For a case of one instruction that is sure to have the cause. */
  add(subject: Subject): void {
    if (this.narrowings >= CASES.most) return;
    this.narrowTo(subject);
    this.cases++;
    if (subject.form) this.stems.add(subject.form.stem);
  }

  /** Any other case of the cause may still show that it can do without a circumstance. */
  narrowTo(subject: Subject): void {
    if (this.narrowings++ >= CASES.most) return;
    this.candidates ??= candidatesFor(this.cause, subject);
    this.candidates = this.candidates.filter((candidate) => candidate.has(subject));
  }

  /** The name of the rarest that is no chance, among those that `shown` has too. */
  rarestIn(shown: Subject): string | undefined {
    const candidates = this.candidates?.filter((candidate) => candidate.has(shown)) ?? [];
    if (this.cases < CASES.least || candidates.length === 0) return undefined;
    this.sample ??= this.takeSample(shown);
    const { size, counts } = this.sample;
    const countOf = (candidate: Circumstance): number => counts.get(candidate) ?? 0;
    const isTelling = (count: number): boolean =>
      count <= size * MOST_SHARE && chanceOfAll(this.cases, count, size) < MOST_CHANCE;
    const telling = candidates.filter((candidate) => isTelling(countOf(candidate)));
    return telling.sort((one, other) => countOf(one) - countOf(other))[0]?.name;
  }

  private takeSample(shown: Subject): Sample {
    const { candidates = [] } = this;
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
