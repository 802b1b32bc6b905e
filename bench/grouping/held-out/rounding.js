import { FLOAT80, INEXACT, Rounding, UNDERFLOW } from '../../../dist/emulator/float/index.js';
import { ALL_SHAPES, laneCount } from '../../../dist/emulator/simd-float/lanes.js';
import { isSelected } from '../../../dist/emulator/vector/masking.js';
import { readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { readSt, writeSt } from '../../../dist/emulator/x87/register-stack.js';
import { Offset } from '../../../dist/machine/state.js';
import { NAMED_BITS } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { withControl } from '../misread-control.js';
import { aroundInstruction, bug } from '../planting.js';

/** One lane's result, and the exceptions of that lane alone. */
function computeAlone(compute, format, env) {
  const own = { ...env, flags: 0 };
  const result = compute(format, own);
  env.flags |= own.flags;
  return { result, flags: own.flags };
}

function clearSignsOfZeros(cpu, shape) {
  const { width, signBit } = shape.format;
  const result = readVector(cpu, 0, new Vector());
  for (let lane = 0; lane < laneCount(cpu, shape); lane++) {
    if (isSelected(cpu, lane) && result.wide(width, lane) === signBit) result.setWide(width, lane, 0n);
  }
  writeVector(cpu, 0, result);
}

export const ROUNDING = [
  bug('SSE arithmetic flushes a tiny result to +0, whatever its sign', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const { result, flags } = computeAlone(compute, format, env);
      return env.flushToZero && flags & UNDERFLOW ? 0n : result;
    });
  }),

  bug('SSE conversions to integers never find their result inexact', (emulator) => {
    const { PM } = NAMED_BITS.mxcsr;
    const { view } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form }) => {
      if (!/^v?cvtt?[ps][sd]2u?(si|pi|dq|qq)$/.test(form.operation)) return undefined;
      const before = view.getUint16(Offset.mxcsr, true);
      view.setUint16(Offset.mxcsr, before | PM, true);
      return () => view.setUint16(Offset.mxcsr, before | (view.getUint16(Offset.mxcsr, true) & ~(PM | INEXACT)), true);
    });
  }),

  bug('rounding to a whole number goes by way of an integer, which has no negative zero', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form: { operation } }) => (completed) => {
      if (!completed) return;
      if (operation === 'frndint' && readSt(cpu, 0) === FLOAT80.signBit) writeSt(cpu, 0, 0n);
      const shape = ALL_SHAPES.find(({ suffix }) => operation === `round${suffix}`);
      if (shape) clearSignsOfZeros(cpu, shape);
    });
  }),

  bug('in SSE arithmetic, a significand that rounding carries out of does not raise the exponent', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      const truncated = compute(format, { ...env, rounding: Rounding.TowardZero });
      const [exponent, truncatedExponent] = [result & format.infinity, truncated & format.infinity];
      // Overflow and denormals take other paths.
      const hasCarried = exponent > truncatedExponent && exponent !== format.infinity && truncatedExponent !== 0n;
      return hasCarried ? result - exponent + truncatedExponent : result;
    });
  }),

  bug("the x87's constants come from a table that is already rounded to nearest", (emulator) => {
    withControl(emulator, 'fcw', (fcw) => {
      const loadsConstant = /^fld(pi|l2t|l2e|lg2|ln2)$/.test(emulator.cpu.instruction.form.operation);
      return loadsConstant ? fcw & ~NAMED_BITS.fcw.RC : fcw;
    });
  }),
];
