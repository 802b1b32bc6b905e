import {
  FLOAT16,
  FLOAT32,
  FLOAT64,
  fusedMultiplyAdd,
  isNotNumber,
  maximum,
  minimum,
  repack,
} from '../../../dist/emulator/float/index.js';
import { ALL_SHAPES, binary, laneBits } from '../../../dist/emulator/simd-float/lanes.js';
import { readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { replaceFusedLanes } from '../fused-lanes.js';
import { onNanResult } from '../nan-results.js';
import { bug, override, replaceOperations } from '../planting.js';

/** For each conversion between floats: the format of its source, and that of its result. */
const CONVERSIONS = {
  cvtps2pd: [FLOAT32, FLOAT64],
  cvtss2sd: [FLOAT32, FLOAT64],
  cvtpd2ps: [FLOAT64, FLOAT32],
  cvtsd2ss: [FLOAT64, FLOAT32],
  vcvtph2ps: [FLOAT16, FLOAT32],
  vcvtps2ph: [FLOAT32, FLOAT16],
};

function withoutPayload({ signBit, infinity, indefinite }, bits) {
  const isNan = (bits & ~signBit) > infinity;
  // The indefinite has just the sign, the exponent and the quiet bit.
  return isNan ? bits & indefinite : bits;
}

export const NAN_CHOICE = [
  bug('the default NaN of SSE is positive', (emulator) => {
    onNanResult(emulator, (result, nans, { sign }) => (nans.length === 0 ? result & ~sign : result));
  }),

  bug('of two NaNs SSE takes the larger, as the x87 does', (emulator) => {
    onNanResult(emulator, (result, nans, { sign, quiet }) => {
      if (nans.length < 2) return result;
      return nans.reduce((larger, nan) => ((nan & ~sign) > (larger & ~sign) ? nan : larger)) | quiet;
    });
  }),

  bug('x87 arithmetic gives the default NaN for any NaN operand', ({ cpu }) => {
    const ARITHMETIC = /^fi?(add|sub|mul|div)|^f(sqrt|rndint|scale|prem|xtract|sin|cos|ptan|patan|2xm1|yl2x)/;
    const INFINITY = 0x7fff_8000_0000_0000_0000n;
    const DEFAULT_NAN = 0xffff_c000_0000_0000_0000n;
    override(cpu.state, 'set', (set, offset, size, bits) => {
      const isResult = size === 10 && ARITHMETIC.test(cpu.instruction.form.mnemonic);
      set(offset, size, isResult && BigInt.asUintN(79, bits) > INFINITY ? DEFAULT_NAN : bits);
    });
  }),

  bug('in SSE a signalling NaN beats a quiet one, as on Arm', (emulator) => {
    onNanResult(emulator, (result, nans, { quiet }) => {
      const quieted = nans.filter((nan) => (nan & quiet) === 0n).map((nan) => nan | quiet);
      return quieted.length === 0 || quieted.includes(result) ? result : quieted[0];
    });
  }),

  bug('MIN and MAX prefer a number to a NaN, as fmin and fmax do', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, stem, suffix] = /^(min|max)([ps][sd])$/.exec(form.operation) ?? [];
      if (!stem) return undefined;
      const choose = (format, a, b, env) => {
        // It is still called, for the exceptions that it raises.
        const chosen = (stem === 'min' ? minimum : maximum)(format, a, b, env);
        return isNotNumber(b) && !isNotNumber(a) ? repack(format, a) : chosen;
      };
      return binary(choose)(ALL_SHAPES.find((shape) => shape.suffix === suffix));
    });
  }),

  bug('FMA negates its operands first, and so flips the sign of a NaN', (emulator) => {
    const negatedIf = (negates, value) => ({ ...value, negative: value.negative !== negates });
    replaceFusedLanes(emulator, (format, a, b, c, { product, addend }, env) => {
      const noNegations = { product: false, addend: false };
      return fusedMultiplyAdd(format, negatedIf(product, a), b, negatedIf(addend, c), noNegations, env);
    });
  }),

  bug('SSE conversions between floats drop the payload of a NaN', (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      if (!Object.hasOwn(CONVERSIONS, form.operation)) return undefined;
      const [from, to] = CONVERSIONS[form.operation];
      return (cpu, instruction) => {
        original(cpu, instruction);
        const isScalar = /^cvts/.test(form.operation);
        const count = isScalar ? 1 : Math.min(cpu.widthOf(0) / to.width, cpu.widthOf(1) / from.width);
        const result = readVector(cpu, 0, new Vector());
        for (let lane = 0; lane < count; lane++) {
          result.setWide(to.width, lane, withoutPayload(to, laneBits(result, to.width, lane)));
        }
        writeVector(cpu, 0, result);
      };
    });
  }),
];
