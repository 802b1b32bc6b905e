import { onNanResult } from '../nan-results.js';
import { bug, override } from '../planting.js';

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
];
