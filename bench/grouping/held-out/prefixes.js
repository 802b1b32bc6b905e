import { invalidOpcode } from '../../../dist/emulator/exceptions.js';
import { Prefix } from '../../../dist/isa/instruction.js';
import { Key } from '../../../dist/isa/opcode-index.js';
import { afterDecoding, bug, override, replaceOperations } from '../planting.js';

const isRepeat = (byte) => byte === Prefix.rep || byte === Prefix.repne;

export const PREFIXES = [
  bug('of F2 and F3 the first wins, not the last', ({ cpu: { decoder } }) => {
    override(decoder, 'readPrefixes', (readPrefixes, ...args) => {
      const first = decoder.at;
      readPrefixes(...args);
      decoder.instruction.repeat = decoder.bytes.subarray(first, decoder.at).find(isRepeat) ?? 0;
    });
  }),

  bug('VEX.L raises #UD where it should be ignored', (emulator) => {
    const { decoder } = emulator.cpu;
    afterDecoding(emulator, ({ form }) => {
      const ignoresLength = form.vex && !form.evex && form.l === undefined;
      if (ignoresLength && decoder.key & (1 << Key.l)) decoder.malformed = true;
    });
  }),

  bug('a vvvv that names no operand is not checked, and so never raises #UD', ({ cpu: { decoder } }) => {
    override(decoder, 'readOperands', (readOperands, form) => {
      if (!form.operands.some(({ location }) => location === 'vvvv')) decoder.vvvv = 0;
      readOperands(form);
    });
  }),

  bug('there is room for only four prefixes, and a fifth raises #UD', (emulator) => {
    const ROOM = 4;
    replaceOperations(emulator, ({ prefixLength }) => {
      if (prefixLength <= ROOM) return undefined;
      return () => {
        throw invalidOpcode();
      };
    });
  }),

  bug('F2 repeats only the string instructions that compare', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      const { rep, operation } = instruction.form;
      const compares = operation === 'cmps' || operation === 'scas';
      if (rep && !compares && instruction.repeat === Prefix.repne) instruction.repeat = 0;
    });
  }),
];
