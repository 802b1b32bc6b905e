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
import { type Computation, isFull, overflowStack } from './computation.js';
import { formatOf, sourceValue, stBits } from './operands.js';
import { push } from './register-stack.js';
import { conclude } from './status.js';
import { checkWide } from './wide-access.js';
import { STACK_FAULT } from './words.js';

const BCD_DIGITS = 18;

/** No manual says which stack fault wins when the source is empty and the stack is full. */
const underflowsFirst = (cpu: Cpu, env: Environment): boolean =>
  (env.flags & STACK_FAULT) !== 0 && !cpu.choices.either('stack-fault-order');

const loading =
  (fetch: (cpu: Cpu, env: Environment) => bigint): Computation =>
  (cpu, env) => {
    const bits = fetch(cpu, env);
    if (isFull(cpu) && !underflowsFirst(cpu, env)) overflowStack(cpu, env);
    // A denormal is loaded even if its exception is unmasked.
    else if (conclude(cpu, env) || env.flags === DENORMAL) push(cpu, bits);
  };

const readTenBytes = (cpu: Cpu): bigint => cpu.memory.read(checkWide(cpu, 10, Access.read, 8), 10);

function floatSource(cpu: Cpu, env: Environment): bigint {
  if (!cpu.isMemory(0)) return stBits(cpu, env, cpu.instruction.registers[0]);
  return formatOf(cpu, 0) === FLOAT80 ? readTenBytes(cpu) : convert(FLOAT80, sourceValue(cpu, env), env);
}

function decimalSource(cpu: Cpu, env: Environment): bigint {
  const bits = readTenBytes(cpu);
  let magnitude = 0n;
  for (let place = BCD_DIGITS - 1; place >= 0; place--) {
    const digit = (bits >> BIG[place * 4]) & 15n;
    if (digit > 9n) cpu.marks.everything('bad-decimal-digit', 'FBLD of a digit above nine');
    magnitude = magnitude * 10n + digit;
  }
  return signedZero(FLOAT80, bits >= FLOAT80.signBit) | fromInteger(FLOAT80, magnitude, env);
}

const loadingConstant = (name: ConstantName): Computation => loading((_, env) => constant(name, env));

export const LOADS: Readonly<Record<string, Computation>> = {
  fld: loading(floatSource),
  fild: loading((cpu, env) => fromInteger(FLOAT80, cpu.readSigned(0), env)),
  fbld: loading(decimalSource),
  fldz: loading(() => 0n),
  fld1: loading(() => FLOAT80.one),
  fldpi: loadingConstant('pi'),
  fldl2t: loadingConstant('log2Of10'),
  fldl2e: loadingConstant('log2OfE'),
  fldlg2: loadingConstant('log10Of2'),
  fldln2: loadingConstant('lnOf2'),
};
