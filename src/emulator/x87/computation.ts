import { CS, Offset, stOffset } from '../../machine/state.js';
import { C1 } from '../../machine/status-bits.js';
import { ONES } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { ALL_EXCEPTIONS, type Environment, FLOAT80, INVALID, x87Environment } from '../float/index.js';
import type { Operation } from '../operation.js';
import type { RuleName } from '../rules/index.js';
import { isEmpty, pop, push, raisePendingException, writeSt } from './register-stack.js';
import { conclude, leaveCodesUndefined, setCodes } from './status.js';
import { controlWord, ERROR_SUMMARY, hasPendingException, STACK_FAULT, statusWord } from './words.js';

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
    const env = x87Environment(controlWord(cpu.state));
    cpu.onFloats?.(env);
    computation(cpu, env);
    const operand = instruction.usesMemory ? pointerTo(cpu, instruction.segment, cpu.effectiveAddress()) : undefined;
    cpu.x87Pointers.record(pointerTo(cpu, CS, cpu.instructionRip), operand, hasPendingException(cpu.state));
  };

/** Writes a result to ST(`index`) and perhaps pops, unless an unmasked exception stops the instruction. */
export function deliver(cpu: Cpu, env: Environment, index: number, result: bigint, pops = false): void {
  if (!conclude(cpu, env)) return;
  writeSt(cpu, index, result);
  if (pops) pop(cpu);
}

/**
 * Ends a computation whose result is undefined. It may raise any exception, and an unmasked one may call off `write`,
 * which delivers the result and returns its place on the stack.
 */
export function concludeUndefined(cpu: Cpu, rule: RuleName, env: Environment, write: () => number): void {
  const clearFlags = ALL_EXCEPTIONS & ~statusWord(cpu.state);
  const mayTrap = env.masks !== ALL_EXCEPTIONS;
  const proceeds = conclude(cpu, env) !== (mayTrap && cpu.choices.either(rule));
  if (proceeds) cpu.marks.state(rule, stOffset(write()), ONES[80]);
  cpu.marks.state(rule, Offset.fsw, BigInt(clearFlags | (mayTrap ? ERROR_SUMMARY : 0)));
  leaveCodesUndefined(cpu, rule, C1);
}

/** Like `deliver`, for a result that is undefined. A stack underflow keeps its usual response. */
export function deliverUndefined(
  cpu: Cpu,
  rule: RuleName,
  env: Environment,
  index: number,
  result: bigint,
  pops = false,
): void {
  if (env.flags & STACK_FAULT) {
    deliver(cpu, env, index, result, pops);
    return;
  }
  concludeUndefined(cpu, rule, env, () => {
    writeSt(cpu, index, result);
    if (pops) pop(cpu);
    return pops ? (index - 1) & 7 : index;
  });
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
