import { NAMED_BITS } from '../../../dist/machine/status-bits.js';
import { withControl } from '../misread-control.js';
import { bug } from '../planting.js';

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
];
