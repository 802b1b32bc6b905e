import { bit, signOf } from '../../../dist/emulator/bits.js';
import { DENORMAL } from '../../../dist/emulator/float/index.js';
import { setCodes } from '../../../dist/emulator/x87/status.js';
import { statusWord } from '../../../dist/emulator/x87/words.js';
import { Offset } from '../../../dist/machine/state.js';
import { C0, C2, C3, CF, NAMED_BITS, OF, SF, ZF } from '../../../dist/machine/status-bits.js';
import { aroundInstruction, bug, override } from '../planting.js';
import { onResultFlags } from '../result-flags.js';

/** Calls `spoil(flags, result, width)` once one of these operations has set the status flags. */
function afterArithmetic(emulator, operations, spoil) {
  const { cpu } = emulator;
  onResultFlags(emulator, (result, width) => {
    if (operations.test(cpu.instruction.form.operation)) spoil(cpu.flags, result, width);
  });
}

export const FLAGS = [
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
];
