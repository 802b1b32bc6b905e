import { CS } from '../../machine/state.js';
import { C1 } from '../../machine/status-bits.js';
import type { Cpu } from '../cpu.js';
import { type Environment, FLOAT80, INVALID, x87Environment } from '../float/index.js';
import type { Operation } from '../operation.js';
import { isEmpty, pop, push, raisePendingException, writeSt } from './register-stack.js';
import { conclude, setCodes } from './status.js';
import { controlWord, hasPendingException, STACK_FAULT } from './words.js';

/** Any x87 instruction but those that only move the control state. */
export type Computation = (cpu: Cpu, env: Environment) => void;

/** Real and virtual-8086 modes keep linear addresses. */
function pointerTo(cpu: Cpu, segment: number, offset: bigint): bigint {
  return cpu.context.paragraphs ? BigInt(cpu.segmentation.baseOf(segment)) + offset : offset;
}

/** A computation waits first, and is afterwards what the instruction and operand pointers refer to. */
export const operationOf =
  (computation: Computation, access: number): Operation =>
  (cpu, instruction) => {
    raisePendingException(cpu, access);
    computation(cpu, x87Environment(controlWord(cpu.state)));
    // Some processors record the operand only for an unmasked exception.
    const recordsOperand = instruction.usesMemory && hasPendingException(cpu.state);
    const operand = recordsOperand ? pointerTo(cpu, instruction.segment, cpu.effectiveAddress()) : undefined;
    cpu.x87Pointers.set(pointerTo(cpu, CS, cpu.instructionRip), operand);
  };

/** Writes a result to ST(`index`) and perhaps pops, unless an unmasked exception stops the instruction. */
export function deliver(cpu: Cpu, env: Environment, index: number, result: bigint, pops = false): void {
  if (!conclude(cpu, env)) return;
  writeSt(cpu, index, result);
  if (pops) pop(cpu);
}

export const isFull = (cpu: Cpu): boolean => !isEmpty(cpu, 7);

/** A push onto a full stack. Returns whether the exception was masked, and so the indefinite was pushed. */
export function overflowStack(cpu: Cpu, env: Environment): boolean {
  env.flags = STACK_FAULT | INVALID;
  const masked = conclude(cpu, env);
  setCodes(cpu, C1, C1);
  if (masked) push(cpu, FLOAT80.indefinite);
  return masked;
}

/** Replaces ST(0) by one result and pushes another. */
export function deliverTwo(cpu: Cpu, env: Environment, replacement: bigint, pushed: bigint): void {
  if (!conclude(cpu, env)) return;
  writeSt(cpu, 0, replacement);
  push(cpu, pushed);
}

/** For an instruction with two results: takes the stack overflow if there is one, and says so. */
export function overflowsWithTwo(cpu: Cpu, env: Environment): boolean {
  if (!isFull(cpu) || (isEmpty(cpu, 0) && !cpu.choices.either('stack-fault-order'))) return false;
  if (overflowStack(cpu, env)) writeSt(cpu, 1, FLOAT80.indefinite);
  return true;
}
