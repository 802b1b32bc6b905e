import { ymmOffset } from '../../../dist/machine/state.js';
import { aroundInstruction, bug, override } from '../planting.js';

export const LANES = [
  bug('a legacy SSE write clears the upper half of the YMM register', ({ cpu }) => {
    override(cpu, 'reachVector', (reachVector, register) => {
      const offset = reachVector(register);
      const { vex, operands } = cpu.instruction.form;
      if (!vex && operands.some(({ file }) => file === 'vector')) cpu.state.set(offset + 16, 16, 0n);
      return offset;
    });
  }),

  bug('a scalar VEX instruction keeps the other lanes of its destination, as in SSE', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form, registers }) => {
      const scalar = /^v(?!f)(?:cvt..2|[a-z]+)s([sd])$/.exec(form.mnemonic);
      if (!scalar || form.operands[1]?.location !== 'vvvv') return undefined;
      const laneBytes = scalar[1] === 's' ? 4 : 8;
      const start = ymmOffset(registers[0]) + laneBytes;
      const kept = cpu.state.get(start, 16 - laneBytes);
      return () => cpu.state.set(start, 16 - laneBytes, kept);
    });
  }),

  bug('both halves of a 256-bit load come from its first 16 bytes', ({ memories }) => {
    for (const memory of memories) {
      override(memory, 'readBytes', (readBytes, address, target, size) => {
        readBytes(address, target, size);
        if (size === 32) target.copyWithin(16, 0, 16);
      });
    }
  }),
];
