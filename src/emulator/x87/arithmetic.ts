import type { Cpu } from '../cpu.js';
import {
  add,
  divide,
  type Environment,
  extract,
  FLOAT80,
  type Format,
  INVALID,
  multiply,
  roundToIntegral,
  sqrt,
  subtract,
  type Value,
} from '../float/index.js';
import { type Computation, deliver, deliverTwo, deliverUndefined, overflowsWithTwo } from './computation.js';
import { sourceValue, stBits, stValue } from './operands.js';
import { controlWord } from './words.js';

type Binary = (format: Format, destination: Value, source: Value, env: Environment) => bigint;

const reversed =
  (operation: Binary): Binary =>
  (format, destination, source, env) =>
    operation(format, source, destination, env);

/** Delivers a result that precision control has rounded. One of its four values is reserved. */
function deliverRounded(cpu: Cpu, env: Environment, index: number, result: bigint, pops = false): void {
  if ((controlWord(cpu.state) & 0x300) === 0x100) deliverUndefined(cpu, 'reserved-precision', env, index, result, pops);
  else deliver(cpu, env, index, result, pops);
}

const basic =
  (operation: Binary, pops: boolean): Computation =>
  (cpu, env) => {
    const source = sourceValue(cpu, env);
    const destination = cpu.isMemory(0) ? 0 : cpu.instruction.registers[0];
    deliverRounded(cpu, env, destination, operation(FLOAT80, stValue(cpu, env, destination), source, env), pops);
  };

const BASIC: Readonly<Record<string, Binary>> = {
  fadd: add,
  fmul: multiply,
  fsub: subtract,
  fsubr: reversed(subtract),
  fdiv: divide,
  fdivr: reversed(divide),
};

const changingSign =
  (change: (bits: bigint) => bigint): Computation =>
  (cpu, env) => {
    const bits = stBits(cpu, env, 0);
    deliver(cpu, env, 0, env.flags & INVALID ? bits : change(bits));
  };

function fsqrt(cpu: Cpu, env: Environment): void {
  deliverRounded(cpu, env, 0, sqrt(FLOAT80, stValue(cpu, env, 0), env));
}

function frndint(cpu: Cpu, env: Environment): void {
  deliver(cpu, env, 0, roundToIntegral(FLOAT80, stValue(cpu, env, 0), env));
}

function fxtract(cpu: Cpu, env: Environment): void {
  if (overflowsWithTwo(cpu, env)) return;
  const { exponent, significand } = extract(stValue(cpu, env, 0), env);
  deliverTwo(cpu, env, exponent, significand);
}

export const ARITHMETIC: Readonly<Record<string, Computation>> = {
  ...Object.fromEntries(
    Object.entries(BASIC).flatMap(([name, operation]) => [
      [name, basic(operation, false)],
      [`${name}p`, basic(operation, true)],
    ]),
  ),
  fchs: changingSign((bits) => bits ^ FLOAT80.signBit),
  fabs: changingSign((bits) => bits & ~FLOAT80.signBit),
  fsqrt,
  frndint,
  fxtract,
};
