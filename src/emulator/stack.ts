import { RSP, SS } from '../machine/state.js';
import { BIG, truncate } from './bits.js';
import type { Cpu } from './cpu.js';

export const stackPointer = (cpu: Cpu): bigint => cpu.register(RSP, cpu.context.stackSize);

/** Wraps at the size of the stack, and leaves the rest of the register alone. */
export function setStackPointer(cpu: Cpu, value: bigint): void {
  cpu.setRegister(RSP, cpu.context.stackSize, value);
}

export function push(cpu: Cpu, width: number, value: bigint): void {
  const top = truncate(stackPointer(cpu) - BIG[width >> 3], cpu.context.stackSize);
  cpu.bus.store(SS, top, width >> 3, value);
  setStackPointer(cpu, top);
}

export function pop(cpu: Cpu, width: number): bigint {
  const top = stackPointer(cpu);
  const value = cpu.bus.load(SS, top, width >> 3);
  setStackPointer(cpu, top + BIG[width >> 3]);
  return value;
}
