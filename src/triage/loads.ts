// A bug in loading that needs rare values shows in no witness. A plain load of the very same bytes shows it.

import { finalStateOf } from '../case/canonical.js';
import { fromLinear } from '../machine/address.js';
import { RBX, RCX } from '../machine/state.js';
import { givesSameAnswer } from './as-if/misreading.js';
import { type Diagnosis, diagnosisOf } from './diagnosis.js';
import { allDone } from './executor-pair.js';
import type { DataAccess } from './inspect.js';
import { ALL } from './kin.js';
import type { Observer, Sighting } from './observer.js';
import { withField, withInMemory } from './recode.js';
import { Subject } from './subject.js';
import { ANY } from './symptom.js';
import { LOADS, loadsOf } from './traits/loads.js';

/** Of a byte. Into a register that holds zero, OR loads as MOV does. */
const OPCODES = { mov: 0x8a, or: 0x0a };
const SIZE_PREFIXES: Readonly<Record<number, readonly number[]>> = { 2: [0x66], 8: [0x48] };
const RCX_FROM_RBX = 0x0b;

/** It is of another family than the suspect, so that an instruction does not bear witness to its own bug. */
function plainLoad({ setup, form }: Subject, { address, size }: DataAccess): Subject {
  const opcode = (form?.stem === 'mov' ? OPCODES.or : OPCODES.mov) | Number(size > 1);
  const code = Uint8Array.of(...(SIZE_PREFIXES[size] ?? []), opcode, RCX_FROM_RBX);
  return new Subject(withField({ ...setup, code, state: setup.mode.defaults }, RBX * 8, 8, fromLinear(address)));
}

/** What the target loads, if that is wrong. */
async function misloaded(observer: Observer, subject: Subject, load: DataAccess): Promise<bigint | undefined> {
  const { subject: plain, verdict } = await observer.observe(plainLoad(subject, load));
  if (verdict.kind !== 'differed') return undefined;
  const [due, found] = [verdict.expected, verdict.actual].map((outcome) =>
    outcome.kind === 'ran' && !outcome.fault ? finalStateOf(plain.setup, outcome).get(RCX * 8, load.size) : undefined,
  );
  return due === undefined || due === found ? undefined : found;
}

/** A diagnosis if the target gives the right answer for what a plain load wrongly finds in the same places. */
export async function asWrongLoad(observer: Observer, sighting: Sighting): Promise<Diagnosis | undefined> {
  const { subject, symptom } = sighting;
  const { mode } = subject.setup;
  if (symptom.severity === 'crash' || mode.codeSize === 16) return undefined;
  const loads = loadsOf(subject).filter(({ size }) => LOADS.has(size) && size * 8 <= mode.codeSize);
  const values = await allDone(loads.map((load) => misloaded(observer, subject, load)));
  const first = loads[values.findIndex((value) => value !== undefined)];
  if (!first) return undefined;
  let asLoaded = subject.setup;
  for (const [at, value] of values.entries())
    if (value !== undefined) asLoaded = withInMemory(asLoaded, loads[at].address, loads[at].size, value);
  const need = LOADS.get(first.size)?.name as string;
  return givesSameAnswer(sighting, new Subject(asLoaded)) ? diagnosisOf(sighting, ALL, ANY, [need]) : undefined;
}
