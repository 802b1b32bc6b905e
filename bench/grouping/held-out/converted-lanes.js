import { attempt } from '../../../dist/emulator/rival-faults.js';
import { laneValue } from '../../../dist/emulator/simd-float/lanes.js';
import { environmentOf } from '../../../dist/emulator/simd-float/mxcsr.js';
import { isSelected } from '../../../dist/emulator/vector/masking.js';
import { readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';

/**
 * A conversion from floats of `format` to lanes of `bits` bits in a register,
 * in which `spoil(result, operand)` has the last word on each lane.
 */
export const withConvertedLanes = (conversion, format, bits, spoil) => (cpu, instruction) => {
  const { form } = instruction;
  // The conversion may overwrite its source. If that faults, it is left to the conversion to say so.
  const source = attempt(() => readVector(cpu, form.memoryOperand, new Vector()));
  conversion(cpu, instruction);
  const results = readVector(cpu, 0, new Vector());
  const isScalar = /cvtt?s[sd]2/.test(form.operation);
  const count = isScalar ? 1 : Math.min(results.lanes(bits), source.lanes(format.width));
  for (let lane = 0; lane < count; lane++) {
    if (!isSelected(cpu, lane)) continue;
    const operand = laneValue(source, format, lane, environmentOf(cpu));
    results.setWide(bits, lane, spoil(results.wide(bits, lane), operand));
  }
  writeVector(cpu, 0, results);
};
