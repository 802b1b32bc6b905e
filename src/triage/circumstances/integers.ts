// What an instruction's integers are like: its sources, its result, its count and the flags that it reads.

import { finalStateOf } from '../../case/canonical.js';
import { gprOffset } from '../../isa/instruction.js';
import { GPR_NAMES } from '../../machine/registers.js';
import { RAX, RDX } from '../../machine/state.js';
import { NAMED_BITS } from '../../machine/status-bits.js';
import { lanesOf } from '../inspect.js';
import { groupNamed } from '../kin.js';
import type { Subject } from '../subject.js';
import { wordIn } from '../traits/control.js';
import { sizeOf } from '../traits/operands.js';
import type { Circumstance } from './circumstance.js';

interface Integer {
  readonly value: bigint;
  readonly width: number;
}

/** Those of the general registers, memory and immediates that it computes with. */
function sourcesOf({ inspection, setup }: Subject): Integer[] {
  if (!inspection) return [];
  const { form } = inspection.instruction;
  const named = inspection.operands.flatMap(({ operand: { access, file }, element, value, width }) => {
    const isInteger = form.unit === 'integer' || file === 'gpr' || (form.unit === 'x87' && element?.startsWith('i'));
    const isRead = access === 'read' || access === 'modify';
    return isInteger && isRead && value !== undefined && width > 0 ? { value, width } : [];
  });
  const width = sizeOf(form) ?? 8;
  const implied = [RAX, RDX].filter((register) => form.implicit.reads.includes(GPR_NAMES[register]));
  return [...named, ...implied.map((register) => ({ value: setup.state.get(gprOffset(register), width >> 3), width }))];
}

/** What it should leave in its first operand, if that is a general register. */
function resultOf({ instruction, setup, walk: { outcome } }: Subject): Integer[] {
  const { file, access, width = 0 } = instruction?.form.operands[0] ?? {};
  const register = instruction?.registers[0] ?? -1;
  if (file !== 'gpr' || access === 'read' || register < 0 || outcome.kind !== 'ran') return [];
  return [{ value: finalStateOf(setup, outcome).get(gprOffset(register), width >> 3), width }];
}

const signedValueOf = ({ value, width }: Integer): bigint => BigInt.asIntN(width, value);
const isNegative = (integer: Integer): boolean => signedValueOf(integer) < 0n;
const signBitOf = ({ width }: Integer): bigint => 1n << BigInt(width - 1);

/** Each follows "an operand" or "a result". */
const EDGES: Readonly<Record<string, (integer: Integer) => boolean>> = {
  'of zero': ({ value }) => value === 0n,
  'of all ones': (integer) => signedValueOf(integer) === -1n,
  'at the signed minimum': (integer) => integer.value === signBitOf(integer),
  'at the signed maximum': (integer) => integer.value === signBitOf(integer) - 1n,
};

const atEdges = (noun: string, integersOf: (subject: Subject) => Integer[]): Circumstance[] =>
  Object.entries(EDGES).map(([edge, test]) => ({
    name: `${noun} ${edge}`,
    has: (subject) => integersOf(subject).some(test),
  }));

function hasEqualSources(subject: Subject): boolean {
  const values = sourcesOf(subject).map(signedValueOf);
  return new Set(values).size < values.length;
}

/** One for all lanes, or one for each. */
function laneCountsOf({ inspection, form }: Subject): bigint[] {
  const { value, width = 0 } = inspection?.operands.at(-1) ?? {};
  if (value === undefined) return [];
  if (form?.family === 'variable-shift') return lanesOf(value, width, form.operands[0].elementBits);
  return form?.family === 'vector-shift' ? [BigInt.asUintN(64, value)] : [];
}

function ofLaneCount(name: string, test: (count: bigint, laneWidth: number) => boolean): Circumstance {
  return {
    name,
    has: (subject) => laneCountsOf(subject).some((count) => test(count, subject.form?.operands[0].elementBits ?? 0)),
  };
}

function ofCondition(name: string, holds: boolean): Circumstance {
  const { includes } = groupNamed('conditions');
  return { name, has: ({ form, walk }) => form !== undefined && includes(form) && walk.conditionHolds === holds };
}

function ofFlag(flag: string, state: 'set' | 'clear'): Circumstance {
  const bit = NAMED_BITS.rflags[flag];
  return {
    name: `${flag} ${state}`,
    has({ form, setup }) {
      const isSet = (wordIn(setup, 'rflags') & bit) !== 0;
      return ((form?.flags.read ?? 0) & bit) !== 0 && isSet === (state === 'set');
    },
  };
}

export const INTEGER_CIRCUMSTANCES: readonly Circumstance[] = [
  { name: 'equal operands', has: hasEqualSources },
  ...atEdges('an operand', sourcesOf),
  ...atEdges('a result', resultOf),
  { name: 'an operand whose top bit is set', has: (subject) => sourcesOf(subject).some(isNegative) },
  ofLaneCount('a count of zero', (count) => count === 0n),
  ofLaneCount("a count of a lane's width", (count, width) => count === BigInt(width)),
  ofLaneCount('a count that does not fit in 32 bits', (count) => count >> 32n !== 0n),
  ofLaneCount('a count that does not fit in a byte', (count) => count >> 8n !== 0n),
  ofLaneCount("a count of a lane's width or more", (count, width) => count >= width),
  ofCondition('a false condition', false),
  ofCondition('a true condition', true),
  ...['CF', 'PF', 'AF', 'ZF', 'SF', 'OF'].flatMap((flag) => [ofFlag(flag, 'set'), ofFlag(flag, 'clear')]),
];
