// All exceptions are delivered by the same code. If that leaves something wrong, any other exception does so from the same state.

import { UD2 } from '../oracle/idle.js';
import { type Diagnosis, diagnosisOf } from './diagnosis.js';
import { ALL } from './kin.js';
import { type Observer, type Sighting, sightingLike } from './observer.js';
import { Subject } from './subject.js';
import { areMostlyAmong, isStateAtFault } from './symptom.js';

const INT3 = 'cc';

export async function asWrongDelivery(observer: Observer, sighting: Sighting): Promise<Diagnosis | undefined> {
  const { subject, symptom } = sighting;
  if (!isStateAtFault(symptom.name)) return undefined;
  const standIns = [UD2, INT3].map(
    (code) => new Subject({ ...subject.setup, code: Uint8Array.from(Buffer.from(code, 'hex')) }),
  );
  const isOther = ({ vector, form }: Subject): boolean =>
    vector !== undefined && vector !== subject.vector && form?.family !== subject.form?.family;
  for (const standIn of standIns.filter(isOther)) {
    const alike = sightingLike(sighting, await observer.observe(standIn));
    if (alike && areMostlyAmong(symptom.fields, alike.symptom.fields)) return diagnosisOf(sighting, ALL, symptom.name);
  }
  return undefined;
}
