// The eight x87 registers. The state holds them in stack order, so a change of TOP moves them.
import { Vector } from '../../machine/faults.js';
import { Access } from '../../machine/modes.js';
import { Offset, stOffset } from '../../machine/state.js';
import { Cr0 } from '../../machine/system-registers.js';
import type { Cpu } from '../cpu.js';
import { fault, Unsupported } from '../exceptions.js';
import { hasPendingException } from './words.js';

const STACK_BYTES = 8 * 16;
const STACK_WORDS = STACK_BYTES / 4;
const rotated = new Int32Array(STACK_WORDS);

export const topOf = (cpu: Cpu): number => (cpu.state.view.getUint16(Offset.fsw, true) >> 11) & 7;

/** Where physical register `index` (which is MMX register `index`) now lies in the state. */
export const physicalOffset = (cpu: Cpu, index: number): number => stOffset((index - topOf(cpu)) & 7);

export function setTop(cpu: Cpu, top: number): void {
  const { view, words } = cpu.state;
  const distance = (top - topOf(cpu)) & 7;
  if (distance === 0) return;
  view.setUint16(Offset.fsw, (view.getUint16(Offset.fsw, true) & ~0x3800) | ((top & 7) << 11), true);
  const first = Offset.st0 >> 2;
  for (let word = 0; word < STACK_WORDS; word++) rotated[word] = words[first + ((word + distance * 4) % STACK_WORDS)];
  words.set(rotated, first);
  if (cpu.marks.coversData) moveMarks(cpu, distance * 16);
}

function moveMarks({ marks }: Cpu, bytes: number): void {
  const moved = (offset: number): number => {
    const within = offset - Offset.st0;
    return within >= 0 && within < STACK_BYTES ? Offset.st0 + ((within - bytes) & (STACK_BYTES - 1)) : offset;
  };
  marks.registers = new Map([...marks.registers].map(([slot, bits]) => [moved(slot * 8) / 8, bits]));
  for (const approximation of marks.approximations) approximation.offset = moved(approximation.offset);
}

const tagOf = (cpu: Cpu, index: number): number => 1 << ((topOf(cpu) + index) & 7);

export const isEmpty = (cpu: Cpu, index: number): boolean => (cpu.state.bytes[Offset.ftw] & tagOf(cpu, index)) === 0;

/** The bits of ST(`index`), empty or not. */
export const readSt = (cpu: Cpu, index: number): bigint => cpu.state.get(stOffset(index), 10);

export function writeSt(cpu: Cpu, index: number, bits: bigint): void {
  cpu.state.set(stOffset(index), 10, bits);
  cpu.state.bytes[Offset.ftw] |= tagOf(cpu, index);
}

export function free(cpu: Cpu, index: number): void {
  cpu.state.bytes[Offset.ftw] &= ~tagOf(cpu, index);
}

export function push(cpu: Cpu, bits: bigint): void {
  setTop(cpu, topOf(cpu) - 1);
  writeSt(cpu, 0, bits);
}

export function pop(cpu: Cpu): void {
  free(cpu, 0);
  setTop(cpu, topOf(cpu) + 1);
}

function checkMemoryOperand(cpu: Cpu, access: number): void {
  const { form, segment } = cpu.instruction;
  const size = cpu.widthOf(form.memoryOperand) >> 3;
  if (form.aligned) cpu.bus.translateAligned(segment, cpu.effectiveAddress(), size, access);
  cpu.checkOperand(size, access, size > 10 ? 1 : undefined);
}

/** What every waiting instruction does first. `access` is what it would do to its memory operand, if it has one. */
export function raisePendingException(cpu: Cpu, access: number = Access.read): void {
  if (!hasPendingException(cpu.state)) return;
  if ((cpu.context.cr0 & Cr0.NE) === 0) throw new Unsupported('an x87 exception is reported through the FERR# pin');
  // #MF and the operand's faults are of one priority class.
  if (cpu.instruction.usesMemory && cpu.choices.either('pending-or-operand-fault')) checkMemoryOperand(cpu, access);
  throw fault(Vector.MF);
}
