// A bug at the edge of a range, such as an overflow, would seem to need one operand size if its values stayed as they were.

import type { Setup } from '../../case/setup.js';
import { MEMORY, NONE } from '../../isa/instruction.js';
import { offsetOfRegister } from '../inspect.js';
import { withField, withInMemory, withInstruction } from '../recode.js';
import { Subject } from '../subject.js';

/** Keeps the sign and the distance from zero or from the greatest value: 0x7f becomes 0x7fffffff, and 0x81 0x80000001. */
function rescaled(value: bigint, from: number, to: number): bigint {
  const sign = (value >> BigInt(from - 1)) & 1n;
  return (sign << BigInt(to - 1)) | BigInt.asUintN(to - 1, BigInt.asIntN(from - 1, value));
}

/** `resized` is `original` with another operand size. Undefined if no value has to change. */
export function withValuesRescaled(original: Subject, resized: Setup): Setup | undefined {
  const { inspection: after, vector } = new Subject(resized);
  const before = original.inspection;
  if (!before || after?.instruction.form.unit !== 'integer') return undefined;
  if (vector !== undefined && after.instruction.usesMemory) return undefined;
  const instruction = after.instruction.clone();
  let setup = resized;
  let changes = false;
  for (const [at, { operand, register, width, value }] of after.operands.entries()) {
    const old = before.operands[at];
    if (old.value === undefined || value === undefined || old.width === width || operand.access === 'write') continue;
    const bits = rescaled(old.value, old.width, width);
    changes ||= bits !== value;
    if (register === NONE) instruction.immediates[at] = bits;
    else if (register === MEMORY) setup = withInMemory(setup, after.address as number, width >> 3, bits);
    else setup = withField(setup, offsetOfRegister(setup.state, operand, register) as number, width >> 3, bits);
  }
  return changes ? withInstruction(setup, 0, instruction) : undefined;
}
