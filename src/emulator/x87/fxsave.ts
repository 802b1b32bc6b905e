import type { Linear } from '../../machine/address.js';
import { Access } from '../../machine/modes.js';
import { Cr4, SystemOffset } from '../../machine/system-registers.js';
import type { Cpu } from '../cpu.js';
import type { Operations } from '../operation.js';
import {
  Area,
  alignedArea,
  checkMxcsrEarly,
  Half,
  restoreMxcsr,
  restoreVectors,
  restoreX87,
  saveMxcsr,
  saveVectors,
  saveX87,
  vectorCount,
} from './save-area.js';
import { checkSparseImage, isAccessible } from './wide-access.js';

const ALIGNMENT = 16;
const RESERVED_BITS = (1n << BigInt((Area.available - Area.reserved) * 8)) - 1n;

/** The end of the area is not used, so it need not fault. */
function checkArea(cpu: Cpu, access: number): Linear {
  const area = alignedArea(cpu, access, ALIGNMENT);
  if (access === Access.read) checkMxcsrEarly(cpu, area, Area.header);
  checkSparseImage(cpu, Area.header, 0, Area.xmm0 + vectorCount(cpu) * 16, access);
  return area;
}

/** With CR4.OSFXSR clear, a processor may move this part of the SSE state or leave it. */
function movesSse(cpu: Cpu): boolean {
  return (cpu.state.words[SystemOffset.cr4 >> 2] & Cr4.OSFXSR) !== 0 || !cpu.choices.either('sse-without-osfxsr');
}

function fxsave(cpu: Cpu): void {
  const area = checkArea(cpu, Access.write);
  if (isAccessible(cpu, Area.reserved, Area.available, Access.write))
    cpu.marks.memory('image-reserved', area + Area.reserved, RESERVED_BITS);
  saveX87(cpu, area);
  if (movesSse(cpu)) saveMxcsr(cpu, area);
  if (movesSse(cpu)) saveVectors(cpu, area, Half.low);
}

function fxrstor(cpu: Cpu): void {
  const area = checkArea(cpu, Access.read);
  if (movesSse(cpu)) restoreMxcsr(cpu, area);
  restoreX87(cpu, area);
  if (movesSse(cpu)) restoreVectors(cpu, area, Half.low);
}

export const FXSAVE_OPERATIONS: Operations = { fxsave, fxrstor };
