import { MEMORY } from '../../../dist/isa/instruction.js';
import { Access } from '../../../dist/machine/modes.js';
import { afterDecoding, bug, override } from '../planting.js';

const XMM_BYTES = 16;

/** Whether it has a destination such as `xmm/m32` in memory, and writes that in one piece. */
function storesPartOfXmm({ form: { operands, memoryOperand }, usesMemory, mask }) {
  if (!usesMemory || memoryOperand !== 0 || mask !== 0) return false;
  return operands[1]?.file === 'vector' && operands[0].memoryWidth < XMM_BYTES * 8;
}

export const OPERANDS = [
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
