import { ALL_SHAPES, complete, laneCount, laneValue } from '../../dist/emulator/simd-float/lanes.js';
import { environmentOf } from '../../dist/emulator/simd-float/mxcsr.js';
import { isSelected } from '../../dist/emulator/vector/masking.js';
import { readVector } from '../../dist/emulator/vector/operands.js';
import { Vector } from '../../dist/emulator/vector/vector.js';
import { replaceOperations } from './planting.js';

const FUSED = /^vf(?<negated>n?)m(?<signs>add|sub|addsub|subadd)(?<order>\d{3})(?<suffix>[ps][sd])$/;

/** In even lanes, and in odd ones. */
const SUBTRACTS = { add: [false, false], sub: [true, true], addsub: [true, false], subadd: [false, true] };

/** `compute` takes the place of `fusedMultiplyAdd` in every lane of every FMA instruction. */
export function replaceFusedLanes(emulator, compute) {
  replaceOperations(emulator, ({ form }) => {
    const match = FUSED.exec(form.operation);
    if (!match) return undefined;
    const { negated, signs, order, suffix } = match.groups;
    const shape = ALL_SHAPES.find((candidate) => candidate.suffix === suffix);
    const { format } = shape;
    return (cpu) => {
      const env = environmentOf(cpu);
      const operands = [0, 1, 2].map((operand) => readVector(cpu, operand, new Vector()));
      const [destination] = operands;
      for (let lane = 0; lane < laneCount(cpu, shape); lane++) {
        if (!isSelected(cpu, lane)) continue;
        const [a, b, c] = [...order].map((digit) => laneValue(operands[digit - 1], format, lane, env));
        const negate = { product: negated === 'n', addend: SUBTRACTS[signs][lane % 2] };
        destination.setWide(format.width, lane, compute(format, a, b, c, negate, env));
      }
      complete(cpu, env, destination);
    };
  });
}
