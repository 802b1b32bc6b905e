// The general registers, flags and integer operands that every case starts with.

import { MEMORY, NONE } from '../isa/instruction.js';
import { RSP } from '../machine/state.js';
import { AC, DF, ID, NT, STATUS_FLAGS, TF } from '../machine/status-bits.js';
import type { Draft } from './draft.js';
import { integerValue, relatedValue } from './integer-values.js';

/** Bystanders hold noise, so that a write to the wrong register, or to too much of one, shows. */
export function scatterGeneralState(draft: Draft): void {
  const { random } = draft;
  const { words } = draft.state;
  const stackLow = words[RSP * 2];
  if (draft.mode.codeSize === 64) random.fillWords(words, 0, 32);
  else for (let register = 0; register < 8; register++) words[register * 2] = random.word();
  words[RSP * 2] = stackLow;
  words[RSP * 2 + 1] = 0;
  let flags = random.word() & STATUS_FLAGS;
  if (random.oneIn(6)) flags |= DF;
  if (random.oneIn(24)) flags |= AC;
  if (random.oneIn(100)) flags |= TF;
  if (random.oneIn(64)) flags |= random.oneIn(2) ? ID : NT;
  draft.flags |= flags;
  if (random.oneIn(64)) scatterVectorRegister(draft);
}

function scatterVectorRegister(draft: Draft): void {
  const { random, state } = draft;
  random.fillWords(state.words, draft.reachVector(random.below(8)) >> 2, 4);
}

/** Fills the operands that are general registers, immediates or plain memory. */
export function fillIntegerOperands(draft: Draft): void {
  const { random, form, instruction } = draft;
  let previous: bigint | undefined;
  for (let index = 0; index < form.operands.length; index++) {
    const { file, location, element } = form.operands[index];
    const register = instruction.registers[index];
    const width = draft.widthOf(index);
    if (location === 'one') {
      instruction.immediates[index] = 1n;
    } else if (register === MEMORY && (width > 64 || width === 0 || element !== undefined)) {
      random.fill(draft.operandBytes, 0, Math.min(draft.operandSize, 32));
    } else if (register === MEMORY || register === NONE || file === 'gpr') {
      const related = previous !== undefined && random.oneIn(3);
      previous = related ? relatedValue(random, previous as bigint, width) : integerValue(random, width);
      draft.set(index, previous);
    }
  }
}
