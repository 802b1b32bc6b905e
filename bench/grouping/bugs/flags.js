import { resultFlags } from '../../../dist/emulator/flags.js';
import { maskedCount } from '../../../dist/emulator/integer/shifts.js';
import { AF, CF, OF, PF, SF, STATUS_FLAGS, ZF } from '../../../dist/machine/status-bits.js';
import { aroundInstruction, bug, override } from '../planting.js';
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
];
