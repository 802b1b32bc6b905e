// #XM follows from the flags of the exceptions that are unmasked. With masks, a wrong flag shows for what it is.

import { Vector } from '../machine/faults.js';
import { type Observer, type Sighting, sightingsIn } from './observer.js';
import { wrongFieldsOf } from './same-answer.js';
import { Subject } from './subject.js';
import { unmaskedFlagsOf, withSseMasked } from './traits/control.js';

function isAboutXm({ subject, symptom }: Sighting): boolean {
  const isFlagAtFault = subject.vector === Vector.XM && symptom.fields.every((field) => field.startsWith('mxcsr.'));
  return isFlagAtFault || /^(no|false) #XM$/.test(symptom.name);
}

/** What goes wrong in the same case with every exception masked, if that includes the flag of one that was not. */
export async function wrongFlagBehind(observer: Observer, sighting: Sighting): Promise<Sighting | undefined> {
  if (!isAboutXm(sighting)) return undefined;
  const { setup } = sighting.subject;
  const unmasked = unmaskedFlagsOf(setup);
  const hasUnmasked = (fields: readonly string[]): boolean => fields.some((field) => unmasked.includes(field));
  const masked = await observer.observe(new Subject(withSseMasked(setup)));
  if (masked.verdict.kind !== 'differed' || !hasUnmasked(wrongFieldsOf(masked.verdict))) return undefined;
  return sightingsIn(masked).find(({ symptom }) => symptom.followers?.length || hasUnmasked(symptom.fields));
}
