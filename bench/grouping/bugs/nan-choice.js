import {
  add,
  compareQuiet,
  compareSignalling,
  FLOAT16,
  FLOAT32,
  FLOAT64,
  FLOAT80,
  fusedMultiplyAdd,
  INVALID,
  isNotNumber,
  maximum,
  minimum,
  multiply,
  repack,
  unpackInteger,
} from '../../../dist/emulator/float/index.js';
import { propagateNaN } from '../../../dist/emulator/float/nan.js';
import { faultOf } from '../../../dist/emulator/rival-faults.js';
import { ALL_SHAPES, binary, laneBits, laneValue } from '../../../dist/emulator/simd-float/lanes.js';
import { environmentOf } from '../../../dist/emulator/simd-float/mxcsr.js';
import { isSelected } from '../../../dist/emulator/vector/masking.js';
import { readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { ARITHMETIC } from '../../../dist/emulator/x87/arithmetic.js';
import { operationOf } from '../../../dist/emulator/x87/computation.js';
import { sourceValue, stValue } from '../../../dist/emulator/x87/operands.js';
import { statusWord } from '../../../dist/emulator/x87/words.js';
import { Access } from '../../../dist/machine/modes.js';
import { Offset } from '../../../dist/machine/state.js';
import { C0, C2, CF, PF } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { replaceFusedLanes } from '../fused-lanes.js';
import { onNanResult } from '../nan-results.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';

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

const TO_INTEGER = /^v?cvtt?[ps](?<precision>[sd])2u?(?<integer>si|pi|dq|qq)$/;

/** The lanes in which a conversion to integers of `bits` bits is about to meet a NaN. */
function lanesWithNan(cpu, format, bits) {
  const source = readVector(cpu, 1, new Vector());
  const count = Math.min(cpu.widthOf(0) / bits, cpu.widthOf(1) / format.width);
  const env = environmentOf(cpu);
  const lanes = Array.from({ length: count }, (_, lane) => lane);
  return lanes.filter((lane) => isSelected(cpu, lane) && isNotNumber(laneValue(source, format, lane, env)));
}

/** In an unpacked significand. */
const [LEADING_BIT, QUIET_BIT] = [1n << 63n, 1n << 62n];

/** Of two NaNs with unlike signs that an x87 instruction is about to combine, the negative one. */
function negativeOfTwoNans(cpu) {
  const { form, registers, usesMemory } = cpu.instruction;
  const destination = usesMemory || form.operands.length === 0 ? 0 : registers[0];
  const unreported = { flags: 0 };
  let operands = [];
  // If the source faults, the instruction itself will say so.
  faultOf(() => {
    operands = [stValue(cpu, unreported, destination), sourceValue(cpu, unreported)];
  });
  const nans = operands.filter(({ kind }) => kind.endsWith('nan'));
  if (nans.length < 2 || nans[0].negative === nans[1].negative) return undefined;
  return nans.find(({ negative }) => negative);
}

const X87_BYTES = 10;

/** For an 80-bit NaN too, whose integer bit is part of the infinity. */
function quieted({ signBit, infinity, indefinite }, bits) {
  const isNan = (bits & infinity) === infinity && (bits & ~signBit) !== infinity;
  return isNan ? bits | (indefinite & ~signBit) : bits;
}

/** What NLT, NLE, NGE and NGT hold for, if they are taken to be GE, GT, LT and LE. */
const OPPOSITE_RELATIONS = { 5: ['greater', 'equal'], 6: ['greater'], 9: ['less'], 10: ['less', 'equal'] };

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

  bug('SSE swaps the operands of a sum or product, so that the second of two NaNs wins', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, stem, suffix] = /^(add|mul)([ps][sd])$/.exec(form.operation) ?? [];
      if (!stem) return undefined;
      const commuted = (format, a, b, env) => (stem === 'add' ? add : multiply)(format, b, a, env);
      return binary(commuted)(ALL_SHAPES.find((shape) => shape.suffix === suffix));
    });
  }),

  bug('SSE arithmetic passes a signalling NaN on without quieting it', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      // It is still called, for the exceptions that it raises.
      const result = compute(format, env);
      const chosen = operands.find(isNotNumber);
      return chosen ? repack(format, chosen) : result;
    });
  }),

  bug('of two NaNs x87 arithmetic takes the first, as SSE does', (emulator) => {
    replaceOperations(emulator, ({ form, registers, usesMemory }) => {
      if (!/^f(add|mul|subr?|divr?)p?$/.test(form.operation)) return undefined;
      return operationOf((cpu, env) => {
        const operands = [sourceValue(cpu, { ...env }), stValue(cpu, { ...env }, usesMemory ? 0 : registers[0])];
        // With two NaNs nothing is rounded, so the unit decides only which of them wins.
        const unit = operands.every(isNotNumber) ? 'sse' : env.unit;
        ARITHMETIC[form.operation](cpu, { ...env, unit });
      }, Access.read);
    });
  }),

  bug('SSE converts a NaN to the integer 0, as Arm does', (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      const match = TO_INTEGER.exec(form.operation);
      if (!match) return undefined;
      const { precision, integer } = match.groups;
      const format = precision === 's' ? FLOAT32 : FLOAT64;
      const bits = { si: form.operands[0].width, pi: 32, dq: 32, qq: 64 }[integer];
      return (cpu, instruction) => {
        // The result may overwrite the source or its address. If the source faults, the original says how.
        let lanes = [];
        faultOf(() => {
          lanes = lanesWithNan(cpu, format, bits);
        });
        original(cpu, instruction);
        const result = readVector(cpu, 0, new Vector());
        for (const lane of lanes) result.setWide(bits, lane, 0n);
        writeVector(cpu, 0, result);
      };
    });
  }),

  bug('SSE arithmetic answers a signalling NaN with the default NaN, like any invalid operation', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      const result = compute(format, env);
      return operands.some(({ kind }) => kind === 'signalling-nan') ? format.indefinite : result;
    });
  }),

  bug("FMA prefers its addend's NaN to those of its factors, as Arm does", (emulator) => {
    replaceFusedLanes(emulator, (format, a, b, c, negate, env) => {
      return isNotNumber(c) ? propagateNaN(format, env, c, a, b) : fusedMultiplyAdd(format, a, b, c, negate, env);
    });
  }),

  bug("the x87's default NaN has a payload of all ones", (emulator) => {
    const soundNans = new Map([FLOAT32, FLOAT64, FLOAT80].map((format) => [format, format.indefinite]));
    aroundInstruction(emulator, ({ form }) => {
      // FBSTP's indefinite only happens to have the same bits.
      if (form.set !== 'x87' || form.operation === 'fbstp') return undefined;
      for (const format of soundNans.keys()) format.indefinite = BigInt.asUintN(format.width, -1n);
      // Every emulator shares the formats.
      return () => {
        for (const [format, indefinite] of soundNans) format.indefinite = indefinite;
      };
    });
  }),

  bug('the x87 compares two NaNs with their sign bits, so that a negative one always wins', (emulator) => {
    const COMBINES_TWO = /^f((add|mul|subr?|divr?)p?|scale|prem1?|patan|yl2x(p1)?)$/;
    let winner;
    override(emulator.cpu.state, 'set', (set, offset, size, bits) => {
      if (!winner) set(offset, size, bits);
      else set(offset, size, repack(FLOAT80, { ...winner, significand: winner.significand | QUIET_BIT }));
    });
    replaceOperations(emulator, ({ form }, original) => {
      if (!COMBINES_TWO.test(form.operation)) return undefined;
      return (cpu, instruction) => {
        winner = negativeOfTwoNans(cpu);
        try {
          original(cpu, instruction);
        } finally {
          winner = undefined;
        }
      };
    });
  }),

  bug('SSE arithmetic tells a NaN from infinity by the upper 32 bits of a double alone', (emulator) => {
    // The lower 32 bits, and the 11 that unpacking puts below them.
    const OVERLOOKED = (1n << 43n) - 1n;
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      for (const operand of operands) {
        const looksInfinite = operand.kind === 'signalling-nan' && (operand.significand & ~OVERLOOKED) === LEADING_BIT;
        if (format === FLOAT64 && looksInfinite) Object.assign(operand, { kind: 'infinity', significand: LEADING_BIT });
      }
      return compute(format, env);
    });
  }),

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
