import { ALL_EXCEPTIONS, INVALID } from '../../../dist/emulator/float/index.js';
import { Page } from '../../../dist/emulator/memory.js';
import { faultOf } from '../../../dist/emulator/rival-faults.js';
import { isEmpty, setTop, topOf } from '../../../dist/emulator/x87/register-stack.js';
import { hasPendingException, STACK_FAULT, setStatusWord, statusWord } from '../../../dist/emulator/x87/words.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { Vector } from '../../../dist/machine/faults.js';
import { Access } from '../../../dist/machine/modes.js';
import { Offset, RSP } from '../../../dist/machine/state.js';
import { AC } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';
import { MOVES_X87_STATE } from './x87-forms.js';

export const FAULT_ORDER = [
  bug('an x87 load has already lowered TOP when its operand faults', (emulator) => {
    replaceOperations(emulator, ({ form, usesMemory }, original) => {
      if (!usesMemory || !/^f[ib]?ld$/.test(form.operation)) return undefined;
      return (cpu, instruction) => {
        const fault = faultOf(() => original(cpu, instruction));
        if (!fault) return;
        if (fault.vector !== Vector.MF) setTop(cpu, topOf(cpu) - 1);
        throw fault;
      };
    });
  }),

  bug('alignment is checked after a store, which #AC then does not undo', (emulator) => {
    replaceOperations(emulator, ({ form, usesMemory }, original) => {
      if (!usesMemory || form.memoryOperand !== 0 || form.operands[0].access === 'read') return undefined;
      return (cpu, instruction) => {
        const run = () => original(cpu, instruction);
        const fault = faultOf(run);
        if (!fault) return;
        if (fault.vector === Vector.AC) {
          // Of this second run, only what it does to memory stays.
          const registers = cpu.state.bytes.slice();
          cpu.flags.set(AC, false);
          faultOf(run);
          cpu.state.bytes.set(registers);
        }
        throw fault;
      };
    });
  }),

  bug('a VEX instruction checks the alignment of a 16-byte source first, as its twin in SSE does', (emulator) => {
    replaceOperations(emulator, ({ form, usesMemory }, original) => {
      if (!form.vex || form.evex || !usesMemory || form.operands[form.memoryOperand].memoryWidth !== 128) {
        return undefined;
      }
      // These need no alignment in SSE either, or have no twin.
      if (/mov(up|dqu)|lddqu|pcmp[ei]str|maskmov|gather|128/.test(form.mnemonic)) return undefined;
      return (cpu, instruction) => {
        if (form.memoryOperand > 0)
          cpu.bus.translateAligned(instruction.segment, cpu.effectiveAddress(), 16, Access.read);
        original(cpu, instruction);
      };
    });
  }),

  bug('the x87 delivers the masked response first, and only then looks at the masks', (emulator) => {
    const { state } = emulator.cpu;
    aroundInstruction(emulator, ({ form }) => {
      if (form.set !== 'x87' || MOVES_X87_STATE.test(form.operation) || hasPendingException(state)) return undefined;
      const control = state.bytes[Offset.fcw];
      state.bytes[Offset.fcw] |= ALL_EXCEPTIONS;
      return () => {
        state.bytes[Offset.fcw] = control;
        setStatusWord(state, statusWord(state));
      };
    });
  }),

  bug(
    'the stack helpers write RSP straight back, so that a later fault of the instruction does not undo it',
    ({ cpu }) => {
      override(cpu, 'setRegister', (setRegister, number, width, value) => {
        setRegister(number, width, value);
        if (number === RSP && cpu.instruction.form.implicit.memory === 'stack') cpu.commit();
      });
    },
  ),

  bug('a repetition keeps its count and pointers in temporaries, so that a fault loses its progress', ({ cpu }) => {
    override(cpu, 'commit', (commit) => {
      if (!cpu.instruction.form.rep) commit();
    });
  }),

  bug('the x87 has already flagged an empty ST(0) when its operand in memory faults', (emulator) => {
    replaceOperations(emulator, ({ form, usesMemory }, original) => {
      const readsTop = /^f(add|mul|subr?|divr?|comp?)$/.test(form.operation);
      if (!usesMemory || !readsTop || !isEmpty(emulator.cpu, 0)) return undefined;
      return (cpu, instruction) => {
        const fault = faultOf(() => original(cpu, instruction));
        if (!fault) return;
        if (fault.vector !== Vector.MF) setStatusWord(cpu.state, statusWord(cpu.state) | STACK_FAULT | INVALID);
        throw fault;
      };
    });
  }),

  bug('a trap is delivered with the RIP of its own instruction, as a fault is', (emulator) => {
    const { cpu } = emulator;
    override(emulator, 'deliver', (deliver, exception) => {
      if (exception.isTrap) cpu.rip = cpu.instructionRip;
      return deliver(exception);
    });
  }),

  bug('a load looks up only the page on which it starts, and so misses a fault on the next', ({ cpu, memories }) => {
    // What lies beside that page in the host's memory.
    const neighbour = new Page();
    override(cpu.paging, 'faultOf', (pageFaultOf, address, size, access) => {
      return pageFaultOf(address, access === Access.read ? 1 : size, access);
    });
    for (const memory of memories) override(memory, 'mappedPage', (_, address) => memory.pageAt(address) ?? neighbour);
  }),

  bug('the upper half of a 32-bit destination has already been cleared when the source faults', (emulator) => {
    replaceOperations(emulator, ({ form, registers, usesMemory }, original) => {
      if (!usesMemory || form.memoryOperand === 0) return undefined;
      const { file, width, access } = form.operands[0];
      if (file !== 'gpr' || width !== 32 || access === 'read') return undefined;
      return (cpu, instruction) => {
        const sourceFault = faultOf(() => original(cpu, instruction));
        if (!sourceFault) return;
        if (sourceFault.vector !== Vector.XM) {
          // This register alone joins the state that the fault returns to.
          cpu.rollBack();
          cpu.setRegister(registers[0], 32, cpu.register(registers[0], 32));
          cpu.checkpoint();
        }
        throw sourceFault;
      };
    });
  }),

  bug("SSE arithmetic flags its results' exceptions even when an operand's has already called for #XM", (emulator) => {
    const { cpu } = emulator;
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      if (cpu.instruction.rounding === NONE) cpu.state.bytes[Offset.mxcsr] |= env.flags;
      return result;
    });
  }),
];
