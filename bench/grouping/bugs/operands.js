import { PAGE_SIZE } from '../../../dist/machine/address.js';
import { bug, override } from '../planting.js';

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
];
