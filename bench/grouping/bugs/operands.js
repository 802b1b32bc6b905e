import { physicalOffset, topOf } from '../../../dist/emulator/x87/register-stack.js';
import { HIGH_BYTE, MEMORY } from '../../../dist/isa/instruction.js';
import { PAGE_SIZE } from '../../../dist/machine/address.js';
import { Access } from '../../../dist/machine/modes.js';
import { RDI, RSP } from '../../../dist/machine/state.js';
import { afterDecoding, aroundInstruction, bug, override } from '../planting.js';

const XMM_BYTES = 16;

/** Whether it has an operand such as `xmm/m32` in memory, and reads that in one piece. */
function loadsPartOfXmm({ form, usesMemory, mask, broadcast }) {
  if (!usesMemory || mask !== 0 || broadcast) return false;
  const { file, memoryWidth, access } = form.operands[form.memoryOperand];
  return file === 'vector' && access === 'read' && memoryWidth < XMM_BYTES * 8;
}

/** Whether it has a destination such as `xmm/m32` in memory, and writes that in one piece. */
function storesPartOfXmm({ form: { operands, memoryOperand }, usesMemory, mask }) {
  if (!usesMemory || memoryOperand !== 0 || mask !== 0) return false;
  return operands[1]?.file === 'vector' && operands[0].memoryWidth < XMM_BYTES * 8;
}

export const OPERANDS = [
  bug('a 32-bit write keeps the upper half', ({ cpu }) => {
    override(cpu, 'setRegister', (setRegister, number, width, value) => {
      if (width === 32) cpu.state.set(number * 8, 4, value);
      else setRegister(number, width, value);
    });
  }),

  bug('a load across two pages wraps around within the first', ({ memories }) => {
    for (const memory of memories) {
      override(memory, 'readBytes', (_, address, target, size) => {
        const { bytes } = memory.pageAt(address);
        for (let byte = 0; byte < size; byte++) target[byte] = bytes[(address + byte) & (PAGE_SIZE - 1)];
      });
    }
  }),

  bug('byte registers 4 to 7 are AH to BH even with REX', ({ cpu: { decoder } }) => {
    override(decoder, 'register', (register, operand, ...field) => {
      const number = register(operand, ...field);
      const isLowByte = operand.file === 'gpr' && operand.width === 8 && number >= RSP && number <= RDI;
      return isLowByte ? HIGH_BYTE + number - RSP : number;
    });
  }),

  bug('a 32-bit immediate is zero-extended to 64 bits', ({ cpu }) => {
    override(cpu, 'readSigned', (readSigned, operand) => {
      const { form } = cpu.instruction;
      const { location, width } = form.operands[operand];
      return location === 'immediate' && width === 32 && form.width === 64 ? cpu.read(operand) : readSigned(operand);
    });
  }),

  bug('a short vector operand in memory is fetched as 16 bytes', ({ cpu, memories }) => {
    for (const memory of memories) {
      override(memory, 'readBytes', (readBytes, address, target, size) => {
        // The surplus bytes are never used, so they show only by faulting.
        const fault = loadsPartOfXmm(cpu.instruction) && cpu.paging.faultOf(address, XMM_BYTES, Access.read);
        if (fault) throw fault;
        readBytes(address, target, size);
      });
    }
  }),

  bug('an MMX write leaves bits 79:64 of the x87 register alone', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form, registers }) => {
      if (form.operands[0]?.file !== 'mmx' || cpu.isMemory(0)) return undefined;
      // The instruction resets TOP, which moves the register within the state.
      const exponentOffset = () => physicalOffset(cpu, registers[0]) + 8;
      const exponent = cpu.state.get(exponentOffset(), 2);
      return () => cpu.state.set(exponentOffset(), 2, exponent);
    });
  }),

  bug('a 16-bit write clears the rest of the register, as a 32-bit one does', ({ cpu }) => {
    override(cpu, 'setRegister', (setRegister, number, width, value) => {
      if (width === 16) setRegister(number, 64, BigInt.asUintN(16, value));
      else setRegister(number, width, value);
    });
  }),

  bug('a read of AH to BH lacks its shift, and so gives AL to BL', ({ cpu }) => {
    override(cpu, 'register', (register, number, width) => {
      return register(number >= HIGH_BYTE ? number - HIGH_BYTE : number, width);
    });
  }),

  bug("the operand in EVEX's vvvv lacks its fifth bit", (emulator) => {
    afterDecoding(emulator, ({ form, registers }) => {
      const operand = form.operands.findIndex(({ location }) => location === 'vvvv');
      if (operand >= 0) registers[operand] &= 15;
    });
  }),

  bug('the x87 reads an integer in memory as unsigned', ({ cpu }) => {
    override(cpu, 'readSigned', (readSigned, operand) => {
      return cpu.instruction.form.set === 'x87' ? cpu.read(operand) : readSigned(operand);
    });
  }),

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

  bug('a 32-bit write is sign-extended, as on RISC-V', ({ cpu }) => {
    override(cpu, 'setRegister', (setRegister, number, width, value) => {
      if (width === 32) setRegister(number, 64, BigInt.asUintN(64, BigInt.asIntN(32, value)));
      else setRegister(number, width, value);
    });
  }),

  bug('a negative immediate is not cut back to an operand size of 16 or 32 bits', ({ cpu }) => {
    override(cpu, 'readSource', (readSource, operand) => {
      const { operands, width } = cpu.instruction.form;
      return operands[operand].width < width ? BigInt.asUintN(64, cpu.readSigned(operand)) : readSource(operand);
    });
  }),

  bug('a register in the low bits of the opcode is not extended by REX.B', (emulator) => {
    afterDecoding(emulator, ({ form, registers }) => {
      const operand = form.operands.findIndex(({ location }) => location === 'opcode');
      if (operand >= 0 && registers[operand] < 16) registers[operand] &= 7;
    });
  }),

  bug('a short vector store writes all 16 bytes of its buffer', ({ cpu, memories }) => {
    for (const memory of memories) {
      override(memory, 'writeBytes', (writeBytes, address, source, size) => {
        if (!storesPartOfXmm(cpu.instruction)) return writeBytes(address, source, size);
        const fault = cpu.paging.faultOf(address, XMM_BYTES, Access.write);
        if (fault) throw fault;
        const buffer = new Uint8Array(XMM_BYTES);
        buffer.set(source.subarray(0, size));
        return writeBytes(address, buffer, XMM_BYTES);
      });
    }
  }),

  bug("the register in an immediate's upper half has only three bits, as in 32-bit mode", (emulator) => {
    afterDecoding(emulator, ({ form, registers }) => {
      const operand = form.operands.findIndex(({ location }) => location === 'is4');
      if (operand >= 0) registers[operand] &= 7;
    });
  }),

  bug('x87 arithmetic on ST(i) and ST(0) takes the two in the order of the D8 forms', (emulator) => {
    afterDecoding(emulator, ({ form, registers, usesMemory }) => {
      if (usesMemory || !/^f(add|mul|subr?|divr?)p?$/.test(form.operation) || registers[0] === 0) return;
      registers[1] = registers[0];
      registers[0] = 0;
    });
  }),

  bug('a 32-bit register is read whole, in the trust that its upper half is clear', ({ cpu }) => {
    override(cpu, 'read', (read, operand, ...access) => {
      const { form, registers } = cpu.instruction;
      // LZCNT's count would be negative, which the emulator cannot hold.
      if (form.operation === 'lzcnt') return read(operand, ...access);
      const { file, width } = form.operands[operand];
      const isDoubleword = file === 'gpr' && width === 32 && registers[operand] !== MEMORY;
      return isDoubleword ? cpu.register(registers[operand], 64) : read(operand, ...access);
    });
  }),

  bug('a 64-bit number passes through a double on its way to memory', ({ cpu }) => {
    override(cpu, 'write', (write, operand, value) => {
      const isQuadword = cpu.isMemory(operand) && cpu.widthOf(operand) === 64 && cpu.instruction.form.set === 'gp';
      write(operand, isQuadword ? BigInt.asUintN(64, BigInt(Number(BigInt.asIntN(64, value)))) : value);
    });
  }),
];
