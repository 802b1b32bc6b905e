import { ALL_EXCEPTIONS, INEXACT, OVERFLOW } from '../../../dist/emulator/float/index.js';
import { SHIFTS } from '../../../dist/emulator/integer/shifts.js';
import { setCodes } from '../../../dist/emulator/x87/status.js';
import { hasPendingException, statusWord } from '../../../dist/emulator/x87/words.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { Offset } from '../../../dist/machine/state.js';
import { AF, C1, CF, NAMED_BITS, OF, PF, SF, ZF } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';
import { onResultFlags } from '../result-flags.js';
import { computeAside } from './lane-exceptions.js';
import { isX87Computation } from './x87-forms.js';

const ADDS_OR_SUBTRACTS = /^(add|adc|xadd|sub|sbb|cmp|neg|cmps|scas|cmpxchg)$/;

const LEGACY_SHIFTS = { shlx: SHIFTS.shl, shrx: SHIFTS.shr, sarx: SHIFTS.sar, rorx: SHIFTS.ror };

/** The flags in `mask` stay as they were in each instruction whose form `applies`. */
function keepFlags(emulator, mask, applies) {
  const { flags } = emulator.cpu;
  aroundInstruction(emulator, ({ form }) => {
    if (!applies(form)) return undefined;
    const before = flags.save();
    return () => flags.restore(mask, before);
  });
}

export const FLAGS = [
  bug("AF is bit 4 of the operands' XOR, without that of the result", (emulator) => {
    const { cpu } = emulator;
    onResultFlags(emulator, (result) => {
      const { operation } = cpu.instruction.form;
      if (!ADDS_OR_SUBTRACTS.test(operation) && operation !== 'inc' && operation !== 'dec') return;
      if (result & BigInt(AF)) cpu.flags.set(AF, !cpu.flags.has(AF));
    });
  }),

  bug('the carry is the bit above the result in a 64-bit temporary, and so is lost at that width', (emulator) => {
    const { cpu } = emulator;
    onResultFlags(emulator, (_, width) => {
      if (width === 64 && ADDS_OR_SUBTRACTS.test(cpu.instruction.form.operation)) cpu.flags.set(CF, false);
    });
  }),

  bug("a bit test sets ZF from the bit too, as TEST's routine does", (emulator) => {
    const { flags } = emulator.cpu;
    aroundInstruction(emulator, ({ form }) => (completed) => {
      if (completed && /^bt[src]?$/.test(form.operation)) flags.set(ZF, !flags.has(CF));
    });
  }),

  bug("EVEX's SAE only masks exceptions, and still flags them in MXCSR", (emulator) => {
    const { IM, DM, ZM, OM, UM, PM } = NAMED_BITS.mxcsr;
    replaceOperations(emulator, ({ rounding }, original) => {
      if (rounding === NONE) return undefined;
      return (cpu, instruction) => {
        const { bytes, view } = cpu.state;
        const before = bytes.slice();
        // A rehearsal without SAE finds the flags.
        view.setUint16(Offset.mxcsr, view.getUint16(Offset.mxcsr, true) | IM | DM | ZM | OM | UM | PM, true);
        instruction.rounding = NONE;
        try {
          original(cpu, instruction);
        } finally {
          instruction.rounding = rounding;
          before[Offset.mxcsr] |= bytes[Offset.mxcsr] & ~IM;
          bytes.set(before);
        }
        original(cpu, instruction);
      };
    });
  }),

  bug("BMI2's shifts call the routines of the old ones, and so set the flags", (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      if (!Object.hasOwn(LEGACY_SHIFTS, form.operation)) return undefined;
      return (cpu, instruction) => {
        const operands = [cpu.read(1), cpu.read(2)];
        original(cpu, instruction);
        // The old routine sees the source and the count as its two operands.
        const flagsOnly = {
          flags: cpu.flags,
          choices: cpu.choices,
          read: (operand) => operands[operand],
          readToModify: (operand) => operands[operand],
          write() {},
        };
        LEGACY_SHIFTS[form.operation](flagsOnly, { form: { width: form.width, operands } });
      };
    });
  }),

  bug('PF is the XOR of the low eight bits, and so is set for odd parity', (emulator) => {
    const { flags } = emulator.cpu;
    onResultFlags(emulator, () => flags.set(PF, !flags.has(PF)));
  }),

  bug('sums and differences leave AF alone, since 64-bit code has no decimal instructions to read it', (emulator) => {
    keepFlags(emulator, AF, ({ operation }) => ADDS_OR_SUBTRACTS.test(operation) || /^(inc|dec)$/.test(operation));
  }),

  bug('a test of vectors or masks writes ZF and CF, without clearing the other flags', (emulator) => {
    keepFlags(emulator, OF | SF | AF | PF, ({ operation }) => /^(ptest|vtestp[sd]|k(or)?test[bwdq])$/.test(operation));
  }),

  bug('a shift or rotate sets OF only in its encoding for one bit, not for any count of 1', (emulator) => {
    keepFlags(emulator, OF, ({ operation, operands }) => {
      return Object.hasOwn(SHIFTS, operation) && operands.at(-1).location !== 'one';
    });
  }),

  bug('the table of conditions has "parity odd" before "parity even"', ({ cpu: { flags } }) => {
    const PARITY_PAIR = 5;
    override(flags, 'condition', (condition, code) => condition(code >> 1 === PARITY_PAIR ? code ^ 1 : code));
  }),

  bug("each x87 computation starts by clearing the status word's exception flags", (emulator) => {
    const { state } = emulator.cpu;
    aroundInstruction(emulator, ({ form }) => {
      if (!isX87Computation(form) || hasPendingException(state)) return undefined;
      const before = state.bytes[Offset.fsw];
      state.bytes[Offset.fsw] &= ~ALL_EXCEPTIONS;
      return (completed) => {
        if (!completed) state.bytes[Offset.fsw] = before;
      };
    });
  }),

  bug("the x87's C1 is merged in with the exception flags, and so is sticky like them", (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form }) => {
      // These set their condition codes by themselves.
      const setsOwnCodes = /^f(u?com|tst|xam|prem|incstp|decstp|free)/.test(form.operation);
      if (!isX87Computation(form) || setsOwnCodes || !(statusWord(cpu.state) & C1)) return undefined;
      return () => setCodes(cpu, C1, C1);
    });
  }),

  bug('SSE arithmetic returns early at a masked overflow, without flagging the result as inexact', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const { result, flags } = computeAside(compute, format, env);
      env.flags |= flags & env.masks & OVERFLOW ? flags & ~INEXACT : flags;
      return result;
    });
  }),
];
