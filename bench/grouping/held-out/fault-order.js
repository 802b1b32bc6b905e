import { ALL_EXCEPTIONS } from '../../../dist/emulator/float/index.js';
import { faultOf } from '../../../dist/emulator/rival-faults.js';
import { setTop, topOf } from '../../../dist/emulator/x87/register-stack.js';
import { hasPendingException, setStatusWord, statusWord } from '../../../dist/emulator/x87/words.js';
import { Vector } from '../../../dist/machine/faults.js';
import { Access } from '../../../dist/machine/modes.js';
import { Offset } from '../../../dist/machine/state.js';
import { AC } from '../../../dist/machine/status-bits.js';
import { aroundInstruction, bug, replaceOperations } from '../planting.js';

const MOVES_X87_STATE = /^(fn?(init|save|st[cs]w|stenv|clex)|fld(cw|env)|f?x?rstor|f?xsave)/;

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
];
