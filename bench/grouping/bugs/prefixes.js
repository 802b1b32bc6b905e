import { invalidOpcode } from '../../../dist/emulator/exceptions.js';
import {
  MEMORY,
  NONE,
  Prefix,
  REX_B,
  REX_R,
  REX_W,
  SEGMENT_PREFIXES,
  usesAddressSize,
} from '../../../dist/isa/instruction.js';
import { Key, usesWInLong } from '../../../dist/isa/opcode-index.js';
import { ES, FS, RCX } from '../../../dist/machine/state.js';
import { ZF } from '../../../dist/machine/status-bits.js';
import { afterDecoding, bug, override, replaceOperations } from '../planting.js';

function refuse() {
  throw invalidOpcode();
}

const isRepeat = (byte) => byte === Prefix.rep || byte === Prefix.repne;

/** `spoil(prefixes)` may change what the decoder has made of those bytes. */
function afterPrefixes(decoder, spoil) {
  override(decoder, 'readPrefixes', (readPrefixes, ...args) => {
    const start = decoder.at;
    readPrefixes(...args);
    spoil(decoder.bytes.subarray(start, decoder.at));
  });
}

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

  bug('66 wins over F2 and F3 as the mandatory prefix', ({ cpu: { decoder } }) => {
    override(decoder, 'readEscapes', (readEscapes, first) => {
      const { instruction } = decoder;
      const { repeat } = instruction;
      // They are hidden only from the choice of opcode, and still repeat a string instruction.
      if (instruction.hasSizePrefix) instruction.repeat = 0;
      const number = readEscapes(first);
      instruction.repeat = repeat;
      return number;
    });
  }),

  bug('an ES, CS, SS or DS prefix cancels an earlier FS or GS', ({ cpu: { decoder } }) => {
    override(decoder, 'readPrefixes', (readPrefixes, ...args) => {
      const start = decoder.at;
      readPrefixes(...args);
      const last = decoder.bytes.subarray(start, decoder.at).findLast((byte) => SEGMENT_PREFIXES.includes(byte));
      if (SEGMENT_PREFIXES.indexOf(last) < FS) decoder.instruction.segmentOverride = NONE;
    });
  }),

  bug('66, F2, F3 and REX are skipped before VEX, and so never raise #UD', ({ cpu: { decoder } }) => {
    override(decoder, 'readVex', (readVex, first) => {
      decoder.rex = 0;
      decoder.instruction.hasSizePrefix = false;
      decoder.instruction.repeat = 0;
      return readVex(first);
    });
  }),

  bug('67 does not reach implicit pointers and counts', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (usesAddressSize(instruction) && !instruction.usesMemory) instruction.addressSize = 64;
    });
  }),

  bug('a two-byte VEX takes X and B from where a three-byte one has them', ({ cpu: { decoder } }) => {
    const TWO_BYTE_VEX = 0xc5;
    override(decoder, 'readVex', (readVex, first) => {
      const number = readVex(first);
      // Those two places hold the upper bits of vvvv, which are inverted just as X and B are.
      if (first === TWO_BYTE_VEX) decoder.rex |= decoder.vvvv >> 2;
      return number;
    });
  }),

  bug('a segment override applies to the string at RDI too', ({ cpu }) => {
    for (const method of ['load', 'store']) {
      override(cpu.bus, method, (access, segment, ...rest) => {
        const { segmentOverride } = cpu.instruction;
        return access(segment === ES && segmentOverride !== NONE ? segmentOverride : segment, ...rest);
      });
    }
  }),

  bug('each 66 toggles the operand size, so that two cancel out', ({ cpu: { decoder } }) => {
    override(decoder, 'readOpcode', (readOpcode, ...args) => {
      const { instruction, bytes, at: start } = decoder;
      const prefixes = bytes.subarray(start - instruction.prefixLength, start);
      const toggles = prefixes.filter((byte) => byte === Prefix.operandSize).length;
      const form = readOpcode(...args);
      const isSizedByPrefixes = form?.operandSize !== undefined && form.prefix !== '66' && !form.vex;
      if (!isSizedByPrefixes || toggles === 0 || toggles % 2 === 1) return form;
      decoder.at = start;
      instruction.hasSizePrefix = false;
      return readOpcode(...args);
    });
  }),

  bug('F2 and F3 raise #UD where they mean nothing', (emulator) => {
    replaceOperations(emulator, ({ form, repeat }) => (repeat !== 0 && !form.rep ? refuse : undefined));
  }),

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
