import type { Linear } from '../../machine/address.js';
import { Access } from '../../machine/modes.js';
import { Cr4, SystemOffset } from '../../machine/system-registers.js';
import { ONES } from '../bits.js';
import type { Cpu } from '../cpu.js';
import type { Operations } from '../operation.js';
import { type ImageWriter, TornImage, WholeImage } from './image-writer.js';
import { operandReader } from './partial-restore.js';
import {
  Area,
  alignedArea,
  allowRestoredMxcsr,
  allowRestoredVectors,
  allowRestoredX87,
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
import { type AllowProgress, checkSparse, isAccessible } from './wide-access.js';

const ALIGNMENT = 16;

/** The end of the area is not used, so it need not fault. */
function checkArea(cpu: Cpu, access: number, allowProgress: AllowProgress): Linear {
  const area = alignedArea(cpu, access, ALIGNMENT);
  if (access === Access.read) checkMxcsrEarly(cpu, area, Area.header);
  checkSparse(cpu, { size: Area.header, start: 0, end: Area.xmm0 + vectorCount(cpu) * 16 }, access, allowProgress);
  return area;
}

/** With CR4.OSFXSR clear, a processor may move this part of the SSE state or leave it. */
function movesSse(cpu: Cpu): boolean {
  return (cpu.state.words[SystemOffset.cr4 >> 2] & Cr4.OSFXSR) !== 0 || !cpu.choices.either('sse-without-osfxsr');
}

function save(cpu: Cpu, image: ImageWriter): void {
  for (let offset: number = Area.reserved; offset < Area.available; offset += ALIGNMENT) {
    if (isAccessible(cpu, offset, offset + ALIGNMENT, Access.write))
      image.leaveUndefined('image-reserved', offset, ONES[ALIGNMENT * 8]);
  }
  saveX87(cpu, image);
  if (movesSse(cpu)) saveMxcsr(cpu, image);
  if (movesSse(cpu)) saveVectors(cpu, image, Half.low);
}

function fxsave(cpu: Cpu): void {
  const area = checkArea(cpu, Access.write, () => save(cpu, new TornImage(cpu)));
  save(cpu, new WholeImage(cpu, area));
}

function allowPartialRestore(cpu: Cpu): void {
  const read = operandReader(cpu);
  allowRestoredX87(cpu, read);
  allowRestoredMxcsr(cpu, read);
  allowRestoredVectors(cpu, read, Half.low);
}

function fxrstor(cpu: Cpu): void {
  const area = checkArea(cpu, Access.read, () => allowPartialRestore(cpu));
  if (movesSse(cpu)) restoreMxcsr(cpu, area);
  restoreX87(cpu, area);
  if (movesSse(cpu)) restoreVectors(cpu, area, Half.low);
}

export const FXSAVE_OPERATIONS: Operations = { fxsave, fxrstor };
