import { add, isNotNumber, subtract } from '../float/index.js';
import type { Operation, Operations } from '../operation.js';
import { firstSource, readVector } from '../vector/operands.js';
import { Vector } from '../vector/vector.js';
import { complete, inShapes, laneCount, laneValue, PACKED_SHAPES, type Shape } from './lanes.js';
import { environmentOf } from './mxcsr.js';

const first = new Vector();
const second = new Vector();
const result = new Vector();

/** In each 128 bits, the first source's pairs of neighbours fill the low half and the second's the high half. */
const horizontal =
  (combine: typeof add) =>
  (shape: Shape): Operation =>
  (cpu, instruction) => {
    const { format } = shape;
    const env = environmentOf(cpu);
    const perBlock = 128 / format.width;
    readVector(cpu, firstSource(instruction), first);
    readVector(cpu, firstSource(instruction) + 1, second);
    let highNaNWins: boolean | undefined;
    for (let lane = 0, count = laneCount(cpu, shape); lane < count; lane++) {
      const place = lane % perBlock;
      const source = place < perBlock / 2 ? first : second;
      const pair = lane - place + ((place * 2) % perBlock);
      const low = laneValue(source, format, pair, env);
      const high = laneValue(source, format, pair + 1, env);
      // The manuals write the sum both ways round, which matters only between two NaNs.
      const orderMatters = combine === add && isNotNumber(low) && isNotNumber(high);
      if (orderMatters) highNaNWins ??= cpu.choices.either('horizontal-nan-order');
      const bits = orderMatters && highNaNWins ? add(format, high, low, env) : combine(format, low, high, env);
      result.setWide(format.width, lane, bits);
    }
    complete(cpu, env, result);
  };

export const HORIZONTAL_OPERATIONS: Operations = {
  ...inShapes('hadd', PACKED_SHAPES, horizontal(add)),
  ...inShapes('hsub', PACKED_SHAPES, horizontal(subtract)),
};
