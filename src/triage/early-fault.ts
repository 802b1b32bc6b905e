import type { Sighting } from './observer.js';
import { isWrongEnding } from './symptom.js';
import { CODE_PLACES } from './traits/encoding.js';
import { withoutTrait } from './traits/index.js';
import type { Trait } from './traits/trait.js';

/** The vector of an instruction's own exception, if the target has raised that where fetching it should have faulted. */
export function faultBeforeFetch({ subject, verdict: { actual }, symptom }: Sighting, need: Trait): number | undefined {
  const raised = actual.kind === 'ran' ? actual.fault?.vector : undefined;
  if (!CODE_PLACES.includes(need) || !isWrongEnding(symptom.name) || subject.vector === undefined) return undefined;
  return withoutTrait(subject, need).some((whole) => whole.vector === raised) ? raised : undefined;
}
