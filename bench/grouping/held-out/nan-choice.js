import {
  compareQuiet,
  compareSignalling,
  FLOAT32,
  FLOAT80,
  fusedMultiplyAdd,
  INVALID,
  isNotNumber,
  unpackInteger,
} from '../../../dist/emulator/float/index.js';
import { propagateNaN } from '../../../dist/emulator/float/nan.js';
import { ALL_SHAPES, binary } from '../../../dist/emulator/simd-float/lanes.js';
import { readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { statusWord } from '../../../dist/emulator/x87/words.js';
import { Offset } from '../../../dist/machine/state.js';
import { C0, C2, CF, PF } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { replaceFusedLanes } from '../fused-lanes.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';

const X87_BYTES = 10;

/** For an 80-bit NaN too, whose integer bit is part of the infinity. */
function quieted({ signBit, infinity, indefinite }, bits) {
  const isNan = (bits & infinity) === infinity && (bits & ~signBit) !== infinity;
  return isNan ? bits | (indefinite & ~signBit) : bits;
}

/** What NLT, NLE, NGE and NGT hold for, if they are taken to be GE, GT, LT and LE. */
const OPPOSITE_RELATIONS = { 5: ['greater', 'equal'], 6: ['greater'], 9: ['less'], 10: ['less', 'equal'] };

export const NAN_CHOICE = [
  bug('"not less" is taken for "greater or equal", and so on, which is false for a NaN', (emulator) => {
    replaceOperations(emulator, ({ form, immediates }) => {
      const [, suffix] = /^cmp([ps][sd])$/.exec(form.operation) ?? [];
      if (!suffix) return undefined;
      const predicate = Number(immediates[form.operands.length - 1]) & (form.vex ? 31 : 7);
      const relations = OPPOSITE_RELATIONS[predicate & 15];
      if (!relations) return undefined;
      const compare = predicate < 16 ? compareSignalling : compareQuiet;
      const toMask = (_, a, b, env) => (relations.includes(compare(a, b, env)) ? -1n : 0n);
      return binary(toMask)(ALL_SHAPES.find((shape) => shape.suffix === suffix));
    });
  }),

  bug('a comparison that is neither less nor greater is equal, even with a NaN', (emulator) => {
    const { flags, state } = emulator.cpu;
    aroundInstruction(emulator, ({ form: { operation } }) => (completed) => {
      if (!completed) return;
      if (/^(u?comis[sd]|fu?comip?)$/.test(operation) && flags.has(PF)) flags.write(PF | CF, 0);
      if (/^(fu?comp*|ftst)$/.test(operation) && statusWord(state) & C2) {
        state.view.setUint16(Offset.fsw, statusWord(state) & ~(C2 | C0), true);
      }
    });
  }),

  bug('the x87 quiets a signalling NaN that it only copies into a register', ({ cpu }) => {
    const COPIES = /^f(ld|stp?|xch|cmov\w+|chs|abs)$/;
    override(cpu.state, 'set', (set, offset, size, bits) => {
      const isCopy = size === X87_BYTES && COPIES.test(cpu.instruction.form.mnemonic);
      set(offset, size, isCopy ? quieted(FLOAT80, bits) : bits);
    });
  }),

  bug('SSE arithmetic finds any NaN operand invalid, even a quiet one', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      if (operands.some(isNotNumber)) env.flags |= INVALID;
      return compute(format, env);
    });
  }),

  bug("moves and shuffles of singles pass through the host's doubles, which quiets a signalling NaN", (emulator) => {
    const MOVES_SINGLES = /^v?((mov[au]|shuf|unpck[lh]|blendv?|permil)ps|(mov|broadcast)ss|movs[lh]dup)$/;
    replaceOperations(emulator, ({ form }, original) => {
      if (!MOVES_SINGLES.test(form.mnemonic)) return undefined;
      return (cpu, instruction) => {
        original(cpu, instruction);
        const result = readVector(cpu, 0, new Vector());
        const count = form.mnemonic.endsWith('movss') ? 1 : result.lanes(32);
        for (let lane = 0; lane < count; lane++) result.setWide(32, lane, quieted(FLOAT32, result.wide(32, lane)));
        writeVector(cpu, 0, result);
      };
    });
  }),

  bug('x87 arithmetic takes the integer bit for granted, and so accepts pseudo-NaNs and unnormals', ({ cpu }) => {
    const COMPUTES = /^fi?(add|sub|mul|div|u?com)|^f(tst|sqrt|rndint|scale|prem|xtract|sin|cos|ptan|patan|2xm1|yl2x)/;
    const [EXPONENT, INTEGER_BIT] = [0x7fffn << 64n, 1n << 63n];
    override(cpu.state, 'get', (get, offset, size) => {
      const bits = get(offset, size);
      const isOperand = size === X87_BYTES && COMPUTES.test(cpu.instruction.form.mnemonic);
      return isOperand && bits & EXPONENT ? bits | INTEGER_BIT : bits;
    });
  }),

  bug('SSE arithmetic deals with an infinite operand before it looks for a NaN', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      if (operands.some(({ kind }) => kind === 'infinity')) {
        // Beside an infinity, only the sign of a number matters.
        for (const nan of operands.filter(isNotNumber)) Object.assign(nan, unpackInteger(nan.negative ? -1n : 1n));
      }
      return compute(format, env);
    });
  }),

  bug('FMA takes the first NaN in the order of its operands, not in that of its formula', (emulator) => {
    replaceFusedLanes(emulator, (format, a, b, c, negate, env) => {
      const terms = [a, b, c];
      if (!terms.some(isNotNumber)) return fusedMultiplyAdd(format, a, b, c, negate, env);
      const [order] = /\d{3}/.exec(emulator.cpu.instruction.form.operation);
      return propagateNaN(format, env, ...[...'123'].map((digit) => terms[order.indexOf(digit)]));
    });
  }),
];
