import { Exception } from '../../../dist/emulator/exceptions.js';
import { ALL_EXCEPTIONS } from '../../../dist/emulator/float/index.js';
import { hasUnmaskedException } from '../../../dist/emulator/simd-float/mxcsr.js';
import { raisePendingException } from '../../../dist/emulator/x87/register-stack.js';
import { fromLinear } from '../../../dist/machine/address.js';
import { Access } from '../../../dist/machine/modes.js';
import { maskOffset, Offset, ymmOffset } from '../../../dist/machine/state.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';

export const FAULT_ORDER = [
  bug('an access that faults on its second page reports the address at which it starts', ({ cpu }) => {
    override(cpu.paging, 'faultOf', (faultOf, address, size, access) => {
      const fault = faultOf(address, size, access);
      if (fault === undefined || access & Access.execute) return fault;
      return new Exception(fault.vector, fault.error, fromLinear(address));
    });
  }),

  bug('every x87 instruction checks for a pending exception first, even the no-wait ones', (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      if (!/^fn(init|clex|st[cs]w|stenv|save)/.test(form.mnemonic)) return undefined;
      return (cpu, instruction) => {
        raisePendingException(cpu, Access.write);
        original(cpu, instruction);
      };
    });
  }),

  bug('a conditional move tests its condition before it loads, and so may miss the fault of its source', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const isSkipped = form.operation === 'cmovcc' && !emulator.cpu.flags.condition(form.opcode & 15);
      return isSkipped ? (cpu) => cpu.write(0, cpu.read(0)) : undefined;
    });
  }),

  bug('a gather or scatter clears its mask only at the end, so that a fault leaves finished lanes set', (emulator) => {
    const { bytes } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form, mask, registers }) => {
      if (!/^vp(gather|scatter)/.test(form.operation)) return undefined;
      const [offset, size] = form.evex ? [maskOffset(mask), 8] : [ymmOffset(registers[2]), 32];
      const before = bytes.slice(offset, offset + size);
      return (completed) => {
        if (!completed) bytes.set(before, offset);
      };
    });
  }),

  bug('the page lookup faults before the kind of access is known, and so reports a read', ({ cpu }) => {
    override(cpu.paging, 'pageFault', (pageFault, address, present, access) => {
      return pageFault(address, present, present ? access : access & ~Access.write);
    });
  }),

  bug('SSE arithmetic faults at the first lane with an unmasked exception, and so flags no later ones', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => (hasUnmaskedException(env) ? 0n : compute(format, env)));
  }),

  bug("SSE arithmetic decides on #XM from MXCSR's sticky flags, so that an old one faults again", (emulator) => {
    const { bytes } = emulator.cpu.state;
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      env.flags |= bytes[Offset.mxcsr] & ALL_EXCEPTIONS;
      return result;
    });
  }),

  bug('MMX instructions do not wait for the x87, and so run in spite of a pending exception', (emulator) => {
    const { bytes } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form }) => {
      if (form.operation !== 'emms' && !form.operands.some(({ file }) => file === 'mmx')) return undefined;
      const control = bytes[Offset.fcw];
      bytes[Offset.fcw] |= ALL_EXCEPTIONS;
      return () => {
        bytes[Offset.fcw] = control;
      };
    });
  }),
];
