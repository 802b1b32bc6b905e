import { HIGH_BYTE, MEMORY, REX_B, REX_R } from '../../../dist/isa/instruction.js';
import { Access } from '../../../dist/machine/modes.js';
import { afterDecoding, bug, override, replaceOperations } from '../planting.js';

export const OPERANDS = [
  bug('a 32-bit result is zero-extended in memory too, and so takes eight bytes', ({ cpu }) => {
    override(cpu, 'write', (write, operand, value) => {
      if (!cpu.isMemory(operand) || cpu.widthOf(operand) !== 32) write(operand, value);
      else cpu.memory.write(cpu.checkOperand(8, Access.write, 4), 8, BigInt.asUintN(32, value));
    });
  }),

  bug('an 8-bit or 16-bit result is merged into its register without being truncated', ({ cpu }) => {
    override(cpu, 'setRegister', (setRegister, number, width, value) => {
      setRegister(number, width, value);
      if (width >= 32 || number >= HIGH_BYTE) return;
      setRegister(number, 64, BigInt.asUintN(64, cpu.register(number, 64) | value));
    });
  }),

  bug('an instruction that only tests its first operand still writes it back', (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      if (form.operation !== 'cmp' && form.operation !== 'test') return undefined;
      return (cpu, instruction) => {
        original(cpu, instruction);
        cpu.write(0, cpu.read(0));
      };
    });
  }),

  bug('REX.R extends the destination and REX.B the source, even where r/m is the destination', ({ cpu }) => {
    const { decoder } = cpu;
    override(decoder, 'readOperands', (readOperands, form) => {
      const [destination, source] = form.operands;
      const isReversed = !form.vex && destination?.location === 'rm' && source?.location === 'reg';
      const extensions = decoder.rex & (REX_R | REX_B);
      const hasJustOne = extensions === REX_R || extensions === REX_B;
      if (isReversed && decoder.modrm >= 0xc0 && hasJustOne) decoder.rex ^= REX_R | REX_B;
      readOperands(form);
    });
  }),

  bug("EVEX's X only extends an index, and is not the fifth bit of a register in r/m", (emulator) => {
    afterDecoding(emulator, ({ form, registers }) => {
      const operand = form.operands.findIndex(({ location, file }) => location === 'rm' && file === 'vector');
      if (operand >= 0 && registers[operand] !== MEMORY) registers[operand] &= 15;
    });
  }),
];
