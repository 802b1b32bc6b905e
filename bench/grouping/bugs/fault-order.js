import { Access } from '../../../dist/machine/modes.js';
import { bug, override } from '../planting.js';

export const FAULT_ORDER = [
  bug('a store across two pages writes to the first before the second faults', ({ cpu, memories }) => {
    let lateFault;
    override(cpu, 'checkpoint', (checkpoint) => {
      lateFault = undefined;
      checkpoint();
    });
    override(cpu.paging, 'faultOf', (faultOf, address, size, access) => {
      const fault = faultOf(address, size, access);
      if (fault === undefined || access !== Access.write || faultOf(address, 1, access)) return fault;
      lateFault = fault;
      return undefined;
    });
    for (const memory of memories) {
      override(memory, 'mappedPage', (mappedPage, address) => {
        if (lateFault && address >= lateFault.address) throw lateFault;
        return mappedPage(address);
      });
    }
  }),

  bug('an operand that must be aligned is accessed without the check', ({ cpu }) => {
    override(cpu.bus, 'translateAligned', (_, ...access) => cpu.segmentation.translate(...access));
  }),
];
