import { NONE, Prefix, REX_W } from '../../../dist/isa/instruction.js';
import { Key } from '../../../dist/isa/opcode-index.js';
import { RCX } from '../../../dist/machine/state.js';
import { afterDecoding, bug, override, replaceOperations } from '../planting.js';

/** In the order of VEX.pp. */
const SELECTORS = [NONE, Prefix.operandSize, Prefix.rep, Prefix.repne];

const isRex = (byte) => byte >> 4 === 4;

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
];
