// Setups and outcomes as the JSON that files and other programs see.

import { cellOf, fromLinear, type Linear } from '../machine/address.js';
import { faultName } from '../machine/faults.js';
import { Access, LONG64, MODES, type Region } from '../machine/modes.js';
import { findRegister, REGISTERS, type Register, registersIn } from '../machine/registers.js';
import { differingSlots, Offset, type State } from '../machine/state.js';
import { stackTopOf } from '../machine/x87-stack.js';
import type { Outcome, RaisedFault, Ran } from './outcome.js';
import { initialMemoryOf, type MemoryRun, mergeRuns, type Setup } from './setup.js';
import { type Case, type Fault, FORMAT_VERSION, type MapEntry, type Result } from './types.js';

export const hex = (value: bigint | number): string => `0x${value.toString(16)}`;
export const hexBytes = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex');
export const spacedBytes = (bytes: Uint8Array): string => hexBytes(bytes).replace(/..(?!$)/g, '$& ');

export const ACCESS_LETTERS = { r: Access.read, w: Access.write, x: Access.execute, s: Access.supervisor } as const;

export function registerDiffers(register: Register, one: State, other: State): boolean {
  for (let at = register.offset; at < register.offset + register.size; at++) {
    if (one.bytes[at] !== other.bytes[at]) return true;
  }
  return false;
}

const RANKS = new Map(REGISTERS.map((register, rank) => [register, rank]));
const inOutputOrder = (one: Register, other: Register): number => (RANKS.get(one) ?? 0) - (RANKS.get(other) ?? 0);

/** In the order that output lists them. */
export function differingRegisters(one: State, other: State): Register[] {
  return registersIn(differingSlots(one, other))
    .filter((register) => registerDiffers(register, one, other))
    .sort(inOutputOrder);
}

/** The tags that a case gets when it names exactly the ST(i) in `named` and gives no `ftw`. */
export function impliedTags(state: State, named: Iterable<number>): number {
  const top = stackTopOf(state);
  let tags = 0;
  for (const index of named) tags |= 1 << ((top + index) & 7);
  return tags;
}

function registersJson(state: State, registers: readonly Register[]): Record<string, string> {
  const json: Record<string, string> = {};
  for (const { name, offset, size } of registers) json[name] = hex(state.get(offset, size));
  return json;
}

const TAGS = findRegister('ftw') as Register;

/** Naming ST(i) makes it valid, so `ftw` is left out only where the names imply it. */
function inputRegisters({ state, mode }: Setup): Record<string, string> {
  // An 8086's flags are always listed, since a reader starts from those of the mode as others have it.
  const named = differingRegisters(state, MODES[mode.id].defaults).filter((register) => register !== TAGS);
  const stack = named.filter(({ name }) => /^st\d$/.test(name)).map(({ name }) => Number(name[2]));
  const showTags = impliedTags(state, stack) !== state.bytes[Offset.ftw];
  return registersJson(state, showTags ? [...named, TAGS].sort(inOutputOrder) : named);
}

function memoryJson(runs: readonly MemoryRun[]): Record<string, string> {
  return Object.fromEntries(runs.map((run) => [hex(fromLinear(run.address)), hexBytes(run.bytes)]));
}

function mapEntry(region: Region): MapEntry {
  const letters = Object.entries(ACCESS_LETTERS).filter(([, bit]) => region.access & bit);
  const access = letters.map(([letter]) => letter).join('');
  return { address: hex(fromLinear(region.address)), size: hex(region.size), access };
}

export function caseOf(setup: Setup, extra: Pick<Case, 'name' | 'expect' | 'cpu'> = {}): Case {
  const regs = inputRegisters(setup);
  const memory = mergeRuns(setup.memory);
  return {
    v: FORMAT_VERSION,
    ...(extra.name !== undefined && { name: extra.name }),
    ...(setup.mode !== LONG64 && { mode: setup.mode.name }),
    code: hexBytes(setup.code),
    ...(Object.keys(regs).length > 0 && { regs }),
    ...(memory.length > 0 && { mem: memoryJson(memory) }),
    ...(setup.map.length > 0 && { map: setup.map.map(mapEntry) }),
    ...(setup.steps > 0 && { steps: setup.steps }),
    ...(extra.expect !== undefined && { expect: extra.expect }),
    ...(extra.cpu !== undefined && { cpu: extra.cpu }),
  };
}

export function finalStateOf(setup: Setup, outcome: Ran): State {
  const state = setup.state.clone();
  for (const [slot, flipped] of outcome.registers) state.slots[slot] ^= flipped;
  return state;
}

const cellScratch = new BigUint64Array(1);
const cellBytes = new Uint8Array(cellScratch.buffer);

/** The bytes of memory that changed, with their new values, in address order. */
export function changedRunsOf(setup: Setup, outcome: Ran): MemoryRun[] {
  if (outcome.memory.size === 0) return [];
  const initial = initialMemoryOf(setup);
  const values = new Uint8Array(outcome.memory.size * 8);
  const starts: { address: Linear; at: number }[] = [];
  let [count, next] = [0, Number.NaN];
  for (const cell of Float64Array.from(outcome.memory.keys()).sort()) {
    cellScratch[0] = outcome.memory.get(cell) as bigint;
    for (let byte = 0; byte < 8; byte++) {
      if (cellBytes[byte] === 0) continue;
      if (cell + byte !== next) starts.push({ address: cell + byte, at: count });
      values[count++] = initial(cell + byte) ^ cellBytes[byte];
      next = cell + byte + 1;
    }
  }
  return starts.map(({ address, at }, index) => ({
    address,
    bytes: values.subarray(at, starts[index + 1]?.at ?? count),
  }));
}

/** Returns a reader of the bytes that memory holds when the case has ended. */
export function finalMemoryOf(setup: Setup, outcome: Ran): (address: Linear) => number {
  const initial = initialMemoryOf(setup);
  return (address) => initial(address) ^ byteOfCells(outcome.memory, address);
}

export function byteOfCells(cells: ReadonlyMap<Linear, bigint>, address: Linear): number {
  cellScratch[0] = cells.get(cellOf(address)) ?? 0n;
  return cellBytes[address & 7];
}

export function faultJson({ vector, error, address }: RaisedFault): Fault {
  return {
    name: faultName(vector),
    ...(error !== undefined && { error }),
    ...(address !== undefined && { address: hex(address) }),
  };
}

export function resultOf(setup: Setup, outcome: Outcome): Result {
  if (outcome.kind !== 'ran') return { [outcome.kind]: outcome.reason } as Result;
  const after = finalStateOf(setup, outcome);
  return {
    regs: registersJson(after, differingRegisters(after, setup.state)),
    mem: memoryJson(changedRunsOf(setup, outcome)),
    fault: outcome.fault && faultJson(outcome.fault),
  };
}
