// MASKMOVQ and MASKMOVDQU, which store selected bytes at DS:rDI.
import type { Linear } from '../../machine/address.js';
import { Vector as FaultVector } from '../../machine/faults.js';
import { Access } from '../../machine/modes.js';
import { RDI } from '../../machine/state.js';
import { BIG, ONES, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { Exception } from '../exceptions.js';
import type { Operations } from '../operation.js';
import { faultOf } from '../rival-faults.js';
import { enterMmxStateInPart } from './mmx.js';
import { readVector } from './operands.js';
import { Vector } from './vector.js';

const data = new Vector();
const mask = new Vector();

function check(cpu: Cpu, first: number, size: number, alignment: number): Linear {
  const { segment, addressSize } = cpu.instruction;
  const offset = truncate(cpu.register(RDI, addressSize) + BIG[first], addressSize);
  return cpu.bus.check(segment, offset, size, Access.write, alignment);
}

/** Checks all of these bytes, and stores those that are selected. */
function storeRun(cpu: Cpu, first: number, size: number, alignment: number): void {
  const address = check(cpu, first, size, alignment);
  for (let byte = first; byte < first + size; byte++) {
    if (mask.signOf(8, byte)) cpu.memory.write(address + byte - first, 1, BIG[data.u8[byte]]);
  }
}

/** Bytes that are not selected need not fault. */
function storeOnlySelected(cpu: Cpu): void {
  for (let byte = 0; byte < mask.size; byte++) if (mask.signOf(8, byte)) check(cpu, byte, 1, 1);
  for (let byte = 0; byte < mask.size; byte++) if (mask.signOf(8, byte)) storeRun(cpu, byte, 1, 1);
}

/** Sixteen bytes may go as two stores in either order, so that one is done when the other faults. */
function storeHalves(cpu: Cpu): void {
  const first = cpu.choices.either('byte-mask-halves') ? 0 : 8;
  const alignment = cpu.bus.checksAlignment && cpu.choices.either('byte-mask-alignment') ? 1 : 8;
  storeRun(cpu, first, 8, alignment);
  storeRun(cpu, 8 - first, 8, alignment);
}

/** Intel's efficiency cores may store the selected bytes that lie on a good page, and then fault on the other. */
function storeReachable(cpu: Cpu, pageFault: Exception): void {
  const { segment, addressSize } = cpu.instruction;
  const start = cpu.segmentation.translate(segment, cpu.register(RDI, addressSize), mask.size, Access.write);
  cpu.paging.allowFaultAnywhereIn('byte-mask-partial', pageFault, start, mask.size);
  for (let byte = 0; byte < mask.size; byte++) faultOf(() => storeRun(cpu, byte, 1, 1));
}

function highHalfWraps(cpu: Cpu): boolean {
  const { addressSize } = cpu.instruction;
  return cpu.register(RDI, addressSize) + 8n > ONES[addressSize];
}

function storeSelectedBytes(cpu: Cpu): void {
  readVector(cpu, 0, data);
  readVector(cpu, 1, mask);
  try {
    if (data.size === 16 && highHalfWraps(cpu) && cpu.choices.either('byte-mask-wrap')) storeHalves(cpu);
    else storeRun(cpu, 0, data.size, 8);
  } catch (thrown) {
    const selectsAll = mask.signs(8) === 2 ** mask.size - 1;
    if (!selectsAll && cpu.choices.either('byte-mask-unselected')) storeOnlySelected(cpu);
    else if (data.size === 16 && cpu.choices.either('byte-mask-halves')) storeHalves(cpu);
    else {
      const isPageFault = thrown instanceof Exception && thrown.vector === FaultVector.PF;
      if (isPageFault && cpu.choices.isIntel('byte-mask-partial') && cpu.choices.either('byte-mask-partial'))
        storeReachable(cpu, thrown);
      throw thrown;
    }
  }
}

function maskmovq(cpu: Cpu): void {
  try {
    storeSelectedBytes(cpu);
  } catch (thrown) {
    enterMmxStateInPart(cpu, 'maskmovq-fault', true);
    throw thrown;
  }
}

export const MASKED_BYTE_OPERATIONS: Operations = { maskmovq, maskmovdqu: storeSelectedBytes };
