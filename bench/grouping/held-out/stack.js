import { subtract } from '../../../dist/emulator/integer/arithmetic.js';
import { isEmpty, setTop, topOf } from '../../../dist/emulator/x87/register-stack.js';
import { setCodes } from '../../../dist/emulator/x87/status.js';
import { STACK_FAULT, statusWord } from '../../../dist/emulator/x87/words.js';
import { MEMORY } from '../../../dist/isa/instruction.js';
import { Offset, RSP, SS, stOffset } from '../../../dist/machine/state.js';
import { C3 } from '../../../dist/machine/status-bits.js';
import { aroundInstruction, bug, override } from '../planting.js';

const X87_POPS = /^f((add|mul|subr?|divr?|u?com[ip]?|i?st|istt|bst|free)p|patan|yl2x)/;

/** These replace the status word or the tags as a whole. */
const MOVES_X87_STATE = /^(fn?(init|save|stenv|clex)|fldenv|f?x?rstor|f?xsave)/;

const namesMmxRegister = ({ form, registers }) =>
  form.operands.some(({ file }, operand) => file === 'mmx' && registers[operand] !== MEMORY);

/** Calls `spoil(oldTop, count)` after each x87 instruction that has popped. */
function afterX87Pops(emulator, spoil) {
  const { cpu } = emulator;
  aroundInstruction(emulator, ({ form }) => {
    if (!X87_POPS.test(form.operation)) return undefined;
    const top = topOf(cpu);
    return () => {
      if (topOf(cpu) !== top) spoil(top, (topOf(cpu) - top) & 7);
    };
  });
}

export const STACK = [
  bug('the stack pointer is as wide as the operand, and so 66 makes it SP', (emulator) => {
    const { context } = emulator.cpu;
    aroundInstruction(emulator, ({ form }) => {
      if (form.width !== 16 || form.implicit.memory !== 'stack') return undefined;
      const { stackSize } = context;
      context.stackSize = 16;
      return () => {
        context.stackSize = stackSize;
      };
    });
  }),

  bug('a pop raises RSP first, and loads from there', ({ cpu }) => {
    override(cpu.bus, 'load', (load, segment, offset, size) => {
      const { operation, implicit } = cpu.instruction.form;
      // What ENTER loads are the outer frame pointers.
      const isPop = segment === SS && implicit.memory === 'stack' && operation !== 'enter';
      return load(segment, isPop ? BigInt.asUintN(64, offset + BigInt(size)) : offset, size);
    });
  }),

  bug('the byte counts of RET and ENTER are signed, like other 16-bit immediates', ({ cpu }) => {
    override(cpu, 'read', (read, operand, ...access) => {
      const value = read(operand, ...access);
      const isByteCount = operand === 0 && /^(retf?|enter)$/.test(cpu.instruction.form.operation);
      return isByteCount ? BigInt.asIntN(16, value) : value;
    });
  }),

  bug("a push lowers RSP with SUB's own routine, and so sets the flags", ({ cpu }) => {
    override(cpu.bus, 'store', (store, segment, offset, size, value) => {
      store(segment, offset, size, value);
      if (segment === SS) subtract(cpu, cpu.register(RSP, 64), BigInt(size), 64);
    });
  }),

  bug('an x87 stack fault is a plain invalid operation, without SF', (emulator) => {
    const { state } = emulator.cpu;
    aroundInstruction(emulator, ({ form }) => {
      if (form.set !== 'x87' || MOVES_X87_STATE.test(form.operation)) return undefined;
      if (statusWord(state) & STACK_FAULT) return undefined;
      return () => {
        state.bytes[Offset.fsw] &= ~STACK_FAULT;
      };
    });
  }),

  bug('an x87 pop adds to TOP within the status word, and carries into C3', (emulator) => {
    const { cpu } = emulator;
    afterX87Pops(emulator, (oldTop, count) => {
      if (oldTop + count > 7) setCodes(cpu, C3, ~statusWord(cpu.state));
    });
  }),

  bug('an x87 pop wipes the register that it frees', (emulator) => {
    const { cpu } = emulator;
    afterX87Pops(emulator, (_, count) => {
      for (let place = 8 - count; place < 8; place++) {
        if (isEmpty(cpu, place)) cpu.state.set(stOffset(place), 10, 0n);
      }
    });
  }),

  bug('an MMX instruction fills the x87 stack, but does not reset TOP', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, (instruction) => {
      if (!namesMmxRegister(instruction)) return undefined;
      const top = topOf(cpu);
      return () => setTop(cpu, top);
    });
  }),
];
