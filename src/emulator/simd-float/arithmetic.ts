import type { Cpu } from '../cpu.js';
import {
  ALL_EXCEPTIONS,
  add,
  divide,
  type Environment,
  type Format,
  INEXACT,
  isNotNumber,
  maximum,
  minimum,
  multiply,
  roundToIntegral,
  sqrt,
  subtract,
  UNDERFLOW,
  unpack,
  type Value,
} from '../float/index.js';
import type { Operations } from '../operation.js';
import {
  ALL_SHAPES,
  type BinaryLane,
  binary,
  immediateOf,
  inShapes,
  PACKED_SHAPES,
  type UnaryLane,
  unary,
} from './lanes.js';
import { roundingChosenBy } from './mxcsr.js';

const SUPPRESS_INEXACT = 8;

const addSub: BinaryLane = (format, a, b, env, _cpu, lane) => (lane % 2 === 0 ? subtract : add)(format, a, b, env);

/** Rounds as an immediate says. With EVEX, its upper half counts the fraction bits to keep. */
function roundedBy(cpu: Cpu, format: Format, a: Value, env: Environment): bigint {
  const immediate = immediateOf(cpu);
  const kept = cpu.instruction.form.evex ? immediate >> 4 : 0;
  return roundToIntegral(format, a, env, roundingChosenBy(immediate, env), kept);
}

const round: UnaryLane = (format, a, env, cpu) => {
  const rounded = roundedBy(cpu, format, a, env);
  if (immediateOf(cpu) & SUPPRESS_INEXACT) env.flags &= ~INEXACT;
  return rounded;
};

/** What rounding takes away. Only the subtraction can be inexact, and nothing else is signalled. */
const reduce: UnaryLane = (format, a, env, cpu) => {
  if (isNotNumber(a)) return roundedBy(cpu, format, a, env);
  if (a.kind === 'infinity') return 0n;
  const own = { ...env, rounding: roundingChosenBy(immediateOf(cpu), env), masks: ALL_EXCEPTIONS };
  // Only a denormal leaves a tiny rest. AMD flushes that only while underflow is masked, as it does elsewhere.
  if (a.denormal && own.flushToZero && (env.masks & UNDERFLOW) === 0)
    own.flushToZero = cpu.choices.isIntel('reduce-flush');
  const rounded = unpack(format, roundedBy(cpu, format, a, own), own);
  own.flags = 0;
  const rest = subtract(format, a, rounded, own);
  if ((immediateOf(cpu) & SUPPRESS_INEXACT) === 0) env.flags |= own.flags & INEXACT;
  return rest;
};

export const ARITHMETIC_OPERATIONS: Operations = {
  ...inShapes('add', ALL_SHAPES, binary(add)),
  ...inShapes('sub', ALL_SHAPES, binary(subtract)),
  ...inShapes('mul', ALL_SHAPES, binary(multiply)),
  ...inShapes('div', ALL_SHAPES, binary(divide)),
  ...inShapes('min', ALL_SHAPES, binary(minimum)),
  ...inShapes('max', ALL_SHAPES, binary(maximum)),
  ...inShapes('addsub', PACKED_SHAPES, binary(addSub)),
  ...inShapes('sqrt', ALL_SHAPES, unary(sqrt)),
  ...inShapes('round', ALL_SHAPES, unary(round)),
  ...inShapes('vreduce', ALL_SHAPES, unary(reduce)),
};
