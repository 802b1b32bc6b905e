import {
  add,
  classify,
  DENORMAL,
  FLOAT32,
  FLOAT64,
  INVALID,
  isNotNumber,
  maximum,
  minimum,
} from '../../../dist/emulator/float/index.js';
import { invalidOperation, propagateNaN } from '../../../dist/emulator/float/nan.js';
import { COMPARE_OPERATIONS } from '../../../dist/emulator/simd-float/compare.js';
import { ALL_SHAPES, binary } from '../../../dist/emulator/simd-float/lanes.js';
import { X87_OPERATIONS } from '../../../dist/emulator/x87/index.js';
import { FORMATS } from '../../../dist/emulator/x87/operands.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { onNanResult } from '../nan-results.js';
import { bug, override, replaceOperations } from '../planting.js';
import { withConvertedLanes } from './converted-lanes.js';
import { computeAside } from './lane-exceptions.js';

const QUIET_TWINS = {
  comiss: COMPARE_OPERATIONS.ucomiss,
  comisd: COMPARE_OPERATIONS.ucomisd,
  fcom: X87_OPERATIONS.fucom,
  fcomp: X87_OPERATIONS.fucomp,
  fcompp: X87_OPERATIONS.fucompp,
  fcomi: X87_OPERATIONS.fucomi,
  fcomip: X87_OPERATIONS.fucomip,
};

const quietBitOf = ({ storedBits }) => 1n << BigInt(storedBits - 1);

export const NAN_CHOICE = [
  bug('ordered comparisons share the routine of the unordered ones, and so accept a quiet NaN', (emulator) => {
    replaceOperations(emulator, ({ form }) => QUIET_TWINS[form.operation]);
  }),

  bug('SSE arithmetic flags a denormal operand before it looks for a NaN', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      if (operands.some(isNotNumber) && operands.some(({ denormal }) => denormal)) env.flags |= DENORMAL;
      return compute(format, env);
    });
  }),

  bug("an SSE product or quotient gets the XOR of its operands' signs even if it is their NaN", (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      const result = compute(format, env);
      if (!/^(mul|div)/.test(emulator.cpu.instruction.form.operation) || !operands.some(isNotNumber)) return result;
      const [a, b] = operands;
      return a.negative === b.negative ? result & ~format.signBit : result | format.signBit;
    });
  }),

  bug('SSE arithmetic returns at the first NaN, and so misses a signalling one after it', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      const flagsBefore = env.flags;
      const result = compute(format, env);
      if (operands.find(isNotNumber)?.kind === 'quiet-nan') env.flags &= flagsBefore | ~INVALID;
      return result;
    });
  }),

  bug('MIN and MAX propagate a NaN as a sum does, instead of giving their second operand', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, stem, suffix] = /^(min|max)([ps][sd])$/.exec(form.operation) ?? [];
      if (!stem) return undefined;
      const choose = (format, a, b, env) => {
        // It is still called, for the exceptions that it raises.
        const chosen = (stem === 'min' ? minimum : maximum)(format, a, b, env);
        return isNotNumber(a) || isNotNumber(b) ? propagateNaN(format, env, a, b) : chosen;
      };
      return binary(choose)(ALL_SHAPES.find((shape) => shape.suffix === suffix));
    });
  }),

  bug('SSE arithmetic gives the default NaN for any NaN operand, as RISC-V does', (emulator) => {
    onNanResult(emulator, (_result, _nans, { sign, infinity, quiet }) => sign | infinity | quiet);
  }),

  bug("SSE arithmetic quiets a double with a single's quiet bit, which lies in its payload", (emulator) => {
    onNanResult(emulator, (result, nans, { quiet }) => {
      const chosen = nans.find((nan) => (nan | quiet) === result);
      return chosen === undefined || chosen & quiet ? result : chosen | quietBitOf(FLOAT32);
    });
  }),

  bug('SSE arithmetic quiets a NaN before it asks whether that signals, and so finds none invalid', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      const { result, flags } = computeAside(compute, format, env);
      env.flags |= operands.some(isNotNumber) ? flags & ~INVALID : flags;
      return result;
    });
  }),

  bug('SSE subtracts by adding the negated operand, and so flips the sign of its NaN', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, stem, suffix] = /^(sub|addsub)([ps][sd])$/.exec(form.operation) ?? [];
      if (!stem) return undefined;
      const combine = (format, a, b, env, _cpu, lane) => {
        const subtracts = stem === 'sub' || lane % 2 === 0;
        return add(format, a, subtracts ? { ...b, negative: !b.negative } : b, env);
      };
      return binary(combine)(ALL_SHAPES.find((shape) => shape.suffix === suffix));
    });
  }),

  bug("the x87 widens a float in memory with the host's cast, which quiets a signalling NaN unnoticed", ({ cpu }) => {
    override(cpu, 'read', (read, operand, ...access) => {
      const bits = read(operand, ...access);
      const { set, operands } = cpu.instruction.form;
      const format = set === 'x87' ? FORMATS[operands[operand].element] : undefined;
      return format && classify(format, bits) === 'signalling-nan' ? bits | quietBitOf(format) : bits;
    });
  }),

  bug("SSE conversions between singles and doubles keep a NaN's payload in the low bits, unshifted", (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      const widens = /^cvt(ps2pd|ss2sd)$/.test(form.operation);
      if (!widens && !/^cvt(pd2ps|sd2ss)$/.test(form.operation)) return undefined;
      const [from, to] = widens ? [FLOAT32, FLOAT64] : [FLOAT64, FLOAT32];
      const payloadBits = quietBitOf(to) - 1n;
      return withConvertedLanes(original, from, to.width, (result, operand) => {
        if (!isNotNumber(operand)) return result;
        const payload = (operand.significand >> BigInt(64 - from.precision)) & (quietBitOf(from) - 1n);
        return (result & ~payloadBits) | (payload & payloadBits);
      });
    });
  }),

  bug('FMA finds zero times infinity invalid before it looks for a NaN in the addend, as Arm does', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      const factors = operands.slice(0, 2).map(({ kind }) => kind);
      const hasInvalidProduct = factors.includes('zero') && factors.includes('infinity');
      const hasQuietAddend = operands[2]?.kind === 'quiet-nan';
      return hasInvalidProduct && hasQuietAddend ? invalidOperation(format, env) : compute(format, env);
    });
  }),
];
