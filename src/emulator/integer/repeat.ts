// What the string instructions share: their index registers and the REP prefixes.

import { Prefix } from '../../isa/instruction.js';
import { high32, RCX } from '../../machine/state.js';
import { DF, STATUS_FLAGS, ZF } from '../../machine/status-bits.js';
import { BIG } from '../bits.js';
import type { Cpu } from '../cpu.js';
import type { Operation } from '../operation.js';

export interface StringInstruction {
  /** RSI, RDI or both: the registers that move on after each element. */
  readonly indexes: readonly number[];
  /** Whether ZF can end the repetition. */
  readonly compares?: true;
  /** The widest element, in bits, where REX.W does not make it 64. */
  readonly widest?: number;
  /** Handles one element of `width` bits. It changes no register until nothing more can fault. */
  element(cpu: Cpu, width: number): void;
}

/** The offset in RSI or RDI. */
export const stringOffset = (cpu: Cpu, index: number): bigint => cpu.register(index, cpu.instruction.addressSize);

function step(cpu: Cpu, string: StringInstruction, width: number): void {
  string.element(cpu, width);
  const stride = cpu.flags.has(DF) ? -BIG[width >> 3] : BIG[width >> 3];
  for (const index of string.indexes) {
    cpu.setRegister(index, cpu.instruction.addressSize, stringOffset(cpu, index) + stride);
  }
}

/** With 32-bit addresses and no element done, a processor may or may not have cleared each register's upper half. */
function mayClearUpperHalves(cpu: Cpu, string: StringInstruction): void {
  if (cpu.instruction.addressSize !== 32 || cpu.context.codeSize !== 64) return;
  for (const register of [RCX, ...string.indexes]) {
    const value = cpu.register(register, 64);
    if (high32(value) !== 0 && cpu.choices.either('repeat-upper-halves')) cpu.setRegister(register, 32, value);
  }
}

function repeat(cpu: Cpu, string: StringInstruction, width: number): void {
  const { addressSize, repeat: prefix } = cpu.instruction;
  const count = cpu.register(RCX, addressSize);
  const flagsBefore = cpu.flags.save();
  let left = count;
  try {
    while (left !== 0n) {
      step(cpu, string, width);
      cpu.setRegister(RCX, addressSize, --left);
      if (string.compares && cpu.flags.has(ZF) !== (prefix === Prefix.rep)) return;
      if (cpu.singleStepping) {
        if (left === 0n) return;
        cpu.rip = cpu.instructionRip;
        // Intel may hold the flags back at a trap as it does at a fault.
        if (
          string.compares &&
          cpu.choices.isIntel('repeat-flags-at-trap') &&
          cpu.choices.either('repeat-flags-at-trap')
        )
          cpu.flags.restore(STATUS_FLAGS, flagsBefore);
        return;
      }
    }
    if (count === 0n) mayClearUpperHalves(cpu, string);
  } catch (exception) {
    // The elements that are done stay done, but Intel puts the flags back.
    if (left === count) mayClearUpperHalves(cpu, string);
    else if (string.compares && cpu.choices.isIntel('repeat-flags-at-fault'))
      cpu.flags.restore(STATUS_FLAGS, flagsBefore);
    cpu.commit();
    throw exception;
  }
}

/** Runs once or, with a REP prefix, rCX times. A form with no operand size of its own works on bytes. */
export const stringOperation =
  (string: StringInstruction): Operation =>
  (cpu, instruction) => {
    const width = Math.min(instruction.form.operandSize ?? 8, string.widest ?? 64);
    if (instruction.repeat === 0) step(cpu, string, width);
    else repeat(cpu, string, width);
  };
