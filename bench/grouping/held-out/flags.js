import { bit } from '../../../dist/emulator/bits.js';
import { add, subtract } from '../../../dist/emulator/integer/arithmetic.js';
import { maskedCount } from '../../../dist/emulator/integer/shifts.js';
import { ERROR_SUMMARY, statusWord } from '../../../dist/emulator/x87/words.js';
import { Offset } from '../../../dist/machine/state.js';
import { CF, DF, OF, PF, SF, ZF } from '../../../dist/machine/status-bits.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';
import { onResultFlags } from '../result-flags.js';

const WITHOUT_CARRY = { adc: add, sbb: subtract };

export const FLAGS = [
  bug('the carry is added to the source first, and the flags come from what is left', (emulator) => {
    replaceOperations(emulator, ({ form: { operation, width } }) => {
      if (!Object.hasOwn(WITHOUT_CARRY, operation)) return undefined;
      return (cpu) => {
        const destination = cpu.readToModify(0);
        const source = BigInt.asUintN(width, cpu.readSource(1) + (cpu.flags.has(CF) ? 1n : 0n));
        cpu.write(0, WITHOUT_CARRY[operation](cpu, destination, source, width));
      };
    });
  }),

  bug('INC and DEC set CF, as the addition and subtraction that they call do', ({ cpu }) => {
    override(cpu.flags, 'restore', (restore, mask, saved) => {
      if (!/^(inc|dec)$/.test(cpu.instruction.form.operation)) restore(mask, saved);
    });
  }),

  bug('SF knows only bytes and wider results, and so is bit 31 of a word', (emulator) => {
    onResultFlags(emulator, (result, width) => {
      if (width === 16) emulator.cpu.flags.set(SF, bit(result, 31));
    });
  }),

  bug('an unordered comparison of floats sets PF, but not ZF and CF', ({ cpu }) => {
    override(cpu.flags, 'write', (write, mask, values) => {
      const isUnordered = values & PF && /^(u?comis[sd]|fu?comip?)$/.test(cpu.instruction.form.operation);
      write(mask, isUnordered ? values & ~(ZF | CF) : values);
    });
  }),

  bug('a shift or rotate to the right finds OF by the rule for the left', ({ cpu }) => {
    override(cpu, 'write', (write, operand, value) => {
      const { operation, operands, width } = cpu.instruction.form;
      const goesRight = /^(shrd?|sar|ror|rcr)$/.test(operation);
      // OF is defined only for a count of one.
      if (goesRight && maskedCount(cpu.read(operands.length - 1), width) === 1)
        cpu.flags.set(OF, bit(value, width - 1) !== cpu.flags.has(CF));
      write(operand, value);
    });
  }),

  bug("the x87 flags an unmasked exception without setting the status word's ES and B", (emulator) => {
    const { state } = emulator.cpu;
    aroundInstruction(emulator, ({ form }) => {
      // Those that load a whole word work the summary out by themselves.
      if (form.set !== 'x87' || /^(fldcw|fldenv|f?x?rstor)/.test(form.operation)) return undefined;
      if (statusWord(state) & ERROR_SUMMARY) return undefined;
      return () => state.view.setUint16(Offset.fsw, statusWord(state) & ~ERROR_SUMMARY, true);
    });
  }),

  bug('DF is tested in the low byte of the flags, and so strings always run forwards', ({ cpu: { flags } }) => {
    override(flags, 'has', (has, flag) => flag !== DF && has(flag));
  }),

  bug('"greater" and "less or equal" forget ZF', ({ cpu: { flags } }) => {
    const [LESS, LESS_OR_EQUAL] = [6, 7];
    override(flags, 'positiveCondition', (positiveCondition, pair) => {
      return positiveCondition(pair === LESS_OR_EQUAL ? LESS : pair);
    });
  }),
];
