import { topOf } from '../../../dist/emulator/x87/register-stack.js';
import { HIGH_BYTE, MEMORY } from '../../../dist/isa/instruction.js';
import { PAGE_SIZE } from '../../../dist/machine/address.js';
import { afterDecoding, aroundInstruction, bug, override } from '../planting.js';

export const OPERANDS = [
  bug('a write to a low byte register is merged under a 16-bit mask, and so clears bits 15:8', ({ cpu }) => {
    override(cpu, 'setRegister', (setRegister, number, width, value) => {
      if (width === 8 && number < HIGH_BYTE) setRegister(number, 16, BigInt.asUintN(8, value));
      else setRegister(number, width, value);
    });
  }),

  bug('a write of the value that a 32-bit register already holds is skipped, and keeps the upper half', ({ cpu }) => {
    override(cpu, 'setRegister', (setRegister, number, width, value) => {
      const seemsNeedless = width === 32 && cpu.register(number, 32) === BigInt.asUintN(32, value);
      if (!seemsNeedless) setRegister(number, width, value);
    });
  }),

  bug("MMX registers are numbered from the x87's TOP, as ST(i) is", (emulator) => {
    aroundInstruction(emulator, ({ form, registers }) => {
      const encoded = registers.slice();
      for (const [operand, { file }] of form.operands.entries()) {
        if (file !== 'mmx' || registers[operand] === MEMORY) continue;
        registers[operand] = (registers[operand] + topOf(emulator.cpu)) % 8;
      }
      // The decoded instruction is cached, and may run again with another TOP.
      return () => registers.set(encoded);
    });
  }),

  bug('a 64-bit number is loaded as two halves, and the low one is sign-extended into the high', ({ memories }) => {
    for (const memory of memories) {
      override(memory, 'read', (read, address, size) => {
        const value = read(address, size);
        return size === 8 ? BigInt.asUintN(64, value | BigInt.asIntN(32, value)) : value;
      });
    }
  }),

  bug('a VEX vector instruction takes its destination as its first source, as in SSE', (emulator) => {
    afterDecoding(emulator, ({ form, registers }) => {
      const [destination, source] = form.operands;
      if (form.evex || source?.location !== 'vvvv' || source.file !== 'vector') return;
      // Those that read their destination too have no twin in SSE.
      if (destination.access === 'write' && registers[0] !== MEMORY) registers[1] = registers[0];
    });
  }),

  bug('a store across two pages starts its value afresh on the second', ({ memories }) => {
    for (const memory of memories) {
      override(memory, 'writeBytes', (writeBytes, address, source, size) => {
        const onFirstPage = Math.min(size, PAGE_SIZE - (address & (PAGE_SIZE - 1)));
        writeBytes(address, source, onFirstPage);
        writeBytes(address + onFirstPage, source, size - onFirstPage);
      });
    }
  }),
];
