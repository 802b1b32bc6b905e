import { subtract } from '../../../dist/emulator/integer/arithmetic.js';
import { operationOf } from '../../../dist/emulator/x87/computation.js';
import { free, isEmpty, pop, push, readSt, setTop, topOf, writeSt } from '../../../dist/emulator/x87/register-stack.js';
import { conclude, setCodes } from '../../../dist/emulator/x87/status.js';
import { STACK_FAULT, statusWord } from '../../../dist/emulator/x87/words.js';
import { MEMORY, NONE } from '../../../dist/isa/instruction.js';
import { Access } from '../../../dist/machine/modes.js';
import { DS, Offset, RSP, SS, stOffset } from '../../../dist/machine/state.js';
import { C3 } from '../../../dist/machine/status-bits.js';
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

/** The places on the x87 stack whose values an instruction needs. */
function x87Sources({ form, registers }) {
  // These look at tags only to report them, or not at all.
  if (/^(fxam|fnsave|fxsave|fstp-unchecked)$|^xsave/.test(form.operation)) return [];
  const places = form.implicit.reads.filter((name) => /^st\d$/.test(name)).map((name) => Number(name.at(-1)));
  for (const [operand, { file, access }] of form.operands.entries()) {
    const isRead = access === 'read' || access === 'modify';
    if (file === 'x87' && isRead && registers[operand] !== MEMORY) places.push(registers[operand]);
  }
  return places;
}

function x87PopCount(operation) {
  if (/^fu?compp$/.test(operation)) return 2;
  const popsOnce = /^f(addp|mulp|subr?p|divr?p|u?comi?p|stp|istt?p|bstp|patan|yl2x)/.test(operation);
  return popsOnce ? 1 : 0;
}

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

  bug('a push or call lowers RSP before it reads its operand', ({ cpu }) => {
    override(cpu, 'read', (read, ...args) => {
      const { operation, width } = cpu.instruction.form;
      if (operation !== 'push' && operation !== 'call') return read(...args);
      const rsp = cpu.register(RSP, 64);
      cpu.setRegister(RSP, 64, rsp - BigInt(width / 8));
      try {
        return read(...args);
      } finally {
        cpu.setRegister(RSP, 64, rsp);
      }
    });
  }),

  bug('the stack has a fast path of its own, which never checks alignment', ({ cpu }) => {
    override(cpu.bus, 'check', (check, segment, offset, size, access, alignment) => {
      const { form, usesMemory } = cpu.instruction;
      const usesStack = segment === SS && form.implicit.memory === 'stack';
      // An explicit operand may lie in the stack segment too. POP writes its own, and the others read theirs.
      const isOperand = usesMemory && (access === Access.write) === (form.operation === 'pop');
      return check(segment, offset, size, access, usesStack && !isOperand ? 1 : alignment);
    });
  }),

  bug('a push stores at RSP first, and lowers it afterwards', ({ cpu }) => {
    // Only the common push stores this way. ENTER and far calls build their frames by themselves.
    override(cpu.bus, 'store', (store, segment, offset, size, value) => {
      const target = segment === SS ? BigInt.asUintN(64, offset + BigInt(size)) : offset;
      store(segment, target, size, value);
    });
  }),

  bug('the x87 reads the stale value of an empty register, without a stack underflow', (emulator) => {
    const { cpu } = emulator;
    const physical = (place) => (topOf(cpu) + place) % 8;
    // Physical registers that are tagged as full only so that they can be read.
    const disguised = new Set();
    override(cpu.state, 'set', (set, offset, size, bits) => {
      set(offset, size, bits);
      if (size === 10) disguised.delete(physical((offset - stOffset(0)) / 16));
    });
    aroundInstruction(emulator, (instruction) => {
      // With ST(7) disguised, this push would overflow instead.
      if (instruction.form.operation === 'fld' && instruction.registers[0] === 7) return undefined;
      for (const place of x87Sources(instruction)) {
        if (!isEmpty(cpu, place)) continue;
        writeSt(cpu, place, readSt(cpu, place));
        disguised.add(physical(place));
      }
      return () => {
        for (const register of disguised) free(cpu, (register - topOf(cpu)) & 7);
        disguised.clear();
      };
    });
  }),

  bug('the x87 pops even when an unmasked exception has called the instruction off', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form }) => {
      const count = x87PopCount(form.operation);
      if (count === 0) return undefined;
      const top = topOf(cpu);
      return (completed) => {
        if (!completed || topOf(cpu) !== top) return;
        for (let popped = 0; popped < count; popped++) pop(cpu);
      };
    });
  }),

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
