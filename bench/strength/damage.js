// The ways in which a planted bug spoils a correct result. Each takes the `Step` that has just run.

import { Exception } from '../../dist/emulator/exceptions.js';
import { Offset, STATE_SLOTS, stOffset, ymmOffset } from '../../dist/machine/state.js';
import { NAMED_BITS } from '../../dist/machine/status-bits.js';

export function flipState({ cpu }, offset, bits = 1) {
  cpu.reach(STATE_SLOTS);
  cpu.state.bytes[offset] ^= bits;
}

export function flipMemory(step, address) {
  if (step.cpu.memory.pageAt(address)) step.cpu.memory.write(address, 1, step.peek(address, 1) ^ 1n);
}

const flipNamed = (register) => (name) => (step) => {
  const mask = NAMED_BITS[register][name];
  const bit = 31 - Math.clz32(mask & -mask);
  flipState(step, Offset[register] + (bit >> 3), 1 << (bit & 7));
};

export const wrongFlag = flipNamed('rflags');
export const wrongFsw = flipNamed('fsw');
export const wrongMxcsr = flipNamed('mxcsr');

/** The lowest bit of the first operand. */
export function wrongResult(step) {
  if (step.isMemory(0)) flipMemory(step, step.address);
  else flipState(step, step.offsetOf(0));
}

export const wrongRegister = (number) => (step) => flipState(step, number * 8);
export const wrongUpperHalf = (step) => flipState(step, step.register(0) * 8 + 4);
export const wrongYmmHigh = (step) => flipState(step, ymmOffset(step.register(0)) + 16);
export const wrongTags = (step) => flipState(step, Offset.ftw);
export const wrongRip = (step) => flipState(step, Offset.rip + 2, 0x40);
export const wrongMemory = (addressOf) => (step) => flipMemory(step, Number(addressOf(step)));

/** The sign of ST(0), which no error bound excuses. */
export const wrongSt0 = (step) => flipState(step, stOffset(0) + 9, 0x80);

export const raises = (vector, error) => (step) => {
  step.cpu.rollBack();
  step.fault = new Exception(vector, error);
};

export function noFault(step) {
  step.fault = undefined;
  step.cpu.rip = step.before.rip + BigInt(step.instruction.length);
}

export function wrongErrorCode(step) {
  const { vector, error, address } = step.fault;
  step.fault = new Exception(vector, error ^ 2, address);
}

export function wrongFaultAddress(step) {
  const { vector, error, address } = step.fault;
  step.fault = new Exception(vector, error, address - 0x1000n);
}
