import { operationOf } from '../../../dist/emulator/x87/computation.js';
import { free, isEmpty, push, readSt, topOf, writeSt } from '../../../dist/emulator/x87/register-stack.js';
import { conclude } from '../../../dist/emulator/x87/status.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { Access } from '../../../dist/machine/modes.js';
import { DS, Offset, RSP, SS } from '../../../dist/machine/state.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';

/** The x87 register that a push makes the new top. */
const BOTTOM = 7;

const pushBottom = operationOf((cpu, env) => {
  conclude(cpu, env);
  push(cpu, readSt(cpu, BOTTOM));
}, Access.read);

/** The register that an x87 instruction writes before it pops, if it does both. */
function destinationBeforePop({ form, registers, usesMemory }) {
  if (/^f(patan|yl2x)/.test(form.operation)) return 1;
  return /^f(add|mul|subr?|divr?|st)p/.test(form.operation) && !usesMemory ? registers[0] : undefined;
}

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

  bug('a push still stores 32 bits in 64-bit mode, and leaves the rest of its slot alone', ({ cpu, memories }) => {
    for (const memory of memories) {
      override(memory, 'write', (write, address, size, value) => {
        const { operation, implicit } = cpu.instruction.form;
        // What POP stores is its operand.
        const isWideSlot = size === 8 && implicit.memory === 'stack' && operation !== 'pop';
        if (isWideSlot) write(address, 4, BigInt.asUintN(32, value));
        else write(address, size, value);
      });
    }
  }),

  bug('the stack is an array of slots, and so ignores the low bits of a misaligned RSP', ({ cpu }) => {
    // An explicit operand may lie in the stack segment too.
    let isOperand = false;
    override(cpu, 'checkOperandAt', (checkOperandAt, ...access) => {
      isOperand = true;
      try {
        return checkOperandAt(...access);
      } finally {
        isOperand = false;
      }
    });
    override(cpu.bus, 'check', (check, segment, offset, size, ...rest) => {
      const isSlot = segment === SS && !isOperand && cpu.instruction.form.implicit.memory === 'stack';
      return check(segment, isSlot ? offset & -BigInt(size) : offset, size, ...rest);
    });
  }),

  bug('an x87 push overwrites a full stack without noticing', (emulator) => {
    const PUSHES = /^f(ld(1|z|pi|l2t|l2e|lg2|ln2)?|ild|bld|xtract|ptan|sincos)$/;
    const { bytes } = emulator.cpu.state;
    replaceOperations(emulator, ({ form, registers }, original) => {
      if (!PUSHES.test(form.operation) || isEmpty(emulator.cpu, BOTTOM)) return undefined;
      // Hiding the register from the check would also hide it as a source.
      if (form.operation === 'fld' && registers[0] === BOTTOM) return pushBottom;
      return (cpu, instruction) => {
        const inUse = bytes[Offset.ftw];
        free(cpu, BOTTOM);
        try {
          original(cpu, instruction);
        } finally {
          bytes[Offset.ftw] |= inUse;
        }
      };
    });
  }),

  bug('the x87 pops before it writes its result, which lands one register too deep', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, (instruction) => {
      const destination = destinationBeforePop(instruction);
      if (destination === undefined) return undefined;
      // This alias only pops if it has nothing to store.
      if (instruction.form.operation === 'fstp-unchecked' && isEmpty(cpu, 0)) return undefined;
      const top = topOf(cpu);
      const oldBits = readSt(cpu, destination);
      const wasEmpty = isEmpty(cpu, destination);
      return () => {
        if (topOf(cpu) === top) return;
        const rightPlace = (destination - 1) & 7;
        writeSt(cpu, destination, readSt(cpu, rightPlace));
        writeSt(cpu, rightPlace, oldBits);
        if (wasEmpty || rightPlace === BOTTOM) free(cpu, rightPlace);
      };
    });
  }),
];
