// Sorts undiagnosed cases by their looks alone, so that a few experiments can be spent where they explain the most.

import type { Suspect } from './backlog.js';
import type { Sighting } from './observer.js';
import { singleStepsOf } from './steps.js';
import { isMissedFault } from './symptom.js';
import { ENCODING_TRAITS } from './traits/encoding.js';
import type { Trait } from './traits/trait.js';

const keys = new WeakMap<Sighting, string>();

/** The first odd encoding in a case, which is the likeliest reason for whatever goes wrong in it. */
export function oddityOf({ subject }: Sighting): Trait | undefined {
  const steps = singleStepsOf(subject);
  return ENCODING_TRAITS.find((trait) => steps.some((step) => trait.has(step)));
}

function looksOf(sighting: Sighting): string {
  const { subject, symptom } = sighting;
  const known = keys.get(sighting);
  // Checks are mostly made in shared code, so one that is left out shows in every family.
  const kin = isMissedFault(symptom.name) ? subject.form?.unit : subject.form?.family;
  const who = subject.isProgram ? 'program' : subject.pieces.length > 1 ? 'sequence' : kin;
  const lastWords = symptom.severity === 'crash' ? symptom.way : undefined;
  const key = known ?? [oddityOf(sighting)?.name ?? `${who} ${symptom.name}`, lastWords].join();
  keys.set(sighting, key);
  return key;
}

export const casesIn = (suspects: readonly Pick<Suspect, 'cases'>[]): number =>
  suspects.reduce((sum, { cases }) => sum + cases, 0);

/** The largest group first, and in each the shortest case. */
export function lookalikesAmong(suspects: readonly Suspect[]): Suspect[][] {
  const groups = new Map<string, Suspect[]>();
  const lengthOf = ({ sighting: { subject } }: Suspect): number =>
    subject.pieces.length * 100 + subject.setup.code.length;
  for (const suspect of suspects.toSorted((a, b) => lengthOf(a) - lengthOf(b))) {
    const key = looksOf(suspect.sighting);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(suspect);
  }
  return [...groups.values()].sort((a, b) => casesIn(b) - casesIn(a));
}

/** An odd encoding is the likeliest thing to spoil a target for later cases, so others never run beside one. */
export const isPlain = ({ subject }: Sighting): boolean =>
  subject.pieces.length === 1 && !ENCODING_TRAITS.some((trait) => trait.has(subject));

/** Each experiment on a hang may take seconds, in which many other bugs could be studied. */
export function hangsLast<T>(items: readonly T[], sightingOf: (item: T) => Sighting): readonly T[] {
  const others = items.filter((item) => sightingOf(item).symptom.name !== 'hang');
  return others.length > 0 ? others : items;
}
