// Which NaN an instruction gives may be ignored. Nothing may then run after it, since it could take the NaN for other data.

import type { Instruction } from '../isa/instruction.js';
import { type State, stOffset, vectorByteOffset } from '../machine/state.js';
import { STACK_INDICES } from '../machine/x87-stack.js';

type NanTest = (view: DataView, offset: number) => boolean;

const HALF_INFINITY = 0x7c00;

const NAN_TESTS: Readonly<Record<string, readonly [bytes: number, isNan: NanTest]>> = {
  f16: [2, (view, offset) => (view.getUint16(offset, true) & 0x7fff) > HALF_INFINITY],
  f32: [4, (view, offset) => Number.isNaN(view.getFloat32(offset, true))],
  f64: [8, (view, offset) => Number.isNaN(view.getFloat64(offset, true))],
};

function isExtendedNan({ view }: State, offset: number): boolean {
  const hasFraction = view.getUint32(offset, true) !== 0 || view.getUint32(offset + 4, true) << 1 !== 0;
  return hasFraction && (view.getUint16(offset + 8, true) & 0x7fff) === 0x7fff;
}

/** `state` is what the instruction has left. Its sources count too, since it may have stored one of them. */
export function mayHaveGivenNan({ form, registers }: Instruction, state: State): boolean {
  if (form.unit === 'x87') return STACK_INDICES.some((index) => isExtendedNan(state, stOffset(index)));
  return form.operands.some(({ file, element = '', width }, at) => {
    if (file !== 'vector' || registers[at] < 0 || !NAN_TESTS[element]) return false;
    const [size, isNan] = NAN_TESTS[element];
    for (let byte = 0; byte < width >> 3; byte += size)
      if (isNan(state.view, vectorByteOffset(registers[at], byte))) return true;
    return false;
  });
}
