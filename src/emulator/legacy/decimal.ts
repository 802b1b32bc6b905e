import { RAX } from '../../machine/state.js';
import { AF, CF, OF, PF, SF, STATUS_FLAGS, ZF } from '../../machine/status-bits.js';
import { BIG } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { divisionByZero } from '../exceptions.js';
import { resultFlags } from '../flags.js';
import type { Operation, Operations } from '../operation.js';
import type { RuleName } from '../rules/index.js';

const al = (cpu: Cpu): number => cpu.state.bytes[RAX * 8];
const ah = (cpu: Cpu): number => cpu.state.bytes[RAX * 8 + 1];
const lowDigitOverflowed = (cpu: Cpu): boolean => (al(cpu) & 15) > 9 || cpu.flags.has(AF);

function setAx(cpu: Cpu, high: number, low: number): void {
  cpu.state.bytes[RAX * 8] = low;
  cpu.state.bytes[RAX * 8 + 1] = high;
}

function setFlagsFromAl(cpu: Cpu, others: number, rule: RuleName, leftUndefined: number): void {
  cpu.flags.write(STATUS_FLAGS, resultFlags(BIG[al(cpu)], 8) | others);
  cpu.flags.leaveUndefined(rule, leftUndefined);
}

/** DAA and DAS. `direction` is 1 after an addition and -1 after a subtraction. */
const adjustPacked =
  (direction: number): Operation =>
  (cpu) => {
    const adjustLow = lowDigitOverflowed(cpu);
    const { decimalLimitWithAf, carriesLowBorrow } = cpu.choices.chip;
    const isAboveLimit = al(cpu) > 0x99 && (al(cpu) > decimalLimitWithAf || !cpu.flags.has(AF));
    const adjustHigh = isAboveLimit || cpu.flags.has(CF);
    const afterLow = al(cpu) + (adjustLow ? 6 * direction : 0);
    setAx(cpu, ah(cpu), afterLow + (adjustHigh ? 0x60 * direction : 0));
    const carries = adjustHigh || (afterLow < 0 && carriesLowBorrow);
    setFlagsFromAl(cpu, (adjustLow ? AF : 0) | (carries ? CF : 0), 'packed-decimal-flags', OF);
  };

/** AAA and AAS. A correction that applies to all of AX can carry into AH a second time. */
const adjustUnpacked =
  (direction: number): Operation =>
  (cpu) => {
    const adjust = lowDigitOverflowed(cpu);
    const ax = ah(cpu) * 256 + al(cpu) + (adjust ? 0x106 * direction : 0);
    setAx(cpu, cpu.choices.chip.adjustsWholeAx ? ax >> 8 : ah(cpu) + (adjust ? direction : 0), ax & 15);
    setFlagsFromAl(cpu, adjust ? AF | CF : 0, 'unpacked-decimal-flags', OF | SF | ZF | PF);
  };

export const DECIMAL: Operations = {
  daa: adjustPacked(1),
  das: adjustPacked(-1),
  aaa: adjustUnpacked(1),
  aas: adjustUnpacked(-1),

  aam(cpu) {
    const base = cpu.imm8(0);
    if (base === 0) throw divisionByZero();
    setAx(cpu, Math.floor(al(cpu) / base), al(cpu) % base);
    setFlagsFromAl(cpu, 0, 'decimal-base-flags', OF | AF | CF);
  },

  aad(cpu) {
    setAx(cpu, 0, al(cpu) + ah(cpu) * cpu.imm8(0));
    setFlagsFromAl(cpu, 0, 'decimal-base-flags', OF | AF | CF);
  },

  salc(cpu) {
    setAx(cpu, ah(cpu), cpu.flags.has(CF) ? 0xff : 0);
  },
};
