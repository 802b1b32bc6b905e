// Reads and writes system registers, without an instruction's checks.
import { RAX, RDX } from '../../machine/state.js';
import { SystemOffset } from '../../machine/system-registers.js';
import type { Cpu } from '../cpu.js';

export type SystemRegister = keyof typeof SystemOffset;

export const systemRegister = (cpu: Cpu, name: SystemRegister): bigint => cpu.state.slots[SystemOffset[name] >> 3];
/** The low 32 bits. */
export const systemBits = (cpu: Cpu, name: SystemRegister): number => cpu.state.words[SystemOffset[name] >> 2];

export function setSystemRegister(cpu: Cpu, name: SystemRegister, value: bigint): void {
  cpu.state.slots[SystemOffset[name] >> 3] = value;
}

export const edxEax = (cpu: Cpu): bigint => (cpu.register(RDX, 32) << 32n) | cpu.register(RAX, 32);

export function setEdxEax(cpu: Cpu, value: bigint): void {
  cpu.setRegister(RAX, 32, value);
  cpu.setRegister(RDX, 32, value >> 32n);
}

export function leaveMemoryModel(cpu: Cpu): void {
  cpu.marks.hasChangedTranslation = true;
}
