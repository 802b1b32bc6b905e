import { Access } from '../../machine/modes.js';
import { BIG } from '../bits.js';
import type { Cpu } from '../cpu.js';
import {
  type ConstantName,
  constant,
  convert,
  DENORMAL,
  type Environment,
  FLOAT80,
  fromInteger,
  signedZero,
} from '../float/index.js';
import { type Computation, concludeUndefined, isFull, overflowStack } from './computation.js';
import { formatOf, sourceValue, stBits } from './operands.js';
import { push } from './register-stack.js';
import { conclude } from './status.js';
import { checkWide } from './wide-access.js';
import { STACK_FAULT } from './words.js';

const BCD_DIGITS = 18;

/** No manual says which stack fault wins when the source is empty and the stack is full. */
const underflowsFirst = (cpu: Cpu, env: Environment): boolean =>
  (env.flags & STACK_FAULT) !== 0 && !cpu.choices.either('stack-fault-order');

function load(cpu: Cpu, env: Environment, bits: bigint): void {
  if (isFull(cpu) && !underflowsFirst(cpu, env)) overflowStack(cpu, env);
  // A denormal is loaded even if its exception is unmasked.
  else if (conclude(cpu, env) || env.flags === DENORMAL) push(cpu, bits);
}

const loading =
  (fetch: (cpu: Cpu, env: Environment) => bigint): Computation =>
  (cpu, env) =>
    load(cpu, env, fetch(cpu, env));

const readTenBytes = (cpu: Cpu): bigint => cpu.memory.read(checkWide(cpu, 10, Access.read, 8), 10);

function floatSource(cpu: Cpu, env: Environment): bigint {
  if (!cpu.isMemory(0)) return stBits(cpu, env, cpu.instruction.registers[0]);
  return formatOf(cpu, 0) === FLOAT80 ? readTenBytes(cpu) : convert(FLOAT80, sourceValue(cpu, env), env);
}

function fbld(cpu: Cpu, env: Environment): void {
  const bits = readTenBytes(cpu);
  let magnitude = 0n;
  let isDecimal = true;
  for (let place = BCD_DIGITS - 1; place >= 0; place--) {
    const digit = (bits >> BIG[place * 4]) & 15n;
    isDecimal &&= digit <= 9n;
    magnitude = magnitude * 10n + digit;
  }
  const value = signedZero(FLOAT80, bits >= FLOAT80.signBit) | fromInteger(FLOAT80, magnitude, env);
  if (isDecimal || isFull(cpu)) {
    load(cpu, env, value);
    return;
  }
  concludeUndefined(cpu, 'bad-decimal-digit', env, () => {
    push(cpu, value);
    return 0;
  });
}

const loadingConstant = (name: ConstantName): Computation => loading((_, env) => constant(name, env));

export const LOADS: Readonly<Record<string, Computation>> = {
  fld: loading(floatSource),
  fild: loading((cpu, env) => fromInteger(FLOAT80, cpu.readSigned(0), env)),
  fbld,
  fldz: loading(() => 0n),
  fld1: loading(() => FLOAT80.one),
  fldpi: loadingConstant('pi'),
  fldl2t: loadingConstant('log2Of10'),
  fldl2e: loadingConstant('log2OfE'),
  fldlg2: loadingConstant('log10Of2'),
  fldln2: loadingConstant('lnOf2'),
};
