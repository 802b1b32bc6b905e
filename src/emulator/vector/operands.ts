// Fetch and write-back for MMX, SSE and VEX operands, so that one operation serves all three.

import type { Instruction } from '../../isa/instruction.js';
import type { Linear } from '../../machine/address.js';
import { Access } from '../../machine/modes.js';
import { Offset, ymmOffset } from '../../machine/state.js';
import type { Cpu } from '../cpu.js';
import { physicalOffset } from '../x87/register-stack.js';
import type { Vector } from './vector.js';

/** The operand that is the first of two sources: the destination itself, or VEX.vvvv. The second follows it. */
export const firstSource = ({ form }: Instruction): number => (form.vex ? 1 : 0);

/** Where a register operand lies in the state. */
export function registerOffset(cpu: Cpu, operand: number): number {
  const register = cpu.instruction.registers[operand];
  return cpu.instruction.form.operands[operand].file === 'mmx' ? physicalOffset(cpu, register) : ymmOffset(register);
}

/** AMD's MXCSR.MM, which lifts the demand for alignment from everything but the plain moves. */
export const MISALIGNED_MASK = 1 << 17;

export const allowsMisalignment = ({ state }: Cpu): boolean => (state.words[Offset.mxcsr >> 2] & MISALIGNED_MASK) !== 0;

function demandsAlignment(cpu: Cpu): boolean {
  const { form } = cpu.instruction;
  return form.aligned && (!allowsMisalignment(cpu) || form.operation === 'copyVector');
}

/** What #AC demands of a misaligned operand of 16 or 32 bytes is implementation-dependent. */
function checkedAlignment({ bus, choices }: Cpu, address: Linear, size: number): number {
  if (!bus.checksAlignment) return 1;
  if ((address & 15) !== 0) return choices.either('vector-alignment-check') ? 1 : 16;
  return choices.either('wide-vector-alignment-check') ? size : 1;
}

/** Intel exempts the half-precision conversions from #AC, whatever their size. */
function isNeverChecked({ bus, choices, instruction }: Cpu): boolean {
  return bus.checksAlignment && instruction.form.features.includes('F16C') && choices.isIntel('half-alignment-check');
}

export function checkVectorAccess(cpu: Cpu, size: number, access: number): Linear {
  const { bus, segmentation } = cpu;
  const { segment } = cpu.instruction;
  const offset = cpu.effectiveAddress();
  if (isNeverChecked(cpu)) return bus.check(segment, offset, size, access, 1);
  if (size <= 8) return bus.check(segment, offset, size, access, size);
  if (demandsAlignment(cpu))
    return bus.checkLinear(bus.translateAligned(segment, offset, size, access), size, access, 1);
  const address = segmentation.translate(segment, offset, size, access);
  return bus.checkLinear(address, size, access, address & (size - 1) ? checkedAlignment(cpu, address, size) : 1);
}

/** Reads a vector, MMX or general register, an immediate or memory, zero-extended. */
export function readVector(cpu: Cpu, operand: number, into: Vector): Vector {
  const { file } = cpu.instruction.form.operands[operand];
  into.clear().size = cpu.widthOf(operand) >> 3;
  if (cpu.isMemory(operand)) {
    cpu.memory.readBytes(checkVectorAccess(cpu, into.size, Access.read), into.u8, into.size);
  } else if (file === 'gpr' || file === undefined) {
    into.u64[0] = cpu.read(operand);
  } else {
    const first = registerOffset(cpu, operand) >> 2;
    for (let word = 0; word < into.size >> 2; word++) into.i32[word] = cpu.state.words[first + word];
  }
  return into;
}

/** Writes the whole operand. VEX clears the rest of a YMM register, legacy SSE keeps it, and MMX sets bits 79:64. */
export function writeVector(cpu: Cpu, operand: number, value: Vector): void {
  const { file } = cpu.instruction.form.operands[operand];
  const size = cpu.widthOf(operand) >> 3;
  if (cpu.isMemory(operand)) {
    cpu.memory.writeBytes(checkVectorAccess(cpu, size, Access.write), value.u8, size);
  } else if (file === 'gpr') {
    cpu.write(operand, value.u64[0]);
  } else if (file === 'mmx') {
    const first = registerOffset(cpu, operand) >> 2;
    cpu.state.words[first] = value.i32[0];
    cpu.state.words[first + 1] = value.i32[1];
    cpu.state.words[first + 2] = 0xffff;
  } else {
    writeYmm(cpu, cpu.instruction.registers[operand], value, size);
  }
}

/** Writes the low `size` bytes of a YMM register, which need not be an operand. */
export function writeYmm(cpu: Cpu, register: number, value: Vector, size: number): void {
  const { words } = cpu.state;
  const first = cpu.reachVector(register) >> 2;
  for (let word = 0; word < size >> 2; word++) words[first + word] = value.i32[word];
  if (cpu.instruction.form.vex) for (let word = size >> 2; word < 8; word++) words[first + word] = 0;
}
