import { DENORMAL, INVALID, isNotNumber, maximum, minimum } from '../../../dist/emulator/float/index.js';
import { propagateNaN } from '../../../dist/emulator/float/nan.js';
import { COMPARE_OPERATIONS } from '../../../dist/emulator/simd-float/compare.js';
import { ALL_SHAPES, binary } from '../../../dist/emulator/simd-float/lanes.js';
import { X87_OPERATIONS } from '../../../dist/emulator/x87/index.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { bug, replaceOperations } from '../planting.js';

const QUIET_TWINS = {
  comiss: COMPARE_OPERATIONS.ucomiss,
  comisd: COMPARE_OPERATIONS.ucomisd,
  fcom: X87_OPERATIONS.fucom,
  fcomp: X87_OPERATIONS.fucomp,
  fcompp: X87_OPERATIONS.fucompp,
  fcomi: X87_OPERATIONS.fucomi,
  fcomip: X87_OPERATIONS.fucomip,
};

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
];
