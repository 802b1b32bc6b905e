// The instructions that isolate or count bits, and set flags.
import { low32 } from '../../machine/state.js';
import { AF, CF, OF, PF, SF, STATUS_FLAGS, ZF } from '../../machine/status-bits.js';
import { BIG, bitLength, lowestSetBit, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { resultFlags } from '../flags.js';
import type { Operations } from '../operation.js';

function setResult(cpu: Cpu, value: bigint, carry: boolean): void {
  const { width } = cpu.instruction.form;
  const result = truncate(value, width);
  cpu.write(0, result);
  cpu.flags.write(STATUS_FLAGS, resultFlags(result, width) | (carry ? CF : 0));
  cpu.flags.leaveUndefined('bit-field-flags', AF | PF);
}

function setZeroCount(cpu: Cpu, count: number, width: number): void {
  cpu.write(0, BIG[count]);
  cpu.flags.write(CF | ZF, (count === width ? CF : 0) | (count === 0 ? ZF : 0));
  cpu.flags.leaveUndefined('zero-count-flags', OF | SF | AF | PF);
}

export const BIT_FIELDS: Operations = {
  andn: (cpu) => setResult(cpu, ~cpu.read(1) & cpu.read(2), false),

  blsi(cpu) {
    const source = cpu.read(1);
    setResult(cpu, source & -source, source !== 0n);
  },

  blsmsk(cpu) {
    const source = cpu.read(1);
    setResult(cpu, source ^ (source - 1n), source === 0n);
  },

  blsr(cpu) {
    const source = cpu.read(1);
    setResult(cpu, source & (source - 1n), source === 0n);
  },

  bextr(cpu) {
    const control = low32(cpu.read(2));
    const start = control & 0xff;
    const length = (control >> 8) & 0xff;
    setResult(cpu, truncate(cpu.read(1) >> BIG[start], length), false);
    cpu.flags.leaveUndefined('bextr-flags', SF);
  },

  bzhi(cpu, { form }) {
    const index = low32(cpu.read(2)) & 0xff;
    setResult(cpu, truncate(cpu.read(1), index), index >= form.width);
  },

  tzcnt(cpu, { form: { width } }) {
    const source = cpu.read(1);
    setZeroCount(cpu, source === 0n ? width : lowestSetBit(source), width);
  },

  lzcnt: (cpu, { form: { width } }) => setZeroCount(cpu, width - bitLength(cpu.read(1)), width),
};
