// A generator makes no case of an ignored kind. This tells them among cases that come from elsewhere, and among experiments.

import { resetBits, type Unmodelled } from '../case/unmodelled.js';
import { normaliseX87Words } from '../emulator/x87/words.js';
import { mayFollow, tidyStack } from '../generators/within-limits.js';
import { usesMmx, usesX87Stack } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { cpuHasForm, cpuHasMode, modeOn } from '../isa/processors.js';
import { MODES } from '../machine/modes.js';
import { stOffset } from '../machine/state.js';
import { STACK_INDICES } from '../machine/x87-stack.js';
import { fidelityReason } from '../oracle/executors/fidelity.js';
import { singleStepsOf } from './steps.js';
import { Subject } from './subject.js';
import { isOddlySpelt } from './traits/encoding.js';

const formsOf = ({ pieces }: Subject): Form[] => pieces.flatMap(({ instruction }) => instruction?.form ?? []);

/** Whether one instruction may act on what an earlier one has left in ignored state. */
function passesOnIgnoredState(unmodelled: Unmodelled, steps: readonly Subject[]): boolean {
  return steps.some(({ form, setup: { state } }, position) => {
    const forms = steps.slice(0, position).flatMap((step) => step.form ?? []);
    return (
      position > 0 && form && !mayFollow(unmodelled, { forms, last: steps[position - 1].instruction, state }, form)
    );
  });
}

export function ignoredKindOf(unmodelled: Unmodelled, subject: Subject): string | undefined {
  if (unmodelled.isEmpty) return undefined;
  const { setup } = subject;
  const { cpu } = unmodelled;
  if (!cpuHasMode(cpu, setup.mode)) return `the ${cpu} has no mode ${setup.mode.name}`;
  if (cpu && modeOn(cpu, MODES[setup.mode.id]) !== setup.mode) return `it is not a case for the ${cpu}`;
  if (unmodelled.has('wraps') && subject.walk.wraps.size > 0) return 'it wraps';
  if (cpu && !formsOf(subject).every((form) => cpuHasForm(cpu, form)))
    return `the ${cpu} does not have its instructions`;
  const isInvalid = subject.pieces.some(({ status }) => status === 'invalid' || status === 'too long');
  if (isInvalid && unmodelled.has('invalid-encodings')) return 'it is an invalid encoding';
  const steps = singleStepsOf(subject);
  if (unmodelled.has('odd-encodings') && steps.some(isOddlySpelt)) return 'it is an odd encoding';
  if (passesOnIgnoredState(unmodelled, steps)) return 'an instruction may use what is not compared';
  const unheld = fidelityReason(unmodelled.onAnyCpu, setup);
  return unheld && `the target ${unheld}`;
}

/** The same code and operands, in a state such as a generator would have given them. */
function tidied(unmodelled: Unmodelled, subject: Subject): Subject {
  const { setup } = subject;
  const state = setup.state.clone();
  resetBits(state, setup.mode.defaults, unmodelled.steady);
  const forms = formsOf(subject);
  const user = forms.find((form) => usesMmx(form) || usesX87Stack(form));
  const isUnused = !user && unmodelled.has('x87-precision');
  for (const index of isUnused ? STACK_INDICES : []) state.set(stOffset(index), 10, 0n);
  if (unmodelled.has('x87-layout') && forms.length > 0) tidyStack(state, user ?? forms[0]);
  normaliseX87Words(state);
  return new Subject({ ...setup, state });
}

/** A case that is of no ignored kind, and is this one but for its idle state; or else the kind that this one is of. */
export function admitted(unmodelled: Unmodelled, subject: Subject): Subject | string {
  const kind = ignoredKindOf(unmodelled, subject);
  if (kind === undefined) return subject;
  const tidy = tidied(unmodelled, subject);
  return ignoredKindOf(unmodelled, tidy) === undefined ? tidy : kind;
}
