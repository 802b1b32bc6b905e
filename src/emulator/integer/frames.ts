// PUSH, POP, ENTER and LEAVE.

import type { Linear } from '../../machine/address.js';
import { Access } from '../../machine/modes.js';
import { RBP, RSP, SS } from '../../machine/state.js';
import { BIG, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { Exception } from '../exceptions.js';
import type { Operation, Operations } from '../operation.js';
import { pop, push, setStackPointer, stackPointer } from '../stack.js';

/** A push that is done, with the bits that it changed. */
interface Pushed {
  readonly address: Linear;
  readonly flipped: bigint;
}

function pushNoted(cpu: Cpu, width: number, value: bigint, pushes: Pushed[]): void {
  const size = width >> 3;
  const top = truncate(stackPointer(cpu) - BIG[size], cpu.context.stackSize);
  const address = cpu.bus.check(SS, top, size, Access.write);
  pushes.push({ address, flipped: cpu.memory.read(address, size) ^ value });
  cpu.memory.write(address, size, value);
  setStackPointer(cpu, top);
}

/** Pushes the old frame pointer and those of the enclosing levels, and returns the new one. */
function pushFramePointers(cpu: Cpu, width: number, level: number, pushes: Pushed[]): bigint {
  const size = width >> 3;
  pushNoted(cpu, width, cpu.register(RBP, width), pushes);
  const frame = cpu.register(RSP, width);
  for (let outer = 1; outer < level; outer++) {
    const offset = truncate(cpu.register(RBP, 64) - BIG[outer * size], cpu.context.stackSize);
    pushNoted(cpu, width, cpu.bus.load(SS, offset, size), pushes);
  }
  if (level > 0) pushNoted(cpu, width, frame, pushes);
  return frame;
}

/** ENTER faults if a write at the final stack pointer would. The manuals do not say how wide that write is. */
function probeStack(cpu: Cpu, top: bigint, size: number): void {
  try {
    cpu.bus.check(SS, top, size, Access.write);
  } catch (exception) {
    if (exception instanceof Exception) exception.over('a frame that ends in memory that cannot be written');
    if (!cpu.choices.either('enter-probe')) throw exception;
    cpu.bus.check(SS, top, 1, Access.write);
  }
}

const enter: Operation = (cpu, { form: { width } }) => {
  const pushes: Pushed[] = [];
  try {
    const frame = pushFramePointers(cpu, width, cpu.imm8(1) & 31, pushes);
    const top = truncate(stackPointer(cpu) - cpu.read(0), cpu.context.stackSize);
    probeStack(cpu, top, width >> 3);
    cpu.setRegister(RBP, width, frame);
    setStackPointer(cpu, top);
  } catch (exception) {
    // How much of the frame is in memory is up to the processor.
    for (const { address, flipped } of pushes) cpu.marks.oldOrNew('enter-partial-frame', address, flipped);
    throw exception;
  }
};

export const FRAMES: Operations = {
  push: (cpu, { form }) => push(cpu, form.width, cpu.readSource(0)),
  /** An address that uses the stack pointer sees it after the pop. */
  pop: (cpu, { form }) => cpu.write(0, pop(cpu, form.width)),
  enter,

  leave(cpu, { form: { width } }) {
    setStackPointer(cpu, cpu.register(RBP, 64));
    cpu.setRegister(RBP, width, pop(cpu, width));
  },
};
