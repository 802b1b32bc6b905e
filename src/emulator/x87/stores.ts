import type { Linear } from '../../machine/address.js';
import { Access } from '../../machine/modes.js';
import { C1 } from '../../machine/status-bits.js';
import type { Cpu } from '../cpu.js';
import {
  convert,
  type Environment,
  FLOAT80,
  Rounding,
  settleExceptions,
  signedZero,
  toInteger,
  toMagnitude,
} from '../float/index.js';
import { type Computation, deliver } from './computation.js';
import { TornImage } from './image-writer.js';
import { formatOf, stBits, stValue } from './operands.js';
import { isEmpty, pop } from './register-stack.js';
import { conclude, leaveCodesUndefined, setCodes } from './status.js';
import { checkWide } from './wide-access.js';

const LARGEST_DECIMAL = 10n ** 18n - 1n;

/** ST(0) in the format of the memory operand. */
type Conversion = (cpu: Cpu, env: Environment) => bigint;

/** `bits` are what is to be stored, unless the store is called off. */
function checkDestination(cpu: Cpu, size: number, bits?: bigint): Linear {
  if (size <= 8) return cpu.checkOperand(size, Access.write);
  return checkWide(cpu, size, Access.write, 8, () => {
    if (bits !== undefined) new TornImage(cpu).write(0, size, bits);
  });
}

const storing =
  (conversion: Conversion, pops: boolean): Computation =>
  (cpu, env) => {
    const size = cpu.widthOf(0) >> 3;
    const bits = conversion(cpu, env);
    if (settleExceptions(env, 'memory')) cpu.memory.write(checkDestination(cpu, size, bits), size, bits);
    // Whether a store that is called off can still fault depends on the processor.
    else if (!cpu.choices.either('called-off-store')) checkDestination(cpu, size);
    if (conclude(cpu, env, 'memory') && pops) pop(cpu);
  };

function toFloat(cpu: Cpu, env: Environment): bigint {
  const format = formatOf(cpu, 0) ?? FLOAT80;
  return format === FLOAT80 ? stBits(cpu, env, 0) : convert(format, stValue(cpu, env, 0), env);
}

const toRounded: Conversion = (cpu, env) => toInteger(cpu.widthOf(0), stValue(cpu, env, 0), env);
const toTruncated: Conversion = (cpu, env) => toInteger(cpu.widthOf(0), stValue(cpu, env, 0), env, Rounding.TowardZero);

function toDecimal(cpu: Cpu, env: Environment): bigint {
  const value = stValue(cpu, env, 0);
  const magnitude = toMagnitude(LARGEST_DECIMAL, value, env);
  if (magnitude === undefined) return FLOAT80.indefinite;
  // Read as hexadecimal, decimal digits take four bits each.
  return signedZero(FLOAT80, value.negative) | BigInt(`0x${magnitude}`);
}

function storingFloat(pops: boolean): Computation {
  const toMemory = storing(toFloat, pops);
  return (cpu, env) => {
    if (cpu.isMemory(0)) toMemory(cpu, env);
    else deliver(cpu, env, cpu.instruction.registers[0], stBits(cpu, env, 0), pops);
  };
}

const fstp = storingFloat(true);

/** With this alias, processors overlook an empty ST(0), and only pop. No manual says so. */
function fstpUnchecked(cpu: Cpu, env: Environment): void {
  if (isEmpty(cpu, 0) && !cpu.choices.either('fstp-alias-empty')) {
    setCodes(cpu, C1, 0);
    leaveCodesUndefined(cpu, 'fstp-alias-empty');
    pop(cpu);
  } else fstp(cpu, env);
}

export const STORES: Readonly<Record<string, Computation>> = {
  fst: storingFloat(false),
  fstp,
  'fstp-unchecked': fstpUnchecked,
  fist: storing(toRounded, false),
  fistp: storing(toRounded, true),
  fisttp: storing(toTruncated, true),
  fbstp: storing(toDecimal, true),
};
