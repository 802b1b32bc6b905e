import { type Instruction, Prefix } from './instruction.js';

function reservedImmediate({ form, immediates }: Instruction): string | undefined {
  const { maxImmediate, mnemonic, operands } = form;
  if (maxImmediate === undefined || immediates[operands.length - 1] <= maxImmediate) return undefined;
  return `${mnemonic.toUpperCase()} with an immediate above ${maxImmediate}`;
}

function reservedPrefix({ form, repeat }: Instruction, prefixes: Uint8Array): string | undefined {
  if (form.vex) return undefined;
  if (repeat !== 0 && !form.rep) return 'F2 or F3 on an instruction that does not repeat';
  if (prefixes.includes(Prefix.rep) && prefixes.includes(Prefix.repne)) return 'F2 and F3 on one instruction';
  const sized = form.operandSize !== undefined || form.prefix === '66';
  return prefixes.includes(Prefix.operandSize) && !sized ? '66 on an instruction that has no operand size' : undefined;
}

/**
 * A noun phrase for what the manuals call reserved in an instruction, if anything. `bytes` are those that it was
 * decoded from, or just its prefixes. Without them, prefixes that left no trace in the instruction go unnoticed.
 */
export function reservedNote(instruction: Instruction, bytes: Uint8Array = new Uint8Array()): string | undefined {
  const prefixes = bytes.subarray(0, instruction.prefixLength);
  return instruction.form.reserved ?? reservedImmediate(instruction) ?? reservedPrefix(instruction, prefixes);
}
