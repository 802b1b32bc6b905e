import { INVALID } from '../../../dist/emulator/float/index.js';
import { isFull } from '../../../dist/emulator/x87/computation.js';
import { free, readSt, setTop, topOf } from '../../../dist/emulator/x87/register-stack.js';
import { setCodes } from '../../../dist/emulator/x87/status.js';
import {
  controlWord,
  hasPendingException,
  STACK_FAULT,
  setStatusWord,
  statusWord,
} from '../../../dist/emulator/x87/words.js';
import { MEMORY, REX_W } from '../../../dist/isa/instruction.js';
import { Access } from '../../../dist/machine/modes.js';
import { Offset, RAX, SS, stOffset } from '../../../dist/machine/state.js';
import { C1 } from '../../../dist/machine/status-bits.js';
import { afterDecoding, aroundInstruction, bug, override, replaceOperations } from '../planting.js';
import { isX87Computation } from './x87-forms.js';

const X87_PUSHES = /^f(ld(1|z|pi|l2t|l2e|lg2|ln2)?|ild|bld|xtract|ptan|sincos)$/;

const rotateTags = (tags, places) => ((tags << places) | (tags >> (8 - places))) & 0xff;

const X87_POPS = /^f((add|mul|subr?|divr?|u?com[ip]?|i?st|istt|bst|free)p|patan|yl2x)/;

/** The x87 register that a push makes the new top. */
const BOTTOM = 7;

/** XRSTOR loads the x87's registers only if bit 0 of EAX asks for them. */
const restoresX87Registers = (cpu, { operation }) =>
  /^fx?rstor$/.test(operation) || (operation === 'xrstor' && (cpu.register(RAX, 8) & 1n) === 1n);

export const STACK = [
  bug(
    'the tag of ST(i) is looked up without wrapping TOP + i, so that a register past the end is empty',
    (emulator) => {
      const { cpu } = emulator;
      const { bytes } = cpu.state;
      aroundInstruction(emulator, ({ form, registers }) => {
        const source = form.operands.findLastIndex(
          ({ file, location, access }) =>
            file === 'x87' && location !== 'fixed' && (access === 'read' || access === 'modify'),
        );
        if (source < 0 || registers[source] === MEMORY) return undefined;
        const physical = topOf(cpu) + registers[source];
        // Hiding ST(7) from this push would also hide its overflow.
        if (physical < 8 || (form.operation === 'fld' && registers[source] === 7)) return undefined;
        const tag = bytes[Offset.ftw] & (1 << (physical - 8));
        bytes[Offset.ftw] &= ~tag;
        return () => {
          bytes[Offset.ftw] |= tag;
        };
      });
    },
  ),

  bug('pushes and pops still default to slots of 32 bits in 64-bit mode', (emulator) => {
    const { decoder } = emulator.cpu;
    afterDecoding(emulator, (instruction) => {
      const { form } = instruction;
      const isWideByDefault = form.size === 'd64' && form.width === 64 && !(decoder.rex & REX_W);
      if (isWideByDefault) instruction.form = { ...form, width: 32 };
    });
  }),

  bug('saved x87 tags are in the order of the stack, like the registers beside them', (emulator) => {
    const { cpu } = emulator;
    const { bytes } = cpu.state;
    aroundInstruction(emulator, ({ form: { operation } }) => {
      if (!/^(fnstenv|fnsave|fxsave|xsave)/.test(operation)) return undefined;
      const tags = bytes[Offset.ftw];
      bytes[Offset.ftw] = rotateTags(tags, 8 - topOf(cpu));
      return (completed) => {
        // FNSAVE goes on to empty the stack.
        if (!completed || operation !== 'fnsave') bytes[Offset.ftw] = tags;
      };
    });
  }),

  bug('an x87 stack overflow clears C1, as an underflow does', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form }) => {
      if (!X87_PUSHES.test(form.operation) || !isFull(cpu)) return undefined;
      return (completed) => {
        if (completed) setCodes(cpu, C1, 0);
      };
    });
  }),

  bug('an MMX instruction tags only the registers that it names as full', (emulator) => {
    const { bytes } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form, registers }) => {
      let named = 0;
      for (const [operand, { file }] of form.operands.entries()) {
        if (file === 'mmx' && registers[operand] !== MEMORY) named |= 1 << registers[operand];
      }
      if (named === 0) return undefined;
      const tags = bytes[Offset.ftw];
      return (completed) => {
        if (completed) bytes[Offset.ftw] = tags | named;
      };
    });
  }),

  bug('a push stores either 64 or 32 bits, so that a 16-bit one overwrites the slot above it', ({ cpu }) => {
    override(cpu.bus, 'store', (store, segment, offset, size, value) => {
      if (segment !== SS || size !== 2) store(segment, offset, size, value);
      else cpu.memory.write(cpu.bus.check(SS, offset, 4, Access.write, size), 4, value);
    });
  }),

  bug(
    'a pop always loads eight bytes and keeps what it needs, so that a short one may fault past its end',
    ({ cpu }) => {
      override(cpu.bus, 'load', (load, segment, offset, size) => {
        const isPop = segment === SS && cpu.instruction.form.implicit.memory === 'stack';
        if (isPop) cpu.bus.check(SS, offset, 8, Access.read, size);
        return load(segment, offset, size);
      });
    },
  ),

  bug('a masked x87 stack overflow is flagged, but pushes the value instead of the indefinite', (emulator) => {
    const { state } = emulator.cpu;
    replaceOperations(emulator, ({ form, registers }, original) => {
      const overflows = X87_PUSHES.test(form.operation) && isFull(emulator.cpu) && !hasPendingException(state);
      // Hiding the register from the check would also hide it as a source.
      const loadsBottom = form.operation === 'fld' && registers[0] === BOTTOM;
      if (!overflows || loadsBottom || !(controlWord(state) & INVALID)) return undefined;
      return (cpu, instruction) => {
        const tags = state.bytes[Offset.ftw];
        free(cpu, BOTTOM);
        try {
          original(cpu, instruction);
        } finally {
          state.bytes[Offset.ftw] |= tags;
        }
        setStatusWord(state, statusWord(state) | STACK_FAULT | INVALID | C1);
      };
    });
  }),

  bug('only a push tags an x87 register as full, so that a write to an empty one leaves it empty', (emulator) => {
    const { bytes } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form }) => {
      if (!isX87Computation(form) || X87_PUSHES.test(form.operation)) return undefined;
      const tags = bytes[Offset.ftw];
      return () => {
        bytes[Offset.ftw] &= tags;
      };
    });
  }),

  bug('the x87 registers of a saved image are restored by physical number, not from TOP', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form }) => (completed) => {
      if (!completed || !restoresX87Registers(cpu, form)) return;
      const image = Array.from({ length: 8 }, (_, place) => readSt(cpu, place));
      for (const [physical, bits] of image.entries()) cpu.state.set(stOffset((physical - topOf(cpu)) & 7), 10, bits);
    });
  }),

  bug('an x87 pop raises TOP first, and so frees the new top instead of the old', (emulator) => {
    const { cpu } = emulator;
    const { bytes } = cpu.state;
    aroundInstruction(emulator, ({ form }) => {
      if (!X87_POPS.test(form.operation)) return undefined;
      const top = topOf(cpu);
      const tagOfTop = bytes[Offset.ftw] & (1 << top);
      return () => {
        if (topOf(cpu) === top) return;
        bytes[Offset.ftw] |= tagOfTop;
        free(cpu, 0);
      };
    });
  }),

  bug('only a write to an MMX register takes over the x87 stack, and a read does not', (emulator) => {
    const { cpu } = emulator;
    const { bytes } = cpu.state;
    aroundInstruction(emulator, ({ form: { operands }, registers }) => {
      const isMmx = (operand, index) => operand.file === 'mmx' && registers[index] !== MEMORY;
      if (!operands.some(isMmx) || (isMmx(operands[0], 0) && operands[0].access !== 'read')) return undefined;
      const [top, tags] = [topOf(cpu), bytes[Offset.ftw]];
      return () => {
        setTop(cpu, top);
        bytes[Offset.ftw] = tags;
      };
    });
  }),
];
