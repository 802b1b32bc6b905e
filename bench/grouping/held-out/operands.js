import { binary } from '../../../dist/emulator/vector/shapes.js';
import { HIGH_BYTE, MEMORY, REX_B, REX_R } from '../../../dist/isa/instruction.js';
import { Access } from '../../../dist/machine/modes.js';
import { maskOffset, RAX } from '../../../dist/machine/state.js';
import { afterDecoding, bug, override, replaceOperations } from '../planting.js';

const R8 = 8;

const MASK_BYTES = { b: 1, w: 2, d: 4 };

const usesVectors = ({ operands }) => operands.some(({ file }) => file === 'vector' || file === 'mmx');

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

  bug('an 8-bit immediate is zero-extended to the operand size', ({ cpu }) => {
    override(cpu, 'readSource', (readSource, operand) => {
      const { location, width } = cpu.instruction.form.operands[operand];
      return location === 'immediate' && width === 8 ? cpu.read(operand) : readSource(operand);
    });
  }),

  bug('a byte or word in memory is loaded as 32 bits and then masked, and so may fault past its end', ({ cpu }) => {
    override(cpu, 'read', (read, operand, ...access) => {
      const value = read(operand, ...access);
      if (cpu.isMemory(operand) && cpu.widthOf(operand) < 32) cpu.checkOperand(4, Access.read, 1);
      return value;
    });
  }),

  bug('a vector instruction stores 32 bits straight into a general register, and keeps its upper half', ({ cpu }) => {
    override(cpu, 'write', (write, operand, value) => {
      const { form, registers } = cpu.instruction;
      const isDirect = usesVectors(form) && !cpu.isMemory(operand) && cpu.widthOf(operand) === 32;
      if (isDirect) cpu.state.set(registers[operand] * 8, 4, BigInt.asUintN(32, value));
      else write(operand, value);
    });
  }),

  bug('the zeroing idiom is recognised by reg and r/m alone, even where vvvv is the first source', (emulator) => {
    const CANCELS_ITSELF = /^p(xor|andn|sub(u?s)?[bwdq]|cmpgt[bwdq])$/;
    // The result of this shape starts as zero.
    const giveZero = binary(() => {});
    replaceOperations(emulator, ({ form, registers }) => {
      if (!form.vex || !CANCELS_ITSELF.test(form.operation) || form.operands[0].file !== 'vector') return undefined;
      return registers[0] === registers[2] ? giveZero : undefined;
    });
  }),

  bug('a narrow mask instruction merges its result into the register, as an integer one does', (emulator) => {
    replaceOperations(emulator, ({ form, registers }, original) => {
      const [, suffix] = /^k(?:mov|not|andn?|or|xn?or|add|shift[lr])([bwd])$/.exec(form.operation) ?? [];
      if (!suffix || form.operands[0].file !== 'mask' || registers[0] === MEMORY) return undefined;
      return (cpu, instruction) => {
        const start = maskOffset(registers[0]);
        const rest = start + MASK_BYTES[suffix];
        const kept = cpu.state.bytes.slice(rest, start + 8);
        original(cpu, instruction);
        cpu.state.bytes.set(kept, rest);
      };
    });
  }),

  bug('REX.B extends the accumulator that a short form implies, as if r/m had named it', (emulator) => {
    const { decoder } = emulator.cpu;
    afterDecoding(emulator, ({ form, registers }) => {
      if (form.hasModrm || !(decoder.rex & REX_B)) return;
      for (const [operand, { location, file }] of form.operands.entries()) {
        if (location === 'fixed' && file === 'gpr' && registers[operand] === RAX) registers[operand] = R8;
      }
    });
  }),

  bug("the x87's size bit picks the wider integer, as it picks the wider float", (emulator) => {
    const EXCHANGED = { 16: 32, 32: 16 };
    afterDecoding(emulator, (instruction) => {
      const { form } = instruction;
      if (!/^fi(add|mul|comp?|subr?|divr?)$/.test(form.mnemonic)) return;
      const operands = form.operands.map((operand) => ({ ...operand, memoryWidth: EXCHANGED[operand.memoryWidth] }));
      instruction.form = { ...form, operands };
    });
  }),

  bug("a shift count is masked by the operand's width, even for a byte or word", ({ cpu }) => {
    override(cpu, 'read', (read, operand, ...access) => {
      const { operation, operands, width } = cpu.instruction.form;
      const value = read(operand, ...access);
      const isCount = /^(sh[lr]d?|sar|r[oc][lr])$/.test(operation) && operand === operands.length - 1;
      return isCount ? value & BigInt(width - 1) : value;
    });
  }),
];
