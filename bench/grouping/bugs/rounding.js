import {
  ALL_EXCEPTIONS,
  add,
  convert,
  DENORMAL,
  FLOAT80,
  fusedMultiplyAdd,
  INEXACT,
  isNotNumber,
  multiply,
  OVERFLOW,
  Rounding,
  signedInfinity,
  signedZero,
  subtract,
  UNDERFLOW,
  unpack,
} from '../../../dist/emulator/float/index.js';
import { controlWord } from '../../../dist/emulator/x87/words.js';
import { SAE } from '../../../dist/isa/evex.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { Offset } from '../../../dist/machine/state.js';
import { C1, NAMED_BITS, shiftOfMask } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { replaceFusedLanes } from '../fused-lanes.js';
import { withControl } from '../misread-control.js';
import { afterDecoding, aroundInstruction, bug } from '../planting.js';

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
const sideEnvironment = (env, rounding) => ({ ...env, rounding, flushToZero: false, masks: ALL_EXCEPTIONS, flags: 0 });

const convertsFromInteger = ({ operation }) => /^v?cvtu?(si|pi|dq|qq)2/.test(operation);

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
];
