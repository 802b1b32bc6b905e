// A REP instruction is a sequence of rounds. Most often one of them shows its symptom alone, or what leads to it.

import { changedRunsOf, finalStateOf } from '../case/canonical.js';
import type { Setup } from '../case/setup.js';
import { RCX, RIP_SLOT } from '../machine/state.js';
import { allDone } from './executor-pair.js';
import { walk } from './inspect.js';
import { culpritAmong, type Observer, type Sighting } from './observer.js';
import { withField } from './recode.js';
import { Subject } from './subject.js';
import type { Symptom } from './symptom.js';
import { REPETITION } from './traits/operands.js';

/** The first round, and the last two that are begun, each alone with the state that those before it should leave. */
function roundsOf(subject: Subject): Subject[] {
  const { setup, instruction } = subject;
  if (!instruction || !REPETITION.has(subject) || subject.walk.outcome.kind !== 'ran') return [];
  const { addressSize } = instruction;
  const withCount = (some: Setup, count: bigint): Setup => withField(some, RCX * 8, addressSize >> 3, count);
  const left = finalStateOf(setup, subject.walk.outcome).slots[RCX];
  const finished = BigInt.asUintN(addressSize, setup.state.slots[RCX] - left);
  if (finished === 0n || BigInt.asUintN(addressSize, setup.state.slots[RCX]) === 1n) return [];
  const numbers = new Set([0n, finished - 1n, ...(subject.vector === undefined ? [] : [finished])]);
  return [...numbers].flatMap((number) => {
    const lead = withCount(setup, number);
    const { outcome } = walk(lead);
    if (outcome.kind !== 'ran' || outcome.fault) return [];
    const state = finalStateOf(lead, outcome);
    state.slots[RIP_SLOT] = setup.state.slots[RIP_SLOT];
    const memory = [...setup.memory, ...changedRunsOf(lead, outcome)];
    return [new Subject(withCount({ ...setup, state, memory }, 1n))];
  });
}

export async function roundToBlame(observer: Observer, sighting: Sighting): Promise<Sighting | undefined> {
  const { severity, fields } = sighting.symptom;
  if (severity === 'crash') return undefined;
  // A wrong pointer leads the later rounds anywhere, while a wrong flag accounts only for itself.
  const leadsToIt = (other: Symptom): boolean =>
    other.severity === 'result' || (other.severity === 'flags' && fields.every((one) => other.fields.includes(one)));
  const observations = await allDone(roundsOf(sighting.subject).map((round) => observer.observe(round)));
  return culpritAmong(sighting, observations, leadsToIt);
}
