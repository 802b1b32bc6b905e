import { statusWord, TOP, TOP_SHIFT } from '../../emulator/x87/words.js';
import { MEMORY } from '../../isa/instruction.js';
import { Offset } from '../../machine/state.js';
import type { Draft } from '../draft.js';
import { integerValue } from '../integer-values.js';
import { fillX87Stack, setSt, setValidRegisters } from './stack.js';
import { anyValue } from './values.js';

/** Most instructions want their operands present and room for a push. The rest of the time, anything goes. */
function avoidStackFaults(draft: Draft, named: number): void {
  const { random, state } = draft;
  if (random.oneIn(5)) return;
  const top = (statusWord(state) & TOP) >> TOP_SHIFT;
  const valid = (state.bytes[Offset.ftw] * 0x101) >> top;
  setValidRegisters(draft, (valid & 0x7f) | named | (draft.form.operands.length === 0 ? 3 : 1));
}

/** Fills the x87 stack, its control and status words, and any number in memory. */
export function prepareX87(draft: Draft): void {
  const { random, form, instruction } = draft;
  fillX87Stack(draft);
  setSt(draft, 0, anyValue(random, 80));
  if (form.operands.length === 0) setSt(draft, 1, anyValue(random, 80));
  let named = 0;
  for (let index = 0; index < form.operands.length; index++) {
    const { location, element, memoryWidth } = form.operands[index];
    const register = instruction.registers[index];
    if (register !== MEMORY && location === 'rm') {
      named = 1 << register;
      setSt(draft, register, anyValue(random, 80));
    } else if (element !== undefined) {
      draft.set(
        index,
        element.startsWith('f') ? anyValue(random, memoryWidth) : integerValue(random, Math.min(memoryWidth, 64)),
      );
    }
  }
  avoidStackFaults(draft, named);
}
