import { REX_W } from '../../../dist/isa/instruction.js';
import { afterDecoding, bug, override } from '../planting.js';

export const PREFIXES = [
  bug('REX still counts when another prefix follows it', ({ cpu: { decoder } }) => {
    override(decoder, 'readPrefixes', (readPrefixes, ...args) => {
      const start = decoder.at;
      readPrefixes(...args);
      decoder.rex = decoder.bytes.subarray(start, decoder.at).findLast((byte) => byte >> 4 === 4) ?? 0;
    });
  }),

  bug('66 wins over REX.W', ({ cpu: { decoder } }) => {
    override(decoder, 'readOpcode', (readOpcode, ...args) => {
      const start = decoder.at;
      const form = readOpcode(...args);
      const isSizedByPrefixes = form?.operandSize !== undefined && form.prefix !== '66' && !form.vex;
      if (!isSizedByPrefixes || !decoder.instruction.hasSizePrefix) return form;
      decoder.at = start;
      decoder.rex &= ~REX_W;
      return readOpcode(...args);
    });
  }),

  bug('LOCK is skipped, and so never raises #UD', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      instruction.lock = false;
    });
  }),
];
