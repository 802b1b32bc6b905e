import { PF, SF, ZF } from '../../../dist/machine/status-bits.js';
import { bug, override } from '../planting.js';
import { onResultFlags } from '../result-flags.js';

export const FLAGS = [
  bug('PF is the parity of 16 bits', (emulator) => {
    onResultFlags(emulator, (result) => {
      const ones = (result & 0xffffn).toString(2).replaceAll('0', '').length;
      emulator.cpu.flags.set(PF, ones % 2 === 0);
    });
  }),

  bug('the signed conditions take SF alone for "less"', ({ cpu: { flags } }) => {
    const [LESS, LESS_OR_EQUAL] = [6, 7];
    override(flags, 'positiveCondition', (positiveCondition, pair) => {
      if (pair === LESS) return flags.has(SF);
      return pair === LESS_OR_EQUAL ? flags.has(SF | ZF) : positiveCondition(pair);
    });
  }),

  bug('ZF looks only at the low 32 bits of a result', (emulator) => {
    onResultFlags(emulator, (result) => emulator.cpu.flags.set(ZF, BigInt.asUintN(32, result) === 0n));
  }),
];
