// The instructions that move bits about, and leave the flags alone.
import { Access } from '../../machine/modes.js';
import { fromWords, high32, low32 } from '../../machine/state.js';
import { BIG, countOnes, swapBytes } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { maskedCount, rotateLeft } from '../integer/shifts.js';
import type { Operations } from '../operation.js';

/** Spreads the low bits of `source` over the set bits of `mask`, both of 32 bits. */
function deposit(source: number, mask: number): number {
  let result = 0;
  for (let rest = mask, from = 0; rest !== 0; rest &= rest - 1, from++) {
    if ((source >>> from) & 1) result |= rest & -rest;
  }
  return result;
}

/** Gathers the bits of `source` that `mask` selects, both of 32 bits. */
function extract(source: number, mask: number): bigint {
  let result = 0;
  for (let rest = mask, to = 0; rest !== 0; rest &= rest - 1, to++) {
    if (source & rest & -rest) result |= 1 << to;
  }
  return fromWords(result, 0);
}

const countOf = (cpu: Cpu): number => maskedCount(cpu.read(2), cpu.instruction.form.width);

/** Whether this MOVBE, whose 66 is overridden by REX.W, runs without the #AC that it calls for. */
function overlooksAlignment(cpu: Cpu): boolean {
  const { instruction, bus, choices } = cpu;
  if (instruction.form.width !== 64 || !instruction.hasSizePrefix || !bus.checksAlignment) return false;
  if (!bus.isMisaligned(instruction.segment, cpu.effectiveAddress(), 8)) return false;
  return choices.isIntel('movbe-alignment') && choices.either('movbe-alignment');
}

export const BIT_MOVES: Operations = {
  shlx: (cpu) => cpu.write(0, cpu.read(1) << BIG[countOf(cpu)]),
  shrx: (cpu) => cpu.write(0, cpu.read(1) >> BIG[countOf(cpu)]),
  sarx: (cpu) => cpu.write(0, cpu.readSigned(1) >> BIG[countOf(cpu)]),
  rorx: (cpu, { form: { width } }) => cpu.write(0, rotateLeft(cpu.read(1), width - countOf(cpu), width)),

  movbe(cpu, { form }) {
    if (!overlooksAlignment(cpu)) cpu.write(0, swapBytes(cpu.read(1), form.width));
    else if (cpu.isMemory(0)) cpu.memory.write(cpu.checkOperand(8, Access.write, 1), 8, swapBytes(cpu.read(1), 64));
    else cpu.write(0, swapBytes(cpu.memory.read(cpu.checkOperand(8, Access.read, 1), 8), 64));
  },

  pdep(cpu) {
    const source = cpu.read(1);
    const mask = cpu.read(2);
    const rest = source >> BIG[countOnes(low32(mask))];
    cpu.write(0, fromWords(deposit(low32(source), low32(mask)), deposit(low32(rest), high32(mask))));
  },

  pext(cpu) {
    const source = cpu.read(1);
    const mask = cpu.read(2);
    const upper = extract(high32(source), high32(mask)) << BIG[countOnes(low32(mask))];
    cpu.write(0, upper | extract(low32(source), low32(mask)));
  },
};
