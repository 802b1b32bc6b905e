import { add, divide, fusedMultiplyAdd, multiply, sqrt, subtract } from '../../dist/emulator/float/index.js';
import { ALL_SHAPES, binary, unary } from '../../dist/emulator/simd-float/lanes.js';
import { replaceFusedLanes } from './fused-lanes.js';
import { replaceOperations } from './planting.js';

const UNFUSED = /^(add|sub|mul|div|addsub|sqrt)([ps][sd])$/;
const BINARY = { add, sub: subtract, mul: multiply, div: divide };

function binaryFor(stem, lane) {
  if (stem !== 'addsub') return BINARY[stem];
  return lane % 2 === 0 ? subtract : add;
}

function replaceUnfusedLanes(emulator, spoil) {
  replaceOperations(emulator, ({ form }) => {
    const [, stem, suffix] = UNFUSED.exec(form.operation) ?? [];
    if (!stem) return undefined;
    const shape = ALL_SHAPES.find((candidate) => candidate.suffix === suffix);
    const rootLane = (format, a, env) => spoil((to, within) => sqrt(to, a, within), format, env, [a]);
    const binaryLane = (format, a, b, env, _cpu, lane) => {
      return spoil((to, within) => binaryFor(stem, lane)(to, a, b, within), format, env, [a, b]);
    };
    return (stem === 'sqrt' ? unary(rootLane) : binary(binaryLane))(shape);
  });
}

/**
 * `spoil(compute, format, env, operands)` gives each lane of SSE and AVX arithmetic, FMA included.
 * `compute(format, env)` is the sound operation on that lane's operands.
 */
export function replaceArithmeticLanes(emulator, spoil) {
  replaceUnfusedLanes(emulator, spoil);
  replaceFusedLanes(emulator, (format, a, b, c, negate, env) => {
    return spoil((to, within) => fusedMultiplyAdd(to, a, b, c, negate, within), format, env, [a, b, c]);
  });
}
