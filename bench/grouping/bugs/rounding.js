import {
  add,
  fusedMultiplyAdd,
  isNotNumber,
  multiply,
  Rounding,
  subtract,
  unpack,
} from '../../../dist/emulator/float/index.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { Offset } from '../../../dist/machine/state.js';
import { C1, NAMED_BITS } from '../../../dist/machine/status-bits.js';
import { replaceFusedLanes } from '../fused-lanes.js';
import { withControl } from '../misread-control.js';
import { afterDecoding, aroundInstruction, bug } from '../planting.js';

const { DAZ, FTZ, RC } = NAMED_BITS.mxcsr;

const roundsToInteger = ({ form }) => /^v?cvt[ps][sd]2u?(si|pi|dq|qq)$/.test(form.operation);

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
];
