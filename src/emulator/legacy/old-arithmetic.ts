// How processors before the 80486 multiply and divide differently.

import { Vector } from '../../machine/faults.js';
import { RAX } from '../../machine/state.js';
import { CF, OF, STATUS_FLAGS } from '../../machine/status-bits.js';
import { BIG, BIT, signed } from '../bits.js';
import { quotientOverflow, trap } from '../exceptions.js';
import { upperHalfRegister } from '../integer/multiply-divide.js';
import { faultOf } from '../rival-faults.js';
import { leavingBehind, type Quirk } from './quirk.js';

export const withLaxQuotient: Quirk = (usual) => (cpu, instruction) => {
  // A byte IDIV misses an overflow if its quotient would be -128 but for bit 14 of the dividend's magnitude.
  const dividend = signed(cpu.register(RAX, 16), 16);
  const shortened = dividend < 0n ? dividend + 0x4000n : dividend - 0x4000n;
  const divisor = instruction.form.width === 8 ? cpu.readSigned(0) : 0n;
  if (divisor === 0n || shortened * dividend <= 0n || shortened / divisor !== -128n) {
    usual(cpu, instruction);
    return;
  }
  cpu.setRegister(RAX, 16, ((shortened % divisor) << 8n) | 0x80n);
  cpu.flags.leaveUndefined('divide-flags', STATUS_FLAGS);
};

export const withoutLowestQuotient: Quirk = (usual) => (cpu, instruction) => {
  const { width } = instruction.form;
  usual(cpu, instruction);
  if (cpu.register(RAX, width) === BIT[width - 1]) throw quotientOverflow();
};

export const negatingQuotient: Quirk = (usual) => (cpu, instruction) => {
  const { width } = instruction.form;
  usual(cpu, instruction);
  if (instruction.repeat !== 0) cpu.setRegister(RAX, width, -cpu.register(RAX, width));
};

export const negatingProduct: Quirk = (usual) => (cpu, instruction) => {
  usual(cpu, instruction);
  if (instruction.repeat === 0) return;
  const { width } = instruction.form;
  const upper = upperHalfRegister(width);
  const negated = -((cpu.register(upper, width) << BIG[width]) | cpu.register(RAX, width));
  cpu.setRegister(RAX, width, negated);
  cpu.setRegister(upper, width, negated >> BIG[width]);
  cpu.flags.leaveUndefined('negated-product-flags', CF | OF);
};

export const spoilingFlagsAtDivideError = leavingBehind((cpu, { vector }) => {
  if (vector === Vector.DE) cpu.flags.leaveUndefined('old-divide-error-flags', STATUS_FLAGS);
});

export const trappingAtDivideError: Quirk = (usual) => (cpu, instruction) => {
  const next = cpu.rip;
  const exception = faultOf(() => usual(cpu, instruction));
  if (exception === undefined) return;
  if (exception.vector !== Vector.DE) throw exception;
  cpu.rollBack();
  cpu.rip = next;
  throw trap(Vector.DE).over(exception.ground);
};
