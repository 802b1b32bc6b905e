import type { Choices } from '../choices.js';

/**
 * Where the last x87 instruction and its memory operand lay. A case does not give these, so each is undefined until
 * an instruction of the case sets it.
 */
export class X87Pointers {
  instruction: bigint | undefined;
  private operand: bigint | undefined;
  /** What a processor holds that records the operand only for an unmasked exception. */
  private operandOfException: bigint | undefined;

  /** Executors start a case with the pointers cleared, which matters only to such a processor. */
  reset(): void {
    this.load(undefined, undefined);
    this.operandOfException = 0n;
  }

  load(instruction: bigint | undefined, operand: bigint | undefined): void {
    this.record(instruction, operand, true);
  }

  record(instruction: bigint | undefined, operand: bigint | undefined, hasException: boolean): void {
    this.instruction = instruction;
    this.operand = operand;
    if (hasException) this.operandOfException = operand;
  }

  operandToStore(choices: Choices): bigint | undefined {
    const { operand, operandOfException } = this;
    const isOpen = operand !== undefined && operand !== operandOfException;
    return isOpen && choices.either('operand-pointer-update') ? operandOfException : operand;
  }
}
