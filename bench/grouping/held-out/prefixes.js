import { generalProtection } from '../../../dist/emulator/exceptions.js';
import { EvexBit, EvexShift } from '../../../dist/isa/evex.js';
import { MAX_LENGTH, NONE, Prefix, REX_R, REX_W } from '../../../dist/isa/instruction.js';
import { Key } from '../../../dist/isa/opcode-index.js';
import { FORMS } from '../../../dist/isa/table/index.js';
import { RCX } from '../../../dist/machine/state.js';
import { afterDecoding, bug, override, replaceOperations } from '../planting.js';

/** In the order of VEX.pp. */
const SELECTORS = [NONE, Prefix.operandSize, Prefix.rep, Prefix.repne];

const isRex = (byte) => byte >> 4 === 4;

const REG_FIELD = 0x38;

/** The same EVEX instruction at another vector length, if it has that one. */
const formOfLength = ({ mnemonic, map, opcode, w }, length) =>
  FORMS.find((form) => {
    const isSameOpcode = form.mnemonic === mnemonic && form.map === map && form.opcode === opcode && form.w === w;
    return form.evex && isSameOpcode && form.l === length;
  });

export const PREFIXES = [
  bug('a mandatory prefix counts only if no other legacy prefix follows it', ({ cpu: { decoder } }) => {
    override(decoder, 'readEscapes', (readEscapes, first) => {
      const { instruction, bytes } = decoder;
      const end = decoder.at - 1;
      const last = bytes.subarray(end - instruction.prefixLength, end).findLast((byte) => !isRex(byte));
      const number = readEscapes(first);
      decoder.key = Math.max(SELECTORS.indexOf(last), 0) << Key.prefix;
      return number;
    });
  }),

  bug('LOCK is judged by the opcode alone, and so is accepted with a destination in a register', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.form.lock && !instruction.usesMemory) instruction.lock = false;
    });
  }),

  bug('a segment override reaches only the addresses that ModR/M encodes', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      const { form, usesMemory } = instruction;
      if (!usesMemory || form.operands[form.memoryOperand].location !== 'rm') instruction.segmentOverride = NONE;
    });
  }),

  bug('a repetition tests its count only after an element, and so runs once for a count of zero', (emulator) => {
    replaceOperations(emulator, ({ form, repeat, addressSize }, original) => {
      if (!form.rep || repeat === 0 || emulator.cpu.register(RCX, addressSize) !== 0n) return undefined;
      return (cpu, instruction) => original(cpu, Object.assign(instruction.clone(), { repeat: 0 }));
    });
  }),

  bug('VEX.W raises #UD where it should be ignored', (emulator) => {
    const { decoder } = emulator.cpu;
    afterDecoding(emulator, ({ form }) => {
      const ignoresW = form.vex && !form.evex && form.w === undefined;
      if (ignoresW && decoder.rex & REX_W) decoder.malformed = true;
    });
  }),

  bug('the bits of several REX prefixes in a row add up, where only the last should count', ({ cpu: { decoder } }) => {
    override(decoder, 'readPrefixes', (readPrefixes, ...args) => {
      const start = decoder.at;
      readPrefixes(...args);
      for (let at = decoder.at - 1; at >= start && isRex(decoder.bytes[at]); at--) decoder.rex |= decoder.bytes[at];
    });
  }),

  bug('the length limit is off by one, so that prefixes may not fill an instruction up to 15 bytes', (emulator) => {
    const refuse = () => {
      throw generalProtection();
    };
    replaceOperations(emulator, ({ length }) => (length === MAX_LENGTH ? refuse : undefined));
  }),

  bug('REX.R extends the reg field even where that is part of the opcode, which then raises #UD', (emulator) => {
    const { decoder } = emulator.cpu;
    afterDecoding(emulator, ({ form }) => {
      // The x87's escapes have a decoder of their own.
      const isGroup = (form.modrmMask & REG_FIELD) !== 0 && form.set !== 'x87' && !form.vex;
      if (isGroup && decoder.rex & REX_R) decoder.malformed = true;
    });
  }),

  bug("EVEX's L'L is still the vector length where it holds a rounding mode", (emulator) => {
    const { decoder } = emulator.cpu;
    afterDecoding(emulator, (instruction) => {
      if (instruction.rounding === NONE || instruction.form.l === undefined) return;
      const form = formOfLength(instruction.form, (decoder.evex & EvexBit.length) >> EvexShift.length);
      if (form) instruction.form = form;
      else decoder.malformed = true;
    });
  }),

  bug('VEX.L is ignored by the instructions that have no 256-bit form, where it should raise #UD', ({ cpu }) => {
    const { decoder } = cpu;
    let hidesLength = false;
    override(decoder, 'readVex', (readVex, first) => {
      const number = readVex(first);
      if (hidesLength) decoder.key &= ~(1 << Key.l);
      return number;
    });
    override(decoder, 'readOpcode', (readOpcode, ...args) => {
      const { at, rex } = decoder;
      const form = readOpcode(...args);
      if (!form?.invalid || !form.vex || form.evex) return form;
      Object.assign(decoder, { at, rex });
      hidesLength = true;
      const short = readOpcode(...args);
      hidesLength = false;
      return short;
    });
  }),

  bug('a mandatory F2 or F3 uses up 66 as well, which then no longer sets the operand size', ({ cpu: { decoder } }) => {
    override(decoder, 'readOpcode', (readOpcode, ...args) => {
      const start = decoder.at;
      const form = readOpcode(...args);
      const hasMandatoryRepeat = form?.prefix === 'F2' || form?.prefix === 'F3';
      if (!hasMandatoryRepeat || form.operandSize !== 16) return form;
      decoder.at = start;
      decoder.instruction.hasSizePrefix = false;
      return readOpcode(...args);
    });
  }),

  bug("EVEX's b is ignored by the instructions that have no use for it, where it should raise #UD", ({ cpu }) => {
    const { decoder } = cpu;
    override(decoder, 'readOperands', (readOperands, form) => {
      const inMemory = decoder.modrm < 0xc0;
      const hasUse = inMemory ? form.evex?.broadcastSize : form.evex?.control;
      if (!hasUse) decoder.evex &= ~EvexBit.control;
      readOperands(form);
    });
  }),
];
