import { NONE } from '../../../dist/isa/instruction.js';
import { DS, Offset, RSP, SS } from '../../../dist/machine/state.js';
import { aroundInstruction, bug, override } from '../planting.js';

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

  bug('a 16-bit push or pop moves RSP by 8', ({ cpu }) => {
    const SURPLUS = 6n;
    const isShortSlot = (segment) => segment === SS && cpu.instruction.form.width === 16;
    // A push or pop sets RSP straight after its access.
    let error = 0n;
    override(cpu.bus, 'store', (store, segment, offset, size, value) => {
      const shift = isShortSlot(segment) ? -SURPLUS : 0n;
      store(segment, BigInt.asUintN(64, offset + shift), size, value);
      error = shift;
    });
    override(cpu.bus, 'load', (load, segment, offset, size) => {
      const value = load(segment, offset, size);
      // What ENTER loads are the outer frame pointers.
      const isShortPop = isShortSlot(segment) && cpu.instruction.form.operation !== 'enter';
      error = isShortPop ? SURPLUS : 0n;
      return value;
    });
    override(cpu, 'setRegister', (setRegister, number, width, value) => {
      setRegister(number, width, number === RSP ? value + error : value);
      error = 0n;
    });
  }),

  bug('the stack pointer is still ESP in 64-bit mode', ({ cpu: { context } }) => {
    override(context, 'refresh', (refresh) => {
      refresh();
      context.stackSize = 32;
    });
    context.stackSize = 32;
  }),

  bug('a non-canonical stack address raises #GP, not #SS', ({ cpu }) => {
    override(cpu.segmentation, 'violation', (violation) => violation(DS));
  }),

  bug('an x87 pop does not tag the register as empty', (emulator) => {
    const POPS = /^f((add|mul|subr?|divr?|u?com[ip]?|i?st|istt|bst)p|patan|yl2x)/;
    const { bytes } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form }) => {
      if (!POPS.test(form.operation)) return undefined;
      const inUse = bytes[Offset.ftw];
      return () => {
        bytes[Offset.ftw] |= inUse;
      };
    });
  }),
];
