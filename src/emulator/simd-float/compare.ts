import { CF, PF, STATUS_FLAGS, ZF } from '../../machine/status-bits.js';
import { ONES } from '../bits.js';
import { compareQuiet, compareSignalling, type Relation } from '../float/index.js';
import type { Operation, Operations } from '../operation.js';
import { readVector } from '../vector/operands.js';
import { Vector } from '../vector/vector.js';
import {
  ALL_SHAPES,
  type BinaryLane,
  binary,
  immediateOf,
  inShapes,
  laneValue,
  SCALAR_SHAPES,
  type Shape,
} from './lanes.js';
import { environmentOf, signalExceptions } from './mxcsr.js';

interface Predicate {
  readonly holdsFor: readonly Relation[];
  /** Whether a quiet NaN is invalid. */
  readonly signals: boolean;
}

const quiet = (...holdsFor: Relation[]): Predicate => ({ holdsFor, signals: false });
const signalling = (...holdsFor: Relation[]): Predicate => ({ holdsFor, signals: true });

/** Legacy SSE has the first eight. Predicates 16 to 31 repeat these with quiet and signalling exchanged. */
const PREDICATES: readonly Predicate[] = [
  quiet('equal'), // EQ_OQ
  signalling('less'), // LT_OS
  signalling('less', 'equal'), // LE_OS
  quiet('unordered'), // UNORD_Q
  quiet('less', 'greater', 'unordered'), // NEQ_UQ
  signalling('equal', 'greater', 'unordered'), // NLT_US
  signalling('greater', 'unordered'), // NLE_US
  quiet('less', 'equal', 'greater'), // ORD_Q
  quiet('equal', 'unordered'), // EQ_UQ
  signalling('less', 'unordered'), // NGE_US
  signalling('less', 'equal', 'unordered'), // NGT_US
  quiet(), // FALSE_OQ
  quiet('less', 'greater'), // NEQ_OQ
  signalling('equal', 'greater'), // GE_OS
  signalling('greater'), // GT_OS
  quiet('less', 'equal', 'greater', 'unordered'), // TRUE_UQ
];

const compareToMask: BinaryLane = (format, a, b, env, cpu) => {
  const number = immediateOf(cpu) & (cpu.instruction.form.vex ? 31 : 7);
  const { holdsFor, signals } = PREDICATES[number & 15];
  const exchanged = number >= 16;
  const relation = signals === exchanged ? compareQuiet(a, b, env) : compareSignalling(a, b, env);
  return holdsFor.includes(relation) ? ONES[format.width] : 0n;
};

const RELATION_FLAGS: Readonly<Record<Relation, number>> = { greater: 0, less: CF, equal: ZF, unordered: ZF | PF | CF };

const first = new Vector();
const second = new Vector();

const compareToFlags =
  (compare: typeof compareQuiet) =>
  ({ format }: Shape): Operation =>
  (cpu) => {
    const env = environmentOf(cpu);
    const a = laneValue(readVector(cpu, 0, first), format, 0, env);
    const b = laneValue(readVector(cpu, 1, second), format, 0, env);
    const relation = compare(a, b, env);
    signalExceptions(cpu, env);
    cpu.flags.write(STATUS_FLAGS, RELATION_FLAGS[relation]);
  };

export const COMPARE_OPERATIONS: Operations = {
  ...inShapes('cmp', ALL_SHAPES, binary(compareToMask)),
  ...inShapes('comi', SCALAR_SHAPES, compareToFlags(compareSignalling)),
  ...inShapes('ucomi', SCALAR_SHAPES, compareToFlags(compareQuiet)),
};
