import { createHash } from 'node:crypto';
import { type Cause, causeIn, pooled } from './cause.js';
import { ownScopeOf, PROGRAM, type Scope } from './kin.js';
import type { Sighting } from './observer.js';
import { ANY, isStateAtFault, MANY_FLAGS } from './symptom.js';

/** A cause, and the plainest case that has shown it so far. */
export interface Diagnosis extends Sighting {
  readonly cause: Cause;
  /** Of the instruction to blame, which in a sequence need not be the first. */
  readonly position: number;
}

export function diagnosisOf(
  sighting: Sighting,
  scope: Scope,
  name: string,
  needs: readonly string[] = [],
  position = 0,
): Diagnosis {
  const { subject, verdict, symptom } = sighting;
  const seen = { ways: symptom.way ? [symptom.way] : undefined, followers: symptom.followers };
  const isUnspecific = name === symptom.name && (name === MANY_FLAGS || isStateAtFault(name));
  const fields = isUnspecific && { fields: symptom.fields };
  return { subject, verdict, symptom, position, cause: pooled({ ...causeIn(scope, name, needs), ...fields }, seen) };
}

export const formToBlame = ({ subject, position }: Diagnosis) =>
  position === 0 ? subject.form : subject.pieces[position]?.instruction?.form;

/** All that can be said without an experiment. */
export function atFirstSight(sighting: Sighting): Diagnosis {
  const { pieces, form, setup } = sighting.subject;
  // A whole program has no one instruction to be named after.
  if (setup.steps > 0)
    return diagnosisOf(sighting, PROGRAM, ANY, [createHash('sha256').update(setup.code).digest('hex').slice(0, 8)]);
  if (sighting.subject.isProgram) return diagnosisOf(sighting, PROGRAM, sighting.symptom.name);
  const position = Math.max(
    0,
    pieces.findLastIndex(({ instruction }) => instruction),
  );
  return diagnosisOf(
    sighting,
    ownScopeOf(pieces[position].instruction?.form ?? form),
    sighting.symptom.name,
    [],
    position,
  );
}
