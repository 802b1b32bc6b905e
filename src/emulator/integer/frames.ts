// PUSH, POP, ENTER and LEAVE.
import { Access } from '../../machine/modes.js';
import { RBP, RSP, SS } from '../../machine/state.js';
import { BIG, ONES, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import type { Operation, Operations } from '../operation.js';
import { pop, push, setStackPointer, stackPointer } from '../stack.js';

/** Pushes the old frame pointer and those of the enclosing levels, and returns the new one. */
function pushFramePointers(cpu: Cpu, width: number, level: number): bigint {
  const size = width >> 3;
  push(cpu, width, cpu.register(RBP, width));
  const frame = cpu.register(RSP, width);
  for (let outer = 1; outer < level; outer++) {
    const offset = truncate(cpu.register(RBP, 64) - BIG[outer * size], cpu.context.stackSize);
    push(cpu, width, cpu.bus.load(SS, offset, size));
  }
  if (level > 0) push(cpu, width, frame);
  return frame;
}

/** ENTER faults if a write at the final stack pointer would. The manuals do not say how wide that write is. */
function probeStack(cpu: Cpu, top: bigint, size: number): void {
  try {
    cpu.bus.check(SS, top, size, Access.write);
  } catch (exception) {
    if (!cpu.choices.either('enter-probe')) throw exception;
    cpu.bus.check(SS, top, 1, Access.write);
  }
}

/** How much of a frame is in memory when ENTER faults is up to the processor. */
function leavePushesUndefined(cpu: Cpu, start: bigint, width: number): void {
  const size = width >> 3;
  for (let at = stackPointer(cpu); at !== start; at = truncate(at + BIG[size], cpu.context.stackSize)) {
    cpu.marks.memory('enter-partial-frame', cpu.segmentation.translate(SS, at, size, Access.write), ONES[width]);
  }
}

const enter: Operation = (cpu, { form: { width } }) => {
  const start = stackPointer(cpu);
  try {
    const frame = pushFramePointers(cpu, width, cpu.imm8(1) & 31);
    const top = truncate(stackPointer(cpu) - cpu.read(0), cpu.context.stackSize);
    probeStack(cpu, top, width >> 3);
    cpu.setRegister(RBP, width, frame);
    setStackPointer(cpu, top);
  } catch (exception) {
    leavePushesUndefined(cpu, start, width);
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
