import { low32 } from '../../machine/state.js';
import { AF, CF, OF, STATUS_FLAGS } from '../../machine/status-bits.js';
import { ONES, signOf, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { resultFlags } from '../flags.js';
import type { Operation, Operations } from '../operation.js';

type Binary = (cpu: Cpu, left: bigint, right: bigint, width: number) => bigint;

export function add(cpu: Cpu, left: bigint, right: bigint, width: number, carry = false): bigint {
  const sum = carry ? left + right + 1n : left + right;
  const result = truncate(sum, width);
  const overflow = signOf(left, width) === signOf(right, width) && signOf(result, width) !== signOf(left, width);
  const adjust = (low32(left) ^ low32(right) ^ low32(result)) & AF;
  cpu.flags.write(
    STATUS_FLAGS,
    resultFlags(result, width) | adjust | (sum > ONES[width] ? CF : 0) | (overflow ? OF : 0),
  );
  return result;
}

export function subtract(cpu: Cpu, left: bigint, right: bigint, width: number, borrow = false): bigint {
  const difference = borrow ? left - right - 1n : left - right;
  const result = truncate(difference, width);
  const overflow = signOf(left, width) !== signOf(right, width) && signOf(result, width) !== signOf(left, width);
  const adjust = (low32(left) ^ low32(right) ^ low32(result)) & AF;
  cpu.flags.write(STATUS_FLAGS, resultFlags(result, width) | adjust | (difference < 0n ? CF : 0) | (overflow ? OF : 0));
  return result;
}

function logical(cpu: Cpu, result: bigint, width: number): bigint {
  cpu.flags.write(STATUS_FLAGS, resultFlags(result, width));
  cpu.flags.leaveUndefined('logic-flags', AF);
  return result;
}

const storing =
  (operation: Binary): Operation =>
  (cpu, { form }) => {
    cpu.write(0, operation(cpu, cpu.readToModify(0), cpu.readSource(1), form.width));
  };

const comparing =
  (operation: Binary): Operation =>
  (cpu, { form }) => {
    operation(cpu, cpu.read(0), cpu.readSource(1), form.width);
  };

/** INC and DEC set every status flag but CF. */
const stepping =
  (operation: Binary): Operation =>
  (cpu, { form }) => {
    const value = cpu.readToModify(0);
    const before = cpu.flags.save();
    cpu.write(0, operation(cpu, value, 1n, form.width));
    cpu.flags.restore(CF, before);
  };

const and: Binary = (cpu, left, right, width) => logical(cpu, left & right, width);

export const ARITHMETIC: Operations = {
  add: storing(add),
  adc: storing((cpu, left, right, width) => add(cpu, left, right, width, cpu.flags.has(CF))),
  sub: storing(subtract),
  sbb: storing((cpu, left, right, width) => subtract(cpu, left, right, width, cpu.flags.has(CF))),
  cmp: comparing(subtract),
  and: storing(and),
  test: comparing(and),
  or: storing((cpu, left, right, width) => logical(cpu, left | right, width)),
  xor: storing((cpu, left, right, width) => logical(cpu, left ^ right, width)),
  inc: stepping(add),
  dec: stepping(subtract),
  neg: (cpu, { form }) => cpu.write(0, subtract(cpu, 0n, cpu.readToModify(0), form.width)),
  not: (cpu) => cpu.write(0, ~cpu.readToModify(0)),
};
