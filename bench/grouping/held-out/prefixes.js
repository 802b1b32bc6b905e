import { MEMORY, NONE, Prefix, REX_B, REX_R, REX_W, SEGMENT_PREFIXES } from '../../../dist/isa/instruction.js';
import { usesWInLong } from '../../../dist/isa/opcode-index.js';
import { FS, RCX } from '../../../dist/machine/state.js';
import { ZF } from '../../../dist/machine/status-bits.js';
import { afterDecoding, bug, override, replaceOperations } from '../planting.js';

/** `spoil(prefixes)` may change what the decoder has made of those bytes. */
function afterPrefixes(decoder, spoil) {
  override(decoder, 'readPrefixes', (readPrefixes, ...args) => {
    const start = decoder.at;
    readPrefixes(...args);
    spoil(decoder.bytes.subarray(start, decoder.at));
  });
}

export const PREFIXES = [
  bug('67 selects 16-bit addresses, as in 32-bit mode', ({ cpu: { decoder } }) => {
    afterPrefixes(decoder, (prefixes) => {
      if (prefixes.includes(Prefix.addressSize)) decoder.instruction.addressSize = 16;
    });
  }),

  bug('of several segment prefixes the first wins', ({ cpu: { decoder } }) => {
    afterPrefixes(decoder, (prefixes) => {
      const segment = SEGMENT_PREFIXES.indexOf(prefixes.find((byte) => SEGMENT_PREFIXES.includes(byte)));
      decoder.instruction.segmentOverride = segment >= FS ? segment : NONE;
    });
  }),

  bug('66 does not shorten an immediate, which still takes four bytes', (emulator) => {
    afterDecoding(emulator, ({ form }) => {
      const last = form.operands.at(-1);
      if (form.operandSize === 16 && last?.location === 'immediate' && last.width === 16 && !form.branch)
        emulator.cpu.decoder.at += 2;
    });
  }),

  bug('a mandatory 66 still sets the size of a general register that is written', ({ cpu }) => {
    override(cpu, 'write', (write, operand, value) => {
      const { form, registers } = cpu.instruction;
      const isNarrowed = form.prefix === '66' && !form.vex && !cpu.isMemory(operand) && cpu.widthOf(operand) === 32;
      if (isNarrowed) cpu.setRegister(registers[operand], 16, value);
      else write(operand, value);
    });
  }),

  bug('any prefix before VEX or EVEX raises #UD, even 67 or a segment', (emulator) => {
    afterDecoding(emulator, ({ form, prefixLength }) => {
      if (form.vex && prefixLength > 0) emulator.cpu.decoder.malformed = true;
    });
  }),

  bug('REX extends the number of an MMX register, which then raises #UD', (emulator) => {
    const EXTENSIONS = { reg: REX_R, rm: REX_B };
    const { decoder } = emulator.cpu;
    afterDecoding(emulator, ({ form, registers }) => {
      for (const [operand, { file, location }] of form.operands.entries()) {
        const isMmx = file === 'mmx' && registers[operand] !== MEMORY;
        if (isMmx && decoder.rex & EXTENSIONS[location]) decoder.malformed = true;
      }
    });
  }),

  bug('ZF ends every repetition, even of a string instruction that does not compare', (emulator) => {
    replaceOperations(emulator, ({ form, repeat }, original) => {
      if (!/^(movs|stos|lods)$/.test(form.operation) || repeat === 0) return undefined;
      return (cpu, instruction) => {
        const { addressSize } = instruction;
        const count = cpu.register(RCX, addressSize);
        const goesOn = cpu.flags.has(ZF) === (repeat === Prefix.rep);
        if (goesOn || count === 0n) return original(cpu, instruction);
        original(cpu, Object.assign(instruction.clone(), { repeat: 0 }));
        return cpu.setRegister(RCX, addressSize, count - 1n);
      };
    });
  }),

  bug("VEX.W picks forms, but never becomes REX.W for a general register's size", ({ cpu: { decoder } }) => {
    let hidesW = false;
    override(decoder, 'readVex', (readVex, first) => {
      const number = readVex(first);
      if (hidesW) decoder.rex &= ~REX_W;
      return number;
    });
    override(decoder, 'readOpcode', (readOpcode, ...args) => {
      const start = decoder.at;
      const form = readOpcode(...args);
      if (!form?.vex || form.evex || form.w !== 1 || !usesWInLong(form)) return form;
      decoder.at = start;
      hidesW = true;
      const narrow = readOpcode(...args);
      hidesW = false;
      return narrow;
    });
  }),
];
