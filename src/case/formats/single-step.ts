// What a SingleStepTests test means, whether it came as MOO or as JSON.
import type { Linear } from '../../machine/address.js';
import { modeNamed } from '../../machine/modes.js';
import { Offset, RDX, RFLAGS_SLOT, RIP_SLOT, RSP, SS, type State, selectorOffset } from '../../machine/state.js';
import { Cr0, SystemOffset } from '../../machine/system-registers.js';
import { InputError, quote } from '../../support/errors.js';
import { fieldNamed } from '../aliases.js';
import { outcomeFrom } from '../parse.js';
import { codeAddressOf, initialMemoryOf, type MemoryRun, type Setup } from '../setup.js';
import { markByte, type Recording, type Unknown } from './recording.js';
import { definedFlagsOf, type Suite } from './suite.js';

export type Registers = readonly (readonly [name: string, value: number])[];

export interface Snapshot {
  readonly registers: Registers;
  readonly memory: readonly MemoryRun[];
}

export interface SingleStepTest {
  readonly name: string;
  /** The instruction, and the HLT after it. */
  readonly bytes: Uint8Array;
  readonly initial: Snapshot;
  readonly final: Snapshot;
  /** For each register that has one, the bits that are defined. */
  readonly masks: Registers;
  readonly vector: number | undefined;
  readonly hash: string;
}

export interface Chip {
  readonly cpu: string;
  /** The other flags do not exist in real mode, though the tests give them values. */
  readonly flags: number;
  readonly offsetBits: 16 | 32;
}

export const CHIP_80286: Chip = { cpu: 'GenuineIntel/2/0', flags: 0x0fd5, offsetBits: 16 };
export const CHIP_80386: Chip = { cpu: 'GenuineIntel/3/0', flags: 0x2_7fd5, offsetBits: 32 };

export function chipNamed(name: string): Chip {
  if (/^(80|C|80C)?286$/i.test(name.trim())) return CHIP_80286;
  if (/^(80)?386(E|EX)?$/i.test(name.trim())) return CHIP_80386;
  throw new InputError(`its tests were recorded on ${quote(name.trim())}; only the 80286 and 80386 have a CPU profile`);
}

const REAL = modeNamed('real');
const HLT = 0xf4;
const LONGEST_INSTRUCTION = 15;
const PREFIXES = new Set([0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3]);
/** The 80386 gives most bits of these as noise. */
const CR0_BITS = Cr0.PE | Cr0.MP | Cr0.EM | Cr0.TS;
const IGNORED_REGISTERS = new Set(['cr3', 'dr6', 'dr7']);
const FIELDS = new Map(
  'ax bx cx dx sp bp si di ip flags eax ebx ecx edx esp ebp esi edi eip eflags cs ss ds es fs gs cr0'
    .split(' ')
    .map((name) => [name, fieldNamed(name)]),
);

function assign(state: State, registers: Registers, chip: Chip): void {
  for (const [name, value] of registers) {
    const field = FIELDS.get(name);
    if (field === undefined) {
      if (!IGNORED_REGISTERS.has(name)) throw new InputError(`${quote(name)} is not a register of these tests`);
    } else if (field.offset === Offset.rflags) state.view.setUint32(field.offset, (value & chip.flags) | 2, true);
    else if (field.offset === SystemOffset.cr0) state.bytes[field.offset] = Cr0.ET | Cr0.NE | (value & CR0_BITS);
    else if (field.size === 2) state.view.setUint16(field.offset, value, true);
    else state.view.setUint32(field.offset, value, true);
  }
}

/** Undefined flags are undefined in the frame of an exception too. */
function unknownOf(masks: Registers, after: State, pushedFlags: boolean): Unknown | undefined {
  if (masks.length === 0) return undefined;
  const registers = new Map<number, bigint>();
  for (const [name, defined] of masks) {
    const field = FIELDS.get(name);
    if (field === undefined) continue;
    const open = name === 'flags' || field.size === 2 ? ~defined & 0xffff : ~defined >>> 0;
    registers.set(field.offset >> 3, (registers.get(field.offset >> 3) ?? 0n) | BigInt(open));
  }
  const memory = new Map<Linear, bigint>();
  if (pushedFlags) {
    const open = Number(registers.get(RFLAGS_SLOT) ?? 0n);
    const address = after.view.getUint16(selectorOffset(SS), true) * 16 + ((after.words[RSP * 2] + 4) & 0xffff);
    markByte(memory, address, open);
    markByte(memory, address + 1, open >> 8);
  }
  return { registers, memory };
}

/** The 386EX has a configuration register of its own at ports 22h and 23h. */
function readsOwnPort(opcode: Uint8Array, state: State): boolean {
  const isImmediate = opcode[0] === 0xe4 || opcode[0] === 0xe5;
  if (!isImmediate && ![0xec, 0xed, 0x6c, 0x6d].includes(opcode[0])) return false;
  const port = isImmediate ? opcode[1] : state.words[RDX * 2] & 0xffff;
  return port <= 0x23 && port + (opcode[0] & 1 ? 3 : 0) >= 0x22;
}

/** The HLT is no part of the case, unless fetching it is what faults. */
function codeOf({ name, bytes, vector }: SingleStepTest, whole: Setup, haltIsBeyondLimit: boolean): Uint8Array {
  if (vector === undefined || !name.includes('(bad)')) return haltIsBeyondLimit ? bytes : bytes.subarray(0, -1);
  // The suite cuts an invalid encoding short after ModR/M, but the chip decodes on through whatever follows.
  const [memory, start] = [initialMemoryOf(whole), codeAddressOf(REAL, whole.state)];
  return Uint8Array.from({ length: LONGEST_INSTRUCTION }, (_, index) => memory(start + index));
}

export function recordingOf(test: SingleStepTest, chip: Chip, suite: Suite, place: string): Recording {
  const { bytes, initial, final, vector } = test;
  if (bytes.length < 2 || bytes.at(-1) !== HLT) throw new InputError('its bytes are not an instruction and a HLT');
  if (initial.registers.length === 0) throw new InputError('it has no initial registers');
  const state = REAL.defaults.clone();
  assign(state, initial.registers, chip);
  const after = state.clone();
  assign(after, final.registers, chip);

  const opcode = bytes.subarray(bytes.findIndex((byte) => !PREFIXES.has(byte)));
  const end = (state.words[RIP_SLOT * 2] >>> 0) + bytes.length - 1;
  const haltedItself = opcode[0] === HLT && vector === undefined;
  if (!haltedItself) after.slots[RIP_SLOT] = BigInt.asUintN(chip.offsetBits, after.slots[RIP_SLOT] - 1n);

  const whole = { mode: REAL, state, code: bytes, memory: initial.memory, map: [], steps: 0 };
  const code = codeOf(test, whole, chip === CHIP_80386 && end === 0x1_0000);
  const setup = { ...whole, code };
  const landing = codeAddressOf(REAL, after) - codeAddressOf(REAL, state);
  let skip: string | undefined;
  if (suite.revoked.has(test.hash)) skip = 'the suite has revoked it';
  else if (state.bytes[SystemOffset.cr0] & Cr0.PE) skip = 'only real-mode tests of SingleStepTests are read';
  else if (vector === undefined && landing >= 0 && landing < code.length)
    skip = 'it branches into its own bytes, where the recorder injected a HLT';
  else if (chip === CHIP_80286 && end > 0x1_0000) skip = 'the 80286 fetches it from both ends of the code segment';
  else if (chip === CHIP_80386 && readsOwnPort(opcode, state)) skip = 'it reads a port that is built into the 386EX';

  const definedFlags = definedFlagsOf(suite, opcode);
  const masks: Registers = definedFlags === undefined ? test.masks : [...test.masks, ['flags', definedFlags]];
  return {
    setup,
    name: test.name,
    expect: outcomeFrom(setup, after, final.memory, vector === undefined ? null : { vector }),
    cpu: chip.cpu,
    place,
    unknown: unknownOf(masks, after, vector !== undefined),
    skip,
  };
}

/** Joins `count` bytes, listed with their addresses in any order, into runs of neighbours. */
export function runsOfPairs(
  count: number,
  addressOf: (index: number) => Linear,
  byteOf: (index: number) => number,
): MemoryRun[] {
  const runs: MemoryRun[] = [];
  for (let first = 0, end = 1; first < count; first = end++) {
    const address = addressOf(first);
    while (end < count && addressOf(end) === address + end - first) end++;
    const bytes = new Uint8Array(end - first);
    for (let index = first; index < end; index++) bytes[index - first] = byteOf(index);
    runs.push({ address, bytes });
  }
  return runs;
}
