import type { Outcome, Ran } from '../case/outcome.js';
import { findRegister } from '../machine/registers.js';
import { NAMED_BITS } from '../machine/status-bits.js';
import { bitsWithin, fieldsOf } from '../oracle/compare/difference.js';
import type { Differed } from '../oracle/compare/judge.js';

function isSameIn(field: string, one: Ran, other: Ran, { allowed }: Differed): boolean {
  if (field === 'fault') {
    const parts = ['vector', 'error', 'address'] as const;
    return parts.every((part) => one.fault?.[part] === other.fault?.[part]);
  }
  if (field === 'mem') {
    const isSameCell = (cell: number): boolean =>
      (((one.memory.get(cell) ?? 0n) ^ (other.memory.get(cell) ?? 0n)) & ~(allowed.cells.get(cell) ?? 0n)) === 0n;
    return [...one.memory.keys(), ...other.memory.keys()].every(isSameCell);
  }
  const [name, bit] = field.split('.');
  const { offset = 0, size = 0 } = findRegister(name) ?? {};
  const [first, second, open] = [one.registers, other.registers, allowed.registers].map((slots) =>
    bitsWithin(slots, offset, size),
  );
  return ((first ^ second) & ~open & (bit ? BigInt(NAMED_BITS[name][bit]) : -1n)) === 0n;
}

export const wrongFieldsOf = ({ difference }: Differed): string[] => (difference ? fieldsOf(difference) : ['fault']);

/** Whether `other` is the target's own wrong answer, as far as `fields` go. A crash's message does not count. */
export function isSameAnswer(
  verdict: Differed,
  other: Outcome,
  fields: readonly string[] = wrongFieldsOf(verdict),
): boolean {
  const { actual } = verdict;
  if (actual.kind !== 'ran' || other.kind !== 'ran') return actual.kind === other.kind;
  return (
    actual.fault?.vector === other.fault?.vector && fields.every((field) => isSameIn(field, actual, other, verdict))
  );
}
