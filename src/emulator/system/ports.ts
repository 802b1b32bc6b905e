import { TSS_32, TssField, TypeBit, tableIn } from '../../machine/descriptors.js';
import { low32 } from '../../machine/state.js';
import { TableOffset } from '../../machine/system-registers.js';
import type { Cpu } from '../cpu.js';
import { generalProtection } from '../exceptions.js';
import { ioPrivilegeLevel } from '../integer/flag-register.js';
import { addressIn, systemRead } from './tables.js';

/** `size` bytes at `offset` from the start of the I/O permission bitmap. Faults where the task has none. */
export function readBitmap(cpu: Cpu, offset: number, size: number): number {
  const task = tableIn(cpu.state, TableOffset.tr);
  if (task.limit < TSS_32.limit) throw generalProtection();
  const start = low32(systemRead(cpu, addressIn(cpu, task, TssField.ioMap), 2)) + offset;
  if (start < 0 || start + size - 1 > task.limit) throw generalProtection();
  return low32(systemRead(cpu, addressIn(cpu, task, start), size));
}

/** Faults unless IOPL or the task's I/O permission bitmap allows an access of `size` bytes. */
export function checkPortAccess(cpu: Cpu, port: number, size: number): void {
  if (!cpu.context.v86 && cpu.context.cpl <= ioPrivilegeLevel(cpu)) return;
  if ((tableIn(cpu.state, TableOffset.tr).attributes & TypeBit.wide) === 0) throw generalProtection();
  // The processor reads two bytes of the bitmap, even where one would do.
  const denied = readBitmap(cpu, port >> 3, 2) >> (port & 7);
  if (denied & ((1 << size) - 1)) throw generalProtection();
}
