import type { Instruction } from '../../isa/instruction.js';
import { Access } from '../../machine/modes.js';
import { Offset } from '../../machine/state.js';
import type { Cpu } from '../cpu.js';
import type { Operation } from '../operation.js';
import type { RuleName } from '../rules/index.js';
import { raisePendingException, setTop, topOf } from '../x87/register-stack.js';

export function enterMmxState(cpu: Cpu): void {
  setTop(cpu, 0);
  cpu.state.bytes[Offset.ftw] = 0xff;
}

/** A store that faults may have made either half of the transition. `usually` is what happens unless chosen otherwise. */
export function enterMmxStateInPart(cpu: Cpu, rule: RuleName, usually: boolean): void {
  const { bytes } = cpu.state;
  if (topOf(cpu) !== 0 && cpu.choices.either(rule) !== usually) setTop(cpu, 0);
  if (bytes[Offset.ftw] !== 0xff && cpu.choices.either(rule) !== usually) bytes[Offset.ftw] = 0xff;
}

function namesMmxRegister({ form, registers }: Instruction): boolean {
  return form.operands.some((operand, index) => operand.file === 'mmx' && registers[index] >= 0);
}

function store(cpu: Cpu, operation: Operation): void {
  try {
    operation(cpu, cpu.instruction);
  } catch (thrown) {
    if (cpu.choices.isIntel('mmx-store-fault')) enterMmxStateInPart(cpu, 'mmx-store-fault', false);
    throw thrown;
  }
}

/** An instruction that names an MMX register waits for the x87, and then takes over its stack. */
export const withMmxTransition =
  (operation: Operation): Operation =>
  (cpu, instruction) => {
    const isMmx = namesMmxRegister(instruction);
    if (isMmx) raisePendingException(cpu, cpu.isMemory(0) ? Access.write : Access.read);
    if (isMmx && cpu.isMemory(0)) store(cpu, operation);
    else operation(cpu, instruction);
    if (isMmx) enterMmxState(cpu);
  };
