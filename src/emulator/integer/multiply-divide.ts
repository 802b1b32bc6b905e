import { HIGH_BYTE } from '../../isa/instruction.js';
import { RAX, RDX } from '../../machine/state.js';
import { AF, CF, OF, PF, SF, STATUS_FLAGS, ZF } from '../../machine/status-bits.js';
import { BIG, ONES, signed } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { divisionByZero, quotientOverflow } from '../exceptions.js';
import type { Operations } from '../operation.js';

/** The register that holds the upper half of a product or dividend: AH for bytes, otherwise rDX. */
export const upperHalfRegister = (width: number): number => (width === 8 ? HIGH_BYTE + RAX : RDX);

const dividendOf = (cpu: Cpu, width: number): bigint =>
  (cpu.register(upperHalfRegister(width), width) << BIG[width]) | cpu.register(RAX, width);

function setHalves(cpu: Cpu, width: number, lower: bigint, upper: bigint): void {
  cpu.setRegister(RAX, width, lower);
  cpu.setRegister(upperHalfRegister(width), width, upper);
}

function setProductFlags(cpu: Cpu, overflow: boolean): void {
  cpu.flags.set(CF | OF, overflow);
  cpu.flags.leaveUndefined('multiply-flags', SF | ZF | AF | PF);
}

export const MULTIPLY_DIVIDE: Operations = {
  mul(cpu, { form: { width } }) {
    const product = cpu.register(RAX, width) * cpu.read(0);
    setHalves(cpu, width, product, product >> BIG[width]);
    setProductFlags(cpu, product > ONES[width]);
  },

  imul(cpu, { form: { width } }) {
    const product = signed(cpu.register(RAX, width), width) * cpu.readSigned(0);
    setHalves(cpu, width, product, product >> BIG[width]);
    setProductFlags(cpu, product !== signed(product, width));
  },

  'imul-truncating'(cpu, { form: { width, operands } }) {
    const product = cpu.readSigned(operands.length - 2) * cpu.readSigned(operands.length - 1);
    cpu.write(0, product);
    setProductFlags(cpu, product !== signed(product, width));
  },

  div(cpu, { form: { width } }) {
    const divisor = cpu.read(0);
    if (divisor === 0n) throw divisionByZero();
    const dividend = dividendOf(cpu, width);
    const quotient = dividend / divisor;
    if (quotient > ONES[width]) throw quotientOverflow();
    setHalves(cpu, width, quotient, dividend % divisor);
    cpu.flags.leaveUndefined('divide-flags', STATUS_FLAGS);
  },

  idiv(cpu, { form: { width } }) {
    const divisor = cpu.readSigned(0);
    if (divisor === 0n) throw divisionByZero();
    const dividend = signed(dividendOf(cpu, width), width * 2);
    const quotient = dividend / divisor;
    if (quotient !== signed(quotient, width)) throw quotientOverflow();
    setHalves(cpu, width, quotient, dividend % divisor);
    cpu.flags.leaveUndefined('divide-flags', STATUS_FLAGS);
  },
};
