import { isFull } from '../../../dist/emulator/x87/computation.js';
import { topOf } from '../../../dist/emulator/x87/register-stack.js';
import { setCodes } from '../../../dist/emulator/x87/status.js';
import { MEMORY, REX_W } from '../../../dist/isa/instruction.js';
import { Offset } from '../../../dist/machine/state.js';
import { C1 } from '../../../dist/machine/status-bits.js';
import { afterDecoding, aroundInstruction, bug } from '../planting.js';

const X87_PUSHES = /^f(ld(1|z|pi|l2t|l2e|lg2|ln2)?|ild|bld|xtract|ptan|sincos)$/;

const rotateTags = (tags, places) => ((tags << places) | (tags >> (8 - places))) & 0xff;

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
];
