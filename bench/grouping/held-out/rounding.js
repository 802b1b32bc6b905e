import {
  ALL_EXCEPTIONS,
  convert,
  DENORMAL,
  FLOAT80,
  INEXACT,
  Rounding,
  signedZero,
  UNDERFLOW,
  unpack,
} from '../../../dist/emulator/float/index.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { NAMED_BITS } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { withControl } from '../misread-control.js';
import { afterDecoding, bug } from '../planting.js';

/** For working a lane out once more, in another mode, with no effect on the instruction. */
const sideEnvironment = (env, rounding) => ({ ...env, rounding, flushToZero: false, masks: ALL_EXCEPTIONS, flags: 0 });

const convertsFromInteger = ({ operation }) => /^v?cvtu?(si|pi|dq|qq)2/.test(operation);

export const ROUNDING = [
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
