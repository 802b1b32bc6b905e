import { Access } from '../../machine/modes.js';
import { RAX, RBX, RDX } from '../../machine/state.js';
import { signed, signOf, truncate } from '../bits.js';
import type { Operations } from '../operation.js';

export const MOVES: Operations = {
  mov: (cpu) => cpu.write(0, cpu.readSource(1)),
  movzx: (cpu) => cpu.write(0, cpu.read(1)),
  movsx: (cpu) => cpu.write(0, cpu.readSigned(1)),
  lea: (cpu) => cpu.write(0, cpu.effectiveAddress()),

  movsxd(cpu, { form }) {
    // AMD reads a doubleword even for a 16-bit destination.
    if (form.width === 16 && cpu.isMemory(1) && !cpu.choices.isIntel('movsxd-16-read')) {
      cpu.write(0, cpu.memory.read(cpu.checkOperand(4, Access.read), 2));
    } else {
      cpu.write(0, cpu.readSigned(1));
    }
  },

  cbw(cpu, { form: { width } }) {
    cpu.setRegister(RAX, width, signed(cpu.register(RAX, width), width / 2));
  },

  cwd(cpu, { form: { width } }) {
    cpu.setRegister(RDX, width, signOf(cpu.register(RAX, width), width) ? -1n : 0n);
  },

  xlat(cpu, { segment, addressSize }) {
    const offset = truncate(cpu.register(RBX, addressSize) + cpu.register(RAX, 8), addressSize);
    cpu.setRegister(RAX, 8, cpu.bus.load(segment, offset, 1));
  },

  /** Whatever the condition, the source is read and the destination written. */
  cmovcc(cpu, { form }) {
    const source = cpu.read(1);
    cpu.write(0, cpu.flags.condition(form.opcode & 15) ? source : cpu.read(0));
  },

  setcc: (cpu, { form }) => cpu.write(0, cpu.flags.condition(form.opcode & 15) ? 1n : 0n),
};
