import { bit, signOf } from '../../../dist/emulator/bits.js';
import { resultFlags } from '../../../dist/emulator/flags.js';
import { ALL_EXCEPTIONS, DENORMAL } from '../../../dist/emulator/float/index.js';
import { add, subtract } from '../../../dist/emulator/integer/arithmetic.js';
import { maskedCount } from '../../../dist/emulator/integer/shifts.js';
import { loadSource } from '../../../dist/emulator/integer/strings.js';
import { setCodes } from '../../../dist/emulator/x87/status.js';
import { ERROR_SUMMARY, statusWord } from '../../../dist/emulator/x87/words.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { Vector } from '../../../dist/machine/faults.js';
import { Offset, RAX } from '../../../dist/machine/state.js';
import { AF, C0, C2, C3, CF, DF, NAMED_BITS, OF, PF, SF, STATUS_FLAGS, ZF } from '../../../dist/machine/status-bits.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';
import { onResultFlags } from '../result-flags.js';

/** The operations whose names match leave the flags in `mask` as they were. */
function keepFlags(emulator, operations, mask) {
  const { flags } = emulator.cpu;
  aroundInstruction(emulator, ({ form }) => {
    if (!operations.test(form.operation)) return undefined;
    const before = flags.save();
    return () => flags.restore(mask, before);
  });
}

const RAISES_SSE_EXCEPTIONS = [
  /^(h?add|h?sub|addsub|mul|div|sqrt|min|max|round|cmp|u?comi|dp)[ps][sd]$/,
  /^v(fn?m(add|sub)+\d+|reduce|range|scalef|getexp|getmant|fixupimm)[ps][sd]$/,
  /^v?cvt(?!ne)/,
];

const firstOperand = (cpu) => cpu.read(0);
const accumulator = (cpu, width) => cpu.register(RAX, width);

/** What each subtraction subtracts from. */
const MINUENDS = {
  sub: firstOperand,
  sbb: firstOperand,
  cmp: firstOperand,
  dec: firstOperand,
  neg: () => 0n,
  cmpxchg: accumulator,
  scas: accumulator,
  cmps: loadSource,
};

/** `spoil(values)` gives the flags to set instead, whenever an instruction computes all six status flags. */
function onStatusFlags({ cpu: { flags } }, spoil) {
  // Flags that are merely put back go through `write` too.
  let isRestoring = false;
  override(flags, 'restore', (restore, mask, saved) => {
    isRestoring = true;
    restore(mask, saved);
    isRestoring = false;
  });
  override(flags, 'write', (write, mask, values) => {
    write(mask, mask === STATUS_FLAGS && !isRestoring ? spoil(values) : values);
  });
}

/** Calls `spoil(flags, result, width)` once one of these operations has set the status flags. */
function afterArithmetic(emulator, operations, spoil) {
  const { cpu } = emulator;
  onResultFlags(emulator, (result, width) => {
    if (operations.test(cpu.instruction.form.operation)) spoil(cpu.flags, result, width);
  });
}

const WITHOUT_CARRY = { adc: add, sbb: subtract };

export const FLAGS = [
  bug('PF is the parity of 16 bits', (emulator) => {
    onResultFlags(emulator, (result) => {
      const ones = (result & 0xffffn).toString(2).replaceAll('0', '').length;
      emulator.cpu.flags.set(PF, ones % 2 === 0);
    });
  }),

  bug('the signed conditions take SF alone for "less"', ({ cpu: { flags } }) => {
    const [LESS, LESS_OR_EQUAL] = [6, 7];
    override(flags, 'positiveCondition', (positiveCondition, pair) => {
      if (pair === LESS) return flags.has(SF);
      return pair === LESS_OR_EQUAL ? flags.has(SF | ZF) : positiveCondition(pair);
    });
  }),

  bug('ZF looks only at the low 32 bits of a result', (emulator) => {
    onResultFlags(emulator, (result) => emulator.cpu.flags.set(ZF, BigInt.asUintN(32, result) === 0n));
  }),

  bug('subtraction adds the complement, and inverts CF but not AF', ({ cpu }) => {
    const SUBTRACTS = /^(sub|sbb|cmp|dec|neg|cmps|scas|cmpxchg)$/;
    // Flags that are merely put back go through `write` too.
    let isRestoring = false;
    override(cpu.flags, 'restore', (restore, mask, saved) => {
      isRestoring = true;
      restore(mask, saved);
      isRestoring = false;
    });
    override(cpu.flags, 'write', (write, mask, values) => {
      const isDifference = !isRestoring && mask === STATUS_FLAGS && SUBTRACTS.test(cpu.instruction.form.operation);
      write(mask, isDifference ? values ^ AF : values);
    });
  }),

  bug('a shift by zero sets SF, ZF and PF from its operand', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form: { operation, operands, width } }) => {
      if (!/^(shl|shr|sar|shld|shrd)$/.test(operation)) return undefined;
      if (maskedCount(cpu.read(operands.length - 1), width) !== 0) return undefined;
      return (completed) => {
        if (completed) cpu.flags.write(SF | ZF | PF, resultFlags(cpu.read(0), width));
      };
    });
  }),

  bug('logical operations do not clear CF and OF', (emulator) => {
    keepFlags(emulator, /^(and|or|xor|test)$/, CF | OF);
  }),

  bug('a comparison of floats does not clear OF, SF and AF', (emulator) => {
    keepFlags(emulator, /^(u?comis[sd]|fu?comip?)$/, OF | SF | AF);
  }),

  bug('subtraction finds OF by the rule for addition', (emulator) => {
    const { cpu } = emulator;
    onStatusFlags(emulator, (values) => {
      const { operation, operandSize } = cpu.instruction.form;
      if (!Object.hasOwn(MINUENDS, operation)) return values;
      const width = operandSize ?? 8;
      const signChanged = signOf(MINUENDS[operation](cpu, width), width) !== ((values & SF) !== 0);
      // Both rules need a change of sign. One also needs operands of like signs, and the other of unlike signs.
      return signChanged ? values ^ OF : values;
    });
  }),

  bug('a rotate sets SF, ZF and PF, as a shift does', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form: { operation, width } }) => {
      if (!/^r[oc][lr]$/.test(operation) || maskedCount(cpu.read(1), width) === 0) return undefined;
      return (completed) => {
        if (completed) cpu.flags.write(SF | ZF | PF, resultFlags(cpu.read(0), width));
      };
    });
  }),

  bug('the mask of the status flags spans DF, so that setting them clears it', (emulator) => {
    onStatusFlags(emulator, (values) => {
      emulator.cpu.flags.set(DF, false);
      return values;
    });
  }),

  bug("MXCSR's exception flags are assigned, and so are not sticky", (emulator) => {
    const { bytes } = emulator.cpu.state;
    replaceOperations(emulator, ({ form, rounding }, original) => {
      const reports = rounding === NONE && RAISES_SSE_EXCEPTIONS.some((names) => names.test(form.operation));
      if (!reports) return undefined;
      return (cpu, instruction) => {
        const before = bytes[Offset.mxcsr];
        bytes[Offset.mxcsr] &= ~ALL_EXCEPTIONS;
        try {
          original(cpu, instruction);
        } catch (thrown) {
          // Any other fault comes before the flags are assigned.
          if (thrown.vector !== Vector.XM) bytes[Offset.mxcsr] = before;
          throw thrown;
        }
      };
    });
  }),

  bug('ZF is found from a sum or difference before it is truncated', (emulator) => {
    // In the others no result wraps round to zero. INC has not yet put CF back.
    afterArithmetic(emulator, /^(add|adc|xadd|inc|sbb)$/, (flags) => {
      if (flags.has(CF)) flags.set(ZF, false);
    });
  }),

  bug('subtraction finds its borrow by comparing the operands as signed numbers', (emulator) => {
    afterArithmetic(emulator, /^(sub|sbb|cmp|neg|cmps|scas|cmpxchg)$/, (flags) => {
      flags.set(CF, flags.has(SF) !== flags.has(OF));
    });
  }),

  bug("a shift's CF is off by one bit, and is the next that would have left", (emulator) => {
    afterArithmetic(emulator, /^(shl|shr|sar|shld|shrd)$/, (flags, result, width) => {
      const goesLeft = emulator.cpu.instruction.form.operation.startsWith('shl');
      flags.set(CF, goesLeft ? signOf(result, width) : bit(result, 0));
    });
  }),

  bug('the integer condition "below or equal" needs both CF and ZF', ({ cpu: { flags } }) => {
    const BELOW_OR_EQUAL = 3;
    override(flags, 'positiveCondition', (positiveCondition, pair) => {
      return pair === BELOW_OR_EQUAL ? flags.has(CF) && flags.has(ZF) : positiveCondition(pair);
    });
  }),

  bug('an x87 comparison sets its condition codes without clearing the old ones', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form }) => {
      if (!/^f(u?comp{0,2}|tst)$/.test(form.operation)) return undefined;
      const oldCodes = statusWord(cpu.state) & (C0 | C2 | C3);
      return () => setCodes(cpu, oldCodes, oldCodes);
    });
  }),

  bug("SSE knows only IEEE's five exceptions, and never flags a denormal operand", (emulator) => {
    const { DM } = NAMED_BITS.mxcsr;
    const { view } = emulator.cpu.state;
    const readMxcsr = () => view.getUint32(Offset.mxcsr, true);
    const writeMxcsr = (value) => view.setUint32(Offset.mxcsr, value, true);
    aroundInstruction(emulator, ({ form }) => {
      if (!form.operands.some(({ file }) => file === 'vector')) return undefined;
      const before = readMxcsr();
      // What is never flagged cannot fault either.
      writeMxcsr(before | DM);
      const ignored = DM | DENORMAL;
      return () => writeMxcsr((readMxcsr() & ~ignored) | (before & ignored));
    });
  }),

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
