import { RIP_BASE } from '../../../dist/isa/instruction.js';
import { afterDecoding, bug } from '../planting.js';

export const ADDRESSING = [
  bug('SIB scale 8 acts as 4', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.scale === 3) instruction.scale = 2;
    });
  }),

  bug('an 8-bit displacement is zero-extended', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.displacementSize === 1) instruction.displacement &= 0xff;
    });
  }),

  bug('a RIP-relative address counts from before the immediate', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.base !== RIP_BASE) return;
      const immediates = instruction.form.operands.filter(({ location }) => location === 'immediate');
      for (const { width } of immediates) instruction.displacement -= width / 8;
    });
  }),
];
