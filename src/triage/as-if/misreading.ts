// A guess that the target runs a slightly different case from the one that it was given.

import { changedRunsOf, finalStateOf } from '../../case/canonical.js';
import type { Ran } from '../../case/outcome.js';
import { outcomeFrom } from '../../case/parse.js';
import type { Setup } from '../../case/setup.js';
import type { Instruction } from '../../isa/instruction.js';
import { Vector } from '../../machine/faults.js';
import { registersIn } from '../../machine/registers.js';
import { RIP_SLOT, type State } from '../../machine/state.js';
import { NAMED_BITS } from '../../machine/status-bits.js';
import type { Differed } from '../../oracle/compare/judge.js';
import type { Sighting } from '../observer.js';
import { withInstruction } from '../recode.js';
import { answerIn, isSameAnswer } from '../same-answer.js';
import { Subject } from '../subject.js';
import type { Trait } from '../traits/trait.js';
import { evidenceOf, type Guess, unlessChance } from './guess.js';

/** The mistake can be made in a case, but no other case does the same: none has AH beside R8B. */
const UNTRIABLE = 'untriable';

/** Undefined where the case gives no room for the mistake. */
export type Misread = (subject: Subject) => Setup | typeof UNTRIABLE | undefined;

export type Edit = (instruction: Instruction, setup: Setup) => Partial<Instruction> | false;

/** The memory and the registers, other than flags and status, that a misreading changes or leaves alone against what is due. */
function dataChangedBy(answer: Ran, verdict: Differed): string[] {
  const { expected } = verdict;
  if (expected.kind !== 'ran') return [];
  const slots = [...answer.registers.keys(), ...expected.registers.keys()];
  const changed = slots.filter((slot) => answer.registers.get(slot) !== expected.registers.get(slot));
  const registers = registersIn(changed).flatMap(({ name }) => (name in NAMED_BITS || name === 'ftw' ? [] : name));
  return answerIn('mem', answer, verdict) === answerIn('mem', expected, verdict) ? registers : [...registers, 'mem'];
}

/** Whether the built-in emulator, given `misread`, answers as the target did. `mend` changes the state that it ends in. */
export function givesSameAnswer(sighting: Sighting, misread: Subject, mend?: (after: State) => void): boolean {
  const {
    subject: { setup },
    verdict,
    symptom,
  } = sighting;
  const { outcome } = misread.walk;
  if (outcome.kind !== 'ran') return false;
  const after = finalStateOf(misread.setup, outcome);
  if (!outcome.fault) after.slots[RIP_SLOT] += BigInt(setup.code.length - misread.setup.code.length);
  mend?.(after);
  const answer = outcomeFrom(setup, after, changedRunsOf(misread.setup, outcome), outcome.fault);
  return isSameAnswer(verdict, answer, [...symptom.fields, ...dataChangedBy(answer, verdict)]);
}

/** A misreading that leaves all of a bug's needs as they are gives the same answer only by chance. */
function bearsOn(needs: readonly Trait[], subject: Subject, misread: Subject): boolean {
  const isChanged = (need: Trait): boolean =>
    !need.has(misread) || need.describe?.(misread) !== need.describe?.(subject);
  const present = needs.filter((need) => need.has(subject));
  return present.length === 0 || present.some(isChanged);
}

const ADDRESS_FAULTS: readonly (number | undefined)[] = [Vector.PF, Vector.GP, Vector.SS];

/** A target with no memory protection goes on from a wrong address, with whatever it finds there. */
function strayedUnchecked({ subject, verdict: { actual } }: Sighting, misread: Subject): boolean {
  const isRefused = subject.vector === undefined && ADDRESS_FAULTS.includes(misread.vector);
  return isRefused && actual.kind === 'ran' && actual.fault === null;
}

export function misreading(deed: string, leastCases: number, misread: Misread): Guess {
  return {
    deed,
    leastCases,
    weigh(sighting, needs = []) {
      const setup = misread(sighting.subject);
      if (!setup) return 'against';
      if (setup === UNTRIABLE) return 'none';
      const other = new Subject(setup);
      if (strayedUnchecked(sighting, other)) return 'none';
      return evidenceOf(givesSameAnswer(sighting, other) && bearsOn(needs, sighting.subject, other));
    },
  };
}

/** Encoding an instruction afresh also mends whatever was odd in it, and any guess would take the credit for that. */
function isExplainedByMending(sighting: Sighting): boolean {
  const { setup, instruction } = sighting.subject;
  const mended = instruction && withInstruction(setup, 0, instruction);
  return mended !== undefined && givesSameAnswer(sighting, new Subject(mended));
}

/** For a misreading that encodes the instruction afresh. */
export const recoding = (guess: Guess): Guess => unlessChance(guess, isExplainedByMending);

export function misdecoding(deed: string, leastCases: number, edit: Edit): Guess {
  const misread: Misread = ({ setup, instruction }) => {
    const change = instruction && edit(instruction, setup);
    if (!change) return undefined;
    return withInstruction(setup, 0, Object.assign(instruction.clone(), change)) ?? UNTRIABLE;
  };
  return recoding(misreading(deed, leastCases, misread));
}
