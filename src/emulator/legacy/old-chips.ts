// What the 80286 and 80386 do differently in real mode. docs/rules/legacy.md gives the basis of each rule.

import type { Form } from '../../isa/form.js';
import { Vector } from '../../machine/faults.js';
import { Access } from '../../machine/modes.js';
import { RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP, SS } from '../../machine/state.js';
import { AC, DF, ID, IOPL, NT, STATUS_FLAGS } from '../../machine/status-bits.js';
import { BIG, signed, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { type Exception, fault } from '../exceptions.js';
import type { Operation } from '../operation.js';
import type { Generation } from '../profile.js';
import { faultOf } from '../rival-faults.js';
import { pop, setStackPointer, stackPointer } from '../stack.js';

/** Builds an old chip's operation from today's. */
type Quirk = (modern: Operation) => Operation;

/** After a fault, lets `effect` change the registers that the handler finds. */
const leavingBehind =
  (effect: (cpu: Cpu, exception: Exception) => void): Quirk =>
  (modern) =>
  (cpu, instruction) => {
    const exception = faultOf(() => modern(cpu, instruction));
    if (exception === undefined) return;
    cpu.rollBack();
    effect(cpu, exception);
    cpu.commit();
    throw exception;
  };

const dividing = leavingBehind((cpu, { vector }) => {
  if (vector === Vector.DE) cpu.flags.leaveUndefined('old-divide-error-flags', STATUS_FLAGS);
});

/** A byte IDIV misses an overflow if its quotient would be -128 but for bit 14 of the dividend's magnitude. */
const idiv: Quirk = (modern) =>
  dividing((cpu, instruction) => {
    const dividend = signed(cpu.register(RAX, 16), 16);
    const shortened = dividend < 0n ? dividend + 0x4000n : dividend - 0x4000n;
    const divisor = instruction.form.width === 8 ? cpu.readSigned(0) : 0n;
    if (divisor === 0n || shortened * dividend <= 0n || shortened / divisor !== -128n) {
      modern(cpu, instruction);
      return;
    }
    cpu.setRegister(RAX, 16, ((shortened % divisor) << 8n) | 0x80n);
    cpu.flags.leaveUndefined('divide-flags', STATUS_FLAGS);
  });

/** Nothing checks the stack pointer that ENTER ends with. */
const enter: Quirk = (modern) => (cpu, instruction) => {
  const locals = instruction.immediates[0];
  instruction.immediates[0] = 0n;
  modern(cpu, instruction);
  setStackPointer(cpu, stackPointer(cpu) - locals);
};

const withoutFlags =
  (missing: number): Quirk =>
  (modern) =>
  (cpu, instruction) => {
    modern(cpu, instruction);
    if (cpu.context.real) cpu.flags.write(missing, 0);
  };

/** No coprocessor answers, so an x87 instruction only checks the first word of its operand. */
const withoutCoprocessor: Operation = (cpu, instruction) => {
  if (instruction.usesMemory) cpu.checkOperand(2, Access.read);
};

/** The 80286 moves each index before it uses it, and counts ahead. `accesses` are in order, with that lead. */
function stringOf286(...accesses: (readonly [index: number, counted: number])[]): Quirk {
  return leavingBehind((cpu) => {
    const stride = cpu.flags.has(DF) ? -2n : 2n;
    for (const [index, counted] of accesses) {
      const offset = cpu.register(index, 16);
      cpu.setRegister(index, 16, offset + stride);
      if (offset !== 0xffffn) continue;
      const count = cpu.register(RCX, 16);
      const stopsAtZero = count < BIG[counted] && cpu.choices.either('old-string-count');
      if (cpu.instruction.repeat !== 0) cpu.setRegister(RCX, 16, stopsAtZero ? 0n : count - BIG[counted]);
      return;
    }
  });
}

/** Unlike later chips, these do not put back the flags when a repeated comparison faults. */
const comparing = leavingBehind((cpu) => {
  if (cpu.instruction.repeat !== 0) cpu.flags.leaveUndefined('old-repeat-flags', STATUS_FLAGS);
});

/** The 80286 has moved SP before the store of POP can fault. */
const popOf286: Operation = (cpu) => {
  const value = pop(cpu, 16);
  cpu.commit();
  cpu.write(0, value);
};

/** The 80286 does not read the upper limit if the index is below the lower. */
const boundOf286: Quirk = (modern) => (cpu, instruction) => {
  const lower = cpu.bus.load(instruction.segment, cpu.effectiveAddress(), 2);
  if (cpu.readSigned(0) < signed(lower, 16)) throw fault(Vector.BR);
  modern(cpu, instruction);
};

/** The 80386 keeps what it has popped when it faults, and POPAD loads the upper half of ESP on a 16-bit stack. */
const popaOf386: Operation = (cpu, { operandSize }) => {
  const { stackSize } = cpu.context;
  let top = stackPointer(cpu);
  for (const register of [RDI, RSI, RBP, RSP, RBX, RDX, RCX, RAX]) {
    const value = cpu.bus.load(SS, top, operandSize >> 3);
    const kept = stackPointer(cpu);
    cpu.setRegister(register, operandSize, value);
    setStackPointer(cpu, kept);
    cpu.commit();
    top = truncate(top + BIG[operandSize >> 3], stackSize);
  }
  setStackPointer(cpu, top);
};

const SHARED: Readonly<Record<string, Quirk>> = { div: dividing, aam: dividing, idiv, enter };

const QUIRKS: Readonly<Record<string, Readonly<Record<string, Quirk>>>> = {
  80286: {
    ...SHARED,
    popf: withoutFlags(IOPL | NT),
    iret: withoutFlags(IOPL | NT),
    pop: () => popOf286,
    bound: boundOf286,
    movs: stringOf286([RSI, 1], [RDI, 2]),
    lods: stringOf286([RSI, 1]),
    outs: stringOf286([RSI, 1]),
    stos: stringOf286([RDI, 2]),
    ins: stringOf286([RDI, 2]),
    scas: (modern) => comparing(stringOf286([RDI, 1])(modern)),
    cmps: (modern) => comparing(stringOf286([RDI, 0], [RSI, 1])(modern)),
  },
  80386: {
    ...SHARED,
    popf: withoutFlags(AC | ID),
    iret: withoutFlags(AC | ID),
    popa: () => popaOf386,
    scas: comparing,
    cmps: comparing,
  },
};

/** The operation of `form` on an 80286 or 80386. */
export function oldOperation(generation: Generation, form: Form, modern: Operation): Operation {
  const operation = form.set === 'x87' ? withoutCoprocessor : (QUIRKS[generation][form.operation]?.(modern) ?? modern);
  if (generation !== '80286') return operation;
  return (cpu, instruction) => {
    cpu.rip = truncate(cpu.rip, 16);
    operation(cpu, instruction);
  };
}
