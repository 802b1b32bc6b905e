import { SHIFTS } from '../../../dist/emulator/integer/shifts.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { Offset } from '../../../dist/machine/state.js';
import { AF, CF, NAMED_BITS, ZF } from '../../../dist/machine/status-bits.js';
import { aroundInstruction, bug, replaceOperations } from '../planting.js';
import { onResultFlags } from '../result-flags.js';

const ADDS_OR_SUBTRACTS = /^(add|adc|xadd|sub|sbb|cmp|neg|cmps|scas|cmpxchg)$/;

const LEGACY_SHIFTS = { shlx: SHIFTS.shl, shrx: SHIFTS.shr, sarx: SHIFTS.sar, rorx: SHIFTS.ror };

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
];
