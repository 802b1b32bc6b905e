// The ways to put a mistake into one instance of the built-in emulator, which then computes on with it.

import { OPERATIONS } from '../../dist/emulator/operations.js';

/** `plant(emulator)` makes the mistake, once for the emulator's life. */
export const bug = (name, plant) => ({ name, plant });

/** `replacement` is given the original method, and then the call's arguments. */
export function override(object, method, replacement) {
  const original = object[method].bind(object);
  object[method] = (...args) => replacement(original, ...args);
}

/** `spoil` may change each instruction once it is decoded. */
export function afterDecoding({ cpu }, spoil) {
  override(cpu.decoder, 'readOperands', (readOperands, form) => {
    readOperands(form);
    spoil(cpu.instruction);
  });
}

/**
 * Calls `before(instruction)` just before each instruction runs. If that returns a function, it is called just after,
 * and told whether the instruction completed.
 */
export function aroundInstruction(emulator, before) {
  let after;
  const ofEarlierBug = emulator.onInstruction;
  emulator.onInstruction = (form) => {
    after = before(emulator.cpu.instruction);
    ofEarlierBug?.(form);
  };
  override(emulator, 'step', (step, offset) => {
    after = undefined;
    try {
      step(offset);
    } catch (thrown) {
      after?.(thrown.isTrap === true);
      throw thrown;
    }
    after?.(true);
  });
}

/**
 * Where `replacementFor(instruction, original)` gives an operation, that runs instead of the original.
 * Every emulator shares the table of operations, so it is changed only while that one instruction runs.
 */
export function replaceOperations(emulator, replacementFor) {
  aroundInstruction(emulator, (instruction) => {
    const { id } = instruction.form;
    const original = OPERATIONS[id];
    const replacement = original && replacementFor(instruction, original);
    if (!replacement) return undefined;
    OPERATIONS[id] = replacement;
    return () => {
      OPERATIONS[id] = original;
    };
  });
}
