// LAR, LSL, VERR, VERW and ARPL, which answer in ZF where a segment load would fault.

import { Selector, SystemType, typeOf } from '../../machine/descriptors.js';
import { Access } from '../../machine/modes.js';
import { ZF } from '../../machine/status-bits.js';
import { Attribute } from '../../machine/system-registers.js';
import type { Cpu } from '../cpu.js';
import { invalidOpcode } from '../exceptions.js';
import type { Operation, Operations } from '../operation.js';
import { faultOf } from '../rival-faults.js';
import { requireDescriptors } from '../system/faults.js';
import { type Descriptor, findDescriptor, upperHalfOf } from './descriptor-tables.js';
import { isReadable, isWithinReach, isWritable, readSelector, rplOf } from './loading.js';

const { tss16, busyTss16, ldt, tss, busyTss, callGate16, callGate, taskGate } = SystemType;
const WITH_LIMIT = [tss16, busyTss16, ldt, tss, busyTss];
const WITH_RIGHTS = [...WITH_LIMIT, callGate16, callGate, taskGate];
const IN_LONG_MODE: readonly number[] = [ldt, tss, busyTss, callGate];

function visibleDescriptor(cpu: Cpu, operand: number): Descriptor | undefined {
  requireDescriptors(cpu);
  const descriptor = findDescriptor(cpu, readSelector(cpu, operand));
  return descriptor && isWithinReach(cpu, descriptor) ? descriptor : undefined;
}

function hasType(cpu: Cpu, descriptor: Descriptor, systemTypes: readonly number[]): boolean {
  if (descriptor.attributes & Attribute.codeOrData) return true;
  const type = typeOf(descriptor.attributes);
  if (!systemTypes.includes(type)) return false;
  if (!cpu.context.longMode) return true;
  // The manuals disagree on whether the upper half is looked at.
  return (
    IN_LONG_MODE.includes(type) &&
    (upperHalfOf(cpu, descriptor) !== undefined || cpu.choices.either('descriptor-upper-half'))
  );
}

/** Sets ZF, and returns the descriptor if the instruction may read it. */
function examine(cpu: Cpu, systemTypes: readonly number[]): Descriptor | undefined {
  const descriptor = visibleDescriptor(cpu, 1);
  const valid = descriptor !== undefined && hasType(cpu, descriptor, systemTypes);
  cpu.flags.set(ZF, valid);
  return valid ? descriptor : undefined;
}

const lar: Operation = (cpu, { form, registers }) => {
  const descriptor = examine(cpu, WITH_RIGHTS);
  if (descriptor === undefined) return;
  cpu.write(0, (descriptor.bits >> 32n) & 0xff_ff00n);
  if (form.width > 16) cpu.marks.gpr('system-word-bits', registers[0], 0xf_0000n);
};

function lsl(cpu: Cpu): void {
  const descriptor = examine(cpu, WITH_LIMIT);
  if (descriptor !== undefined) cpu.write(0, BigInt(descriptor.limit));
}

function verify(allows: (descriptor: Descriptor) => boolean): Operation {
  return (cpu, { lock }) => {
    // Zen 5 runs LOCK VERW, which both manuals call undefined.
    if (lock && (cpu.choices.isIntel('lock-verw') || !cpu.choices.either('lock-verw'))) throw invalidOpcode();
    const descriptor = visibleDescriptor(cpu, 0);
    cpu.flags.set(ZF, descriptor !== undefined && allows(descriptor));
  };
}

function arpl(cpu: Cpu): void {
  requireDescriptors(cpu);
  // Whether a destination that needs no change must be writable is not laid down.
  const writeFault = cpu.isMemory(0) ? faultOf(() => cpu.checkOperand(2, Access.read | Access.write)) : undefined;
  if (writeFault && !cpu.choices.either('arpl-write-check')) throw writeFault;
  const selector = readSelector(cpu, 0);
  const wanted = rplOf(readSelector(cpu, 1));
  cpu.flags.set(ZF, rplOf(selector) < wanted);
  if (rplOf(selector) < wanted) cpu.write(0, BigInt((selector & ~Selector.rpl) | wanted));
}

export const SELECTOR_TESTS: Operations = { lar, lsl, verr: verify(isReadable), verw: verify(isWritable), arpl };
