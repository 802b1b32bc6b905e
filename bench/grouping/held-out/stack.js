import { free, isEmpty, pop, readSt, topOf, writeSt } from '../../../dist/emulator/x87/register-stack.js';
import { MEMORY } from '../../../dist/isa/instruction.js';
import { Access } from '../../../dist/machine/modes.js';
import { RSP, SS, stOffset } from '../../../dist/machine/state.js';
import { aroundInstruction, bug, override } from '../planting.js';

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

export const STACK = [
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
];
