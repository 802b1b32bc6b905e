// VMASKMOV and VPMASKMOV: the lanes that the mask leaves out are not accessed, and cannot fault.
import type { Linear } from '../../machine/address.js';
import { Vector as FaultVector } from '../../machine/faults.js';
import { Access } from '../../machine/modes.js';
import { readLittleEndian } from '../../machine/state.js';
import { BIG, ONES, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { type Exception, fault } from '../exceptions.js';
import type { Operation, Operations } from '../operation.js';
import { readVector, writeVector } from './operands.js';
import { Vector } from './vector.js';

const MOST_LANES = 8;

const data = new Vector();
const mask = new Vector();
const addresses: Linear[] = new Array(MOST_LANES).fill(0);

/** Intel's manual rules #AC out. AMD's allows it, though Zen 5 does not raise it. */
function checkAlignment({ bus, choices }: Cpu, address: Linear): void {
  if ((address & (mask.size - 1)) === 0 || !bus.checksAlignment) return;
  if (!choices.isIntel('lane-mask-alignment') && choices.either('lane-mask-alignment')) throw fault(FaultVector.AC, 0);
}

/** Zen 5 names the lowest selected byte that faults. Intel's manual does not say which byte, or which of two pages. */
function choosePageFault(
  { choices, paging }: Cpu,
  lowest: Exception,
  start: Linear,
  lastByte: Linear,
  access: number,
): Exception {
  const rule = 'lane-mask-fault-address';
  if (!choices.isIntel(rule)) return lowest;
  const highest = paging.faultOf(lastByte, 1, access);
  const chosen = highest && highest.error !== lowest.error && choices.either(rule) ? highest : lowest;
  paging.allowFaultAnywhereIn(rule, chosen, start, mask.size);
  return chosen;
}

/** Checks the selected lanes of an operand at `offset`, and notes their addresses. */
function checkRun(cpu: Cpu, offset: bigint, selected: number, size: number, access: number): void {
  if (selected === 0) return;
  const is64 = cpu.context.codeSize === 64;
  const first = 31 - Math.clz32(selected & -selected);
  const end = 32 - Math.clz32(selected);
  // Lanes that lie wholly beyond 4 GiB overrun the segment as the end of any other operand does.
  const skipped = is64 ? first * size : Math.min(first * size, Number(ONES[32] - offset));
  const from = truncate(offset + BIG[skipped], 64);
  const start = cpu.segmentation.translate(cpu.instruction.segment, from, end * size - skipped, access) - skipped;
  checkAlignment(cpu, start);
  for (let lane = first; lane < end; lane++) addresses[lane] = is64 ? start + lane * size : (start + lane * size) >>> 0;
  for (let lane = first; lane < end; lane++) {
    if (((selected >> lane) & 1) === 0) continue;
    const pageFault = cpu.paging.faultOf(addresses[lane], size, access);
    if (pageFault) throw choosePageFault(cpu, pageFault, start, addresses[end - 1] + size - 1, access);
    cpu.bus.checkLinear(addresses[lane], size, access, 1);
  }
}

/** Checks every selected lane before any is moved. Zen 3 wraps each lane's offset at the address size. */
function checkLanes(cpu: Cpu, selected: number, size: number, access: number): void {
  const { addressSize } = cpu.instruction;
  const offset = cpu.effectiveAddress();
  const room = ONES[addressSize] - offset;
  const firstBeyond = addressSize < 64 && room < BIG[mask.size] ? Math.floor(Number(room) / size) + 1 : MOST_LANES;
  const beyond = selected >> firstBeyond;
  const wrapped = beyond !== 0 && cpu.choices.either('lane-mask-wrap') ? beyond << firstBeyond : 0;
  checkRun(cpu, offset, selected ^ wrapped, size, access);
  if (wrapped !== 0) checkRun(cpu, -room - 1n, wrapped, size, access);
}

function load(cpu: Cpu, selected: number, bits: number): void {
  const size = bits / 8;
  checkLanes(cpu, selected, size, Access.read);
  for (let lane = 0; lane < mask.lanes(bits); lane++) {
    data.setWide(bits, lane, (selected >> lane) & 1 ? cpu.memory.read(addresses[lane], size) : 0n);
  }
  writeVector(cpu, 0, data);
}

function store(cpu: Cpu, selected: number, bits: number): void {
  const size = bits / 8;
  checkLanes(cpu, selected, size, Access.write);
  readVector(cpu, 2, data);
  for (let lane = 0; lane < mask.lanes(bits); lane++) {
    if ((selected >> lane) & 1) cpu.memory.write(addresses[lane], size, readLittleEndian(data.view, lane * size, size));
  }
}

const maskedMove =
  (bits: number): Operation =>
  (cpu) => {
    const selected = readVector(cpu, 1, mask).signs(bits);
    if (cpu.isMemory(0)) store(cpu, selected, bits);
    else load(cpu, selected, bits);
  };

export const MASKED_MOVE_OPERATIONS: Operations = {
  vpmaskmovd: maskedMove(32),
  vpmaskmovq: maskedMove(64),
};
