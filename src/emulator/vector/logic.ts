import { CF, STATUS_FLAGS, ZF } from '../../machine/status-bits.js';
import type { Operation, Operations } from '../operation.js';
import { readVector } from './operands.js';
import { signedLanes } from './shapes.js';
import { Vector } from './vector.js';

const SIGN = 1 << 31;

const first = new Vector();
const second = new Vector();

/** Tests the given bits of the low and the high half of each quadword. */
const test =
  (lowBits: number, highBits: number): Operation =>
  (cpu) => {
    const a = readVector(cpu, 0, first).i32;
    const b = readVector(cpu, 1, second).i32;
    let shared = 0;
    let onlyInSecond = 0;
    for (let word = 0; word < first.lanes(32); word++) {
      const tested = b[word] & (word & 1 ? highBits : lowBits);
      shared |= tested & a[word];
      onlyInSecond |= tested & ~a[word];
    }
    cpu.flags.write(STATUS_FLAGS, (shared === 0 ? ZF : 0) | (onlyInSecond === 0 ? CF : 0));
  };

export const LOGIC_OPERATIONS: Operations = {
  pand: signedLanes(32, (a, b) => a & b),
  pandn: signedLanes(32, (a, b) => ~a & b),
  por: signedLanes(32, (a, b) => a | b),
  pxor: signedLanes(32, (a, b) => a ^ b),
  ptest: test(-1, -1),
  vtestps: test(SIGN, SIGN),
  vtestpd: test(0, SIGN),
};
