import {
  convert,
  FLOAT32,
  FLOAT64,
  FLOAT80,
  fusedMultiplyAdd,
  INEXACT,
  isNotNumber,
  Rounding,
  UNDERFLOW,
  unpack,
} from '../../../dist/emulator/float/index.js';
import { CONVERSION_OPERATIONS } from '../../../dist/emulator/simd-float/conversions.js';
import { ALL_SHAPES, laneCount } from '../../../dist/emulator/simd-float/lanes.js';
import { isSelected } from '../../../dist/emulator/vector/masking.js';
import { withMmxTransition } from '../../../dist/emulator/vector/mmx.js';
import { readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { ARITHMETIC } from '../../../dist/emulator/x87/arithmetic.js';
import { operationOf } from '../../../dist/emulator/x87/computation.js';
import { readSt, writeSt } from '../../../dist/emulator/x87/register-stack.js';
import { setCodes } from '../../../dist/emulator/x87/status.js';
import { STORES } from '../../../dist/emulator/x87/stores.js';
import { Access } from '../../../dist/machine/modes.js';
import { Offset } from '../../../dist/machine/state.js';
import { C1, NAMED_BITS } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { replaceFusedLanes } from '../fused-lanes.js';
import { withControl } from '../misread-control.js';
import { aroundInstruction, bug, replaceOperations } from '../planting.js';
import { withConvertedLanes } from './converted-lanes.js';
import { computeAside } from './lane-exceptions.js';

function clearSignsOfZeros(cpu, shape) {
  const { width, signBit } = shape.format;
  const result = readVector(cpu, 0, new Vector());
  for (let lane = 0; lane < laneCount(cpu, shape); lane++) {
    if (isSelected(cpu, lane) && result.wide(width, lane) === signBit) result.setWide(width, lane, 0n);
  }
  writeVector(cpu, 0, result);
}

/** `run(computation, env)` takes the place of the x87's arithmetic and stores, all of which round. */
function replaceX87Rounding(emulator, run) {
  replaceOperations(emulator, ({ form: { operation } }) => {
    const computation = ARITHMETIC[operation] ?? STORES[operation];
    if (!computation) return undefined;
    return operationOf((_, env) => run(computation, env), operation in STORES ? Access.write : Access.read);
  });
}

export const ROUNDING = [
  bug('SSE arithmetic flushes a tiny result to +0, whatever its sign', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const { result, flags } = computeAside(compute, format, env);
      env.flags |= flags;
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

  bug("SSE arithmetic on doubles runs in the host's extended precision, and so rounds twice", (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      const result = compute(format, env);
      const isFused = operands.length === 3;
      if (format !== FLOAT64 || isFused || unpack(format, result, env).kind !== 'finite') return result;
      const extended = unpack(FLOAT80, computeAside(compute, FLOAT80, env).result, env);
      return convert(format, extended, { ...env });
    });
  }),

  bug('SSE ignores DAZ, and so computes with denormal operands', (emulator) => {
    withControl(emulator, 'mxcsr', (mxcsr) => mxcsr & ~NAMED_BITS.mxcsr.DAZ);
  }),

  bug('in SSE arithmetic, a tiny result underflows even if it is exact and the exception is masked', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      const isDenormal = (result & format.infinity) === 0n && (result & ~format.signBit) !== 0n;
      if (isDenormal) env.flags |= UNDERFLOW;
      return result;
    });
  }),

  bug('SSE conversions to signed integers saturate a number that is too large, as Arm does', (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      const [, precision, integer] = /^v?cvtt?[ps]([sd])2(si|pi|dq|qq)$/.exec(form.operation) ?? [];
      if (!integer) return undefined;
      const bits = { si: form.operands[0].width, pi: 32, dq: 32, qq: 64 }[integer];
      const indefinite = 1n << BigInt(bits - 1);
      return withConvertedLanes(original, precision === 's' ? FLOAT32 : FLOAT64, bits, (result, operand) => {
        const isTooLarge = result === indefinite && !operand.negative && !isNotNumber(operand);
        return isTooLarge ? indefinite - 1n : result;
      });
    });
  }),

  bug("the truncating conversions share the routine of the others, and so obey MXCSR's rounding mode", (emulator) => {
    replaceOperations(emulator, ({ form: { operation } }) => {
      if (!/^v?cvtt/.test(operation)) return undefined;
      return withMmxTransition(CONVERSION_OPERATIONS[operation.replace('cvtt', 'cvt')]);
    });
  }),

  bug('the x87 says in C1 that it rounded up whenever a result is inexact', (emulator) => {
    const { cpu } = emulator;
    replaceX87Rounding(emulator, (computation, env) => {
      computation(cpu, env);
      if (env.flags & INEXACT) setCodes(cpu, C1, C1);
    });
  }),

  bug('a negated FMA rounds first and negates afterwards, which turns directed rounding around', (emulator) => {
    replaceFusedLanes(emulator, (format, a, b, c, negate, env) => {
      if (!negate.product) return fusedMultiplyAdd(format, a, b, c, negate, env);
      const opposite = fusedMultiplyAdd(format, a, b, c, { product: false, addend: !negate.addend }, env);
      return isNotNumber(unpack(format, opposite, env)) ? opposite : opposite ^ format.signBit;
    });
  }),
];
