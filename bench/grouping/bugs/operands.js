import { physicalOffset } from '../../../dist/emulator/x87/register-stack.js';
import { HIGH_BYTE } from '../../../dist/isa/instruction.js';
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
];
