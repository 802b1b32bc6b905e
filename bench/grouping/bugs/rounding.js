import {
  ALL_EXCEPTIONS,
  add,
  convert,
  DENORMAL,
  divide,
  FLOAT32,
  FLOAT64,
  FLOAT80,
  fusedMultiplyAdd,
  INEXACT,
  isNotNumber,
  multiply,
  OVERFLOW,
  Rounding,
  repack,
  signedInfinity,
  signedZero,
  subtract,
  toInteger,
  toUnsigned,
  UNDERFLOW,
  unpack,
  x87Environment,
} from '../../../dist/emulator/float/index.js';
import { roundValue } from '../../../dist/emulator/float/round.js';
import { complete, laneValue } from '../../../dist/emulator/simd-float/lanes.js';
import { environmentOf } from '../../../dist/emulator/simd-float/mxcsr.js';
import { isSelected } from '../../../dist/emulator/vector/masking.js';
import { readVector } from '../../../dist/emulator/vector/operands.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { deliver, operationOf } from '../../../dist/emulator/x87/computation.js';
import { sourceValue, stValue } from '../../../dist/emulator/x87/operands.js';
import { readSt, topOf, writeSt } from '../../../dist/emulator/x87/register-stack.js';
import { controlWord } from '../../../dist/emulator/x87/words.js';
import { SAE } from '../../../dist/isa/evex.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { Access } from '../../../dist/machine/modes.js';
import { Offset } from '../../../dist/machine/state.js';
import { C1, NAMED_BITS, shiftOfMask } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { replaceFusedLanes } from '../fused-lanes.js';
import { withControl } from '../misread-control.js';
import { afterDecoding, aroundInstruction, bug, replaceOperations } from '../planting.js';

const { DAZ, FTZ, RC } = NAMED_BITS.mxcsr;

const roundsToInteger = ({ form }) => /^v?cvt[ps][sd]2u?(si|pi|dq|qq)$/.test(form.operation);

/** If the true result lies halfway between two numbers of the format, the one further from zero. */
function outerNeighbourOfTie(compute, format, env) {
  const trial = (rounding) => ({ ...env, rounding, masks: ALL_EXCEPTIONS, flags: 0 });
  // A tie needs just one bit more than the format has, so the widest format holds it exactly.
  const wide = trial(Rounding.Nearest);
  const exact = unpack(FLOAT80, compute(FLOAT80, wide), wide);
  if (exact.kind !== 'finite' || wide.flags & INEXACT) return undefined;
  const innerBits = compute(format, trial(Rounding.TowardZero));
  const outerBits = compute(format, trial(exact.negative ? Rounding.Down : Rounding.Up));
  const [inner, outer] = [innerBits, outerBits].map((bits) => unpack(format, bits, { denormalsAreZero: false }));
  return add(FLOAT80, inner, outer, wide) === add(FLOAT80, exact, exact, wide) ? outerBits : undefined;
}

/** For working a lane out once more, in another mode, with no effect on the instruction. */
const sideEnvironment = (env, rounding = env.rounding) => ({
  ...env,
  rounding,
  flushToZero: false,
  masks: ALL_EXCEPTIONS,
  flags: 0,
});

const convertsFromInteger = ({ operation }) => /^v?cvtu?(si|pi|dq|qq)2/.test(operation);

const OPPOSITE = { [Rounding.Down]: Rounding.Up, [Rounding.Up]: Rounding.Down };

const ROUNDS_TO_INTEGER = /^v?cvt[ps](?<precision>[sd])2(?<unsigned>u?)(?<integer>si|dq|qq)$/;

function isHalfInteger({ kind, exponent, significand }) {
  const fractionBits = 63 - exponent;
  if (kind !== 'finite' || fractionBits < 1) return false;
  return BigInt.asUintN(fractionBits, significand) === 1n << BigInt(fractionBits - 1);
}

const X87_BASIC = { add, sub: subtract, mul: multiply, div: divide };
const FORMAT_OF_PRECISION = { 24: FLOAT32, 53: FLOAT64 };

export const ROUNDING = [
  bug('SSE rounds up for down and down for up, as Arm numbers them', (emulator) => {
    const { RC } = NAMED_BITS.mxcsr;
    withControl(emulator, 'mxcsr', (mxcsr) => {
      const isUpOrDown = (mxcsr & RC) !== 0 && (mxcsr & RC) !== RC;
      return isUpOrDown ? mxcsr ^ RC : mxcsr;
    });
  }),

  bug('the x87 ignores precision control', (emulator) => {
    withControl(emulator, 'fcw', (fcw) => fcw | NAMED_BITS.fcw.PC);
  }),

  bug('the x87 always rounds to nearest', (emulator) => {
    withControl(emulator, 'fcw', (fcw) => fcw & ~NAMED_BITS.fcw.RC);
  }),

  bug('SSE conversions to integers always truncate, as a cast in C does', (emulator) => {
    withControl(emulator, 'mxcsr', (mxcsr) => (roundsToInteger(emulator.cpu.instruction) ? mxcsr | RC : mxcsr));
    afterDecoding(emulator, (instruction) => {
      if (roundsToInteger(instruction) && instruction.rounding !== NONE) instruction.rounding = Rounding.TowardZero;
    });
  }),

  bug("FTZ flushes operands too, as Arm's FZ does", (emulator) => {
    withControl(emulator, 'mxcsr', (mxcsr) => (mxcsr & FTZ ? mxcsr | DAZ : mxcsr));
  }),

  bug('FMA rounds the product before it adds', (emulator) => {
    replaceFusedLanes(emulator, (format, a, b, c, negate, env) => {
      // The choice among NaNs stays right.
      if ([a, b, c].some(isNotNumber)) return fusedMultiplyAdd(format, a, b, c, negate, env);
      const factor = { ...a, negative: a.negative !== negate.product };
      const productBits = multiply(format, factor, b, env);
      // The product is no operand of the instruction, so neither DAZ nor the denormal exception applies.
      const product = { ...unpack(format, productBits, { ...env, denormalsAreZero: false }), denormal: false };
      return (negate.addend ? subtract : add)(format, product, c, env);
    });
  }),

  bug('the x87 never says in C1 that it rounded up', (emulator) => {
    // Those that push are left out, since their C1 may tell of a stack overflow.
    const ROUNDS = /^f(add|sub|mul|div|i?st|bstp|sqrt|rndint|scale|sin$|cos|patan|2xm1|yl2x)/;
    const { view } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form }) => {
      if (!ROUNDS.test(form.operation)) return undefined;
      return (completed) => {
        if (completed) view.setUint16(Offset.fsw, view.getUint16(Offset.fsw, true) & ~C1, true);
      };
    });
  }),

  bug('SSE arithmetic rounds a tie away from zero, not to even', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      if (env.rounding !== Rounding.Nearest) return result;
      return outerNeighbourOfTie(compute, format, env) ?? result;
    });
  }),

  bug('SSE arithmetic overflows to infinity in every rounding mode', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      // An earlier lane may have overflowed already.
      const ofLane = { ...env, flags: 0 };
      const result = compute(format, ofLane);
      env.flags |= ofLane.flags;
      return ofLane.flags & OVERFLOW ? signedInfinity(format, result >= format.signBit) : result;
    });
  }),

  bug("EVEX's embedded rounding only suppresses exceptions, and MXCSR's mode stands", (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.rounding !== NONE) instruction.rounding = SAE;
    });
  }),

  bug("SSE shares the x87's rounding mode", (emulator) => {
    const [sseField, x87Field] = [NAMED_BITS.mxcsr.RC, NAMED_BITS.fcw.RC];
    withControl(emulator, 'mxcsr', (mxcsr) => {
      const mode = (controlWord(emulator.cpu.state) & x87Field) >> shiftOfMask(x87Field);
      return (mxcsr & ~sseField) | (mode << shiftOfMask(sseField));
    });
  }),

  bug("x87 arithmetic rounds to a double's 53 bits where it should keep 64", (emulator) => {
    const { PC } = NAMED_BITS.fcw;
    const DOUBLE_PRECISION = 0x200;
    withControl(emulator, 'fcw', (fcw) => ((fcw & PC) === PC ? (fcw & ~PC) | DOUBLE_PRECISION : fcw));
  }),

  bug('SSE arithmetic judges tininess before rounding, as Arm does', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      const smallestNormal = 1n << BigInt(format.storedBits);
      if ((result & ~format.signBit) !== smallestNormal) return result;
      const wasRoundedUp = compute(format, sideEnvironment(env, Rounding.TowardZero)) !== result;
      if (!wasRoundedUp) return result;
      env.flags |= UNDERFLOW | INEXACT;
      return env.flushToZero ? signedZero(format, result >= format.signBit) : result;
    });
  }),

  bug('in SSE arithmetic, terms that cancel give +0 even when rounding down', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      if (result !== signedZero(format, true)) return result;
      // No other zero has a sign that depends on the mode.
      const cancels = compute(format, sideEnvironment(env, Rounding.TowardZero)) === 0n;
      return cancels ? 0n : result;
    });
  }),

  bug('SSE arithmetic keeps a guard bit and a round bit, but no sticky bit', (emulator) => {
    const EXTRA_BITS = 2;
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const truncating = sideEnvironment(env, Rounding.TowardZero);
      const wide = unpack(FLOAT80, compute(FLOAT80, truncating), truncating);
      if (wide.kind !== 'finite') return compute(format, env);
      env.flags |= truncating.flags & DENORMAL;
      const lostBits = BigInt(FLOAT80.precision - format.precision - EXTRA_BITS);
      return convert(format, { ...wide, significand: (wide.significand >> lostBits) << lostBits }, env);
    });
  }),

  bug('SSE conversions from integers always round to nearest, as a cast in C does', (emulator) => {
    withControl(emulator, 'mxcsr', (mxcsr) => {
      return convertsFromInteger(emulator.cpu.instruction.form) ? mxcsr & ~NAMED_BITS.mxcsr.RC : mxcsr;
    });
    afterDecoding(emulator, (instruction) => {
      const embedsMode = instruction.rounding !== NONE;
      if (embedsMode && convertsFromInteger(instruction.form)) instruction.rounding = Rounding.Nearest;
    });
  }),

  bug('SSE arithmetic rounds the magnitude up or down, whatever the sign', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const trial = sideEnvironment(env);
      const { kind, negative } = unpack(FLOAT80, compute(FLOAT80, trial), trial);
      if (kind !== 'finite' || !negative) return compute(format, env);
      const mirrored = { ...env, rounding: OPPOSITE[env.rounding] ?? env.rounding };
      const result = compute(format, mirrored);
      env.flags = mirrored.flags;
      return result;
    });
  }),

  bug('SSE conversions to integers round a tie upwards, as Math.round does', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const match = ROUNDS_TO_INTEGER.exec(form.operation);
      if (!match) return undefined;
      const { precision, unsigned, integer } = match.groups;
      const format = precision === 's' ? FLOAT32 : FLOAT64;
      const bits = { si: form.operands[0].width, dq: 32, qq: 64 }[integer];
      return (cpu) => {
        const env = environmentOf(cpu);
        const source = readVector(cpu, 1, new Vector());
        const result = new Vector().reset(cpu.widthOf(0) / 8);
        for (let lane = 0; lane < Math.min(result.lanes(bits), source.lanes(format.width)); lane++) {
          if (!isSelected(cpu, lane)) continue;
          const value = laneValue(source, format, lane, env);
          const rounding = env.rounding === Rounding.Nearest && isHalfInteger(value) ? Rounding.Up : env.rounding;
          result.setWide(bits, lane, (unsigned ? toUnsigned : toInteger)(bits, value, env, rounding));
        }
        complete(cpu, env, result);
      };
    });
  }),

  bug("EVEX's embedded rounding mode is put into MXCSR, and never taken out again", (emulator) => {
    const { view } = emulator.cpu.state;
    aroundInstruction(emulator, ({ rounding }) => {
      if (rounding === NONE || rounding === SAE) return;
      view.setUint16(Offset.mxcsr, (view.getUint16(Offset.mxcsr, true) & ~RC) | (rounding << shiftOfMask(RC)), true);
    });
  }),

  bug('SSE ignores FTZ, and so rounds tiny results to denormals', (emulator) => {
    withControl(emulator, 'mxcsr', (mxcsr) => mxcsr & ~FTZ);
  }),

  bug("the x87's precision control rounds what is loaded too", (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      if (!/^f(i|b)?ld(pi|l2t|l2e|lg2|ln2)?$/.test(form.operation)) return undefined;
      return (cpu, instruction) => {
        const top = topOf(cpu);
        original(cpu, instruction);
        // An unmasked exception calls the push off.
        if (topOf(cpu) === top) return;
        const env = sideEnvironment(x87Environment(controlWord(cpu.state)));
        const value = unpack(FLOAT80, readSt(cpu, 0), env);
        if (value.kind === 'finite' && env.precision < FLOAT80.precision) {
          writeSt(cpu, 0, roundValue(FLOAT80, value, env.precision, env));
        }
      };
    });
  }),

  bug("the x87's precision control rounds to a float or a double, and so narrows the exponent too", (emulator) => {
    replaceOperations(emulator, ({ form, registers, usesMemory }) => {
      const [, stem, reversed, pops] = /^f(add|sub|mul|div)(r?)(p?)$/.exec(form.operation) ?? [];
      if (!stem) return undefined;
      const { precision, masks } = x87Environment(controlWord(emulator.cpu.state));
      const format = FORMAT_OF_PRECISION[precision];
      // A handler still gets its result with a wrapped exponent.
      if (!format || ~masks & (OVERFLOW | UNDERFLOW)) return undefined;
      return operationOf((cpu, env) => {
        const destination = usesMemory ? 0 : registers[0];
        const source = sourceValue(cpu, env);
        const operands = [stValue(cpu, env, destination), source];
        if (reversed) operands.reverse();
        const areFinite = operands.every(({ kind }) => kind === 'finite' || kind === 'zero');
        const bits = X87_BASIC[stem](areFinite ? format : FLOAT80, ...operands, env);
        deliver(cpu, env, destination, areFinite ? repack(FLOAT80, unpack(format, bits, env)) : bits, pops === 'p');
      }, Access.read);
    });
  }),

  bug("a rounding immediate always gives the mode itself, even where it asks for MXCSR's", (emulator) => {
    const USE_MXCSR_ROUNDING = 4n;
    afterDecoding(emulator, ({ form, immediates }) => {
      if (!/^(round|vreduce)[ps][sd]$|^vcvtps2ph$/.test(form.operation)) return;
      immediates[form.operands.length - 1] &= ~USE_MXCSR_ROUNDING;
    });
  }),

  bug('SSE arithmetic rounds a denormal result twice: to full precision, and again as it shifts it', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      const isTiny = (result & format.infinity) === 0n;
      if (!isTiny || env.flushToZero) return result;
      const side = sideEnvironment(env);
      const wide = unpack(FLOAT80, compute(FLOAT80, side), side);
      return convert(format, unpack(FLOAT80, roundValue(FLOAT80, wide, format.precision, side), side), side);
    });
  }),
];
