import { NONE } from '../../../dist/isa/instruction.js';
import { RSP, SS } from '../../../dist/machine/state.js';
import { bug, override } from '../planting.js';

export const STACK = [
  bug('a push that faults has already moved RSP', ({ cpu }) => {
    override(cpu.bus, 'store', (store, segment, offset, size, value) => {
      try {
        store(segment, offset, size, value);
      } catch (thrown) {
        if (segment === SS) {
          cpu.setRegister(RSP, 64, offset);
          cpu.commit();
        }
        throw thrown;
      }
    });
  }),

  bug('a segment override applies to the stack too', ({ cpu }) => {
    for (const method of ['load', 'store']) {
      override(cpu.bus, method, (access, segment, ...rest) => {
        const { segmentOverride } = cpu.instruction;
        return access(segment === SS && segmentOverride !== NONE ? segmentOverride : segment, ...rest);
      });
    }
  }),
];
