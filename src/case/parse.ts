// JSON cases and results, checked and turned into setups and outcomes.

import { cellOf, isCanonical, type Linear, PAGE_SIZE } from '../machine/address.js';
import { vectorNamed } from '../machine/faults.js';
import {
  Access,
  enterRing,
  LONG64,
  MODE_NAMES,
  MODES,
  type Mode,
  modeWithFlags,
  REAL_8086,
  type Region,
} from '../machine/modes.js';
import { differingSlots, Offset, RFLAGS_SLOT, RIP_SLOT, type State, stOffset } from '../machine/state.js';
import { RF } from '../machine/status-bits.js';
import { stackTopOf } from '../machine/x87-stack.js';
import { InputError, quote, unknownName, within } from '../support/errors.js';
import { type Fields, isObject } from '../support/json.js';
import { type Field, fieldNamed, findField, plainName, zmmNamed } from './aliases.js';
import { parseBytes } from './byte-text.js';
import { ACCESS_LETTERS, impliedTags } from './canonical.js';
import { type Outcome, type RaisedFault, type Ran, shortReason } from './outcome.js';
import { initialMemoryOf, type MemoryRun, type Setup } from './setup.js';
import { FORMAT_VERSION } from './types.js';
import { parseAddress, parseBits, parseRegisterValue } from './values.js';

/** A case as read from any source. */
export interface ParsedCase {
  readonly setup: Setup;
  readonly name?: string;
  readonly expect?: Outcome;
  readonly cpu?: string;
}

const CASE_KEYS = ['v', 'name', 'mode', 'cpl', 'code', 'regs', 'mem', 'map', 'steps', 'expect', 'cpu'];
const RESULT_KEYS = ['regs', 'mem', 'fault', 'unsupported', 'crashed', 'hung'];
export const MAX_MAPPED_BYTES = 64 * 2 ** 20;
const MAX_STEPS = 1_000_000_000;

function objectOf(value: unknown, keys?: readonly string[]): Fields {
  if (!isObject(value)) throw new InputError(`expected a JSON object, not ${quote(value)}`);
  const stranger = keys && Object.keys(value).find((key) => !keys.includes(key));
  if (keys && stranger !== undefined) throw unknownName('key', stranger, keys);
  return value;
}

function optionalText(value: unknown, key: string): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value !== 'string') throw new InputError(`${key}: expected a string, not ${quote(value)}`);
  return value;
}

export function parseMode(name: string): Mode {
  const mode = MODES.find((candidate) => candidate.name === name.trim().toLowerCase());
  if (!mode) throw unknownName('mode', name, MODE_NAMES);
  return mode;
}

function assignField(state: State, { offset, size, shift, bits }: Field, value: bigint): void {
  const isWhole = bits === size * 8;
  const kept = isWhole ? 0n : state.get(offset, size) & ~(((1n << BigInt(bits)) - 1n) << BigInt(shift));
  state.set(offset, size, isWhole ? value : kept | (value << BigInt(shift)));
}

/** Applies register assignments, and returns the ST(i) that they name, or undefined if they give the tags. */
function assignRegisters(state: State, regs: unknown): number[] | undefined {
  const given = within('regs', () => objectOf(regs ?? {}));
  const parsed = (name: string, bits: number): bigint => within(name, () => parseRegisterValue(given[name], bits));
  const fields: { name: string; field: Field }[] = [];
  const ofMmx: string[] = [];
  for (const name of Object.keys(given)) {
    const field = findField(name);
    const zmm = field ? undefined : zmmNamed(name);
    if (zmm !== undefined) state.setVector(zmm, 64, parsed(name, 512));
    else if (!field && /^mm[0-7]$/.test(plainName(name))) ofMmx.push(name);
    else fields.push({ name, field: field ?? fieldNamed(name) });
  }
  const stack: number[] = [];
  // Wider first, so that CF refines rflags whichever comes first in the text.
  for (const { name, field } of fields.sort((a, b) => b.field.bits - a.field.bits)) {
    assignField(state, field, parsed(name, field.bits));
    if (field.size === 10) stack.push((field.offset - Offset.st0) / 16);
  }
  const top = stackTopOf(state);
  for (const name of ofMmx) {
    const index = (Number(plainName(name)[2]) - top) & 7;
    state.set(stOffset(index), 10, (0xffffn << 64n) | parsed(name, 64));
    stack.push(index);
  }
  state.words[RFLAGS_SLOT * 2] &= ~RF;
  return fields.some(({ field }) => field.offset === Offset.ftw) ? undefined : stack;
}

function parseMemory(mem: unknown): MemoryRun[] {
  return Object.entries(within('mem', () => objectOf(mem ?? {}))).map(([address, bytes]) =>
    within(`mem[${address.slice(0, 40)}]`, () => ({ address: parseAddress(address), bytes: parseBytes(bytes) })),
  );
}

function parseRegion(entry: unknown): Region {
  const fields = objectOf(entry, ['address', 'size', 'access']);
  const address = within('address', () => parseAddress(fields.address));
  const size = Number(within('size', () => parseBits(fields.size, 32)));
  if (address % PAGE_SIZE !== 0 || size % PAGE_SIZE !== 0 || size === 0) {
    throw new InputError('address and size must be whole pages of 0x1000 bytes');
  }
  let access = 0;
  for (const letter of (optionalText(fields.access, 'access') ?? 'rw').toLowerCase().replaceAll('-', '')) {
    if (!(letter in ACCESS_LETTERS)) throw new InputError(`access takes r, w, x and s, not ${quote(letter)}`);
    access |= Access.read | ACCESS_LETTERS[letter as keyof typeof ACCESS_LETTERS];
  }
  return { address, size, access };
}

function parseMap(map: unknown): Region[] {
  if (map === undefined) return [];
  if (!Array.isArray(map)) throw new InputError('map: expected a list of regions');
  const regions = map.map((entry, index) => within(`map[${index}]`, () => parseRegion(entry)));
  if (regions.reduce((sum, region) => sum + region.size, 0) > MAX_MAPPED_BYTES) {
    throw new InputError(`map: a case may map ${MAX_MAPPED_BYTES / 2 ** 20} MiB at most`);
  }
  return regions;
}

function checkVersion(version: unknown): void {
  const number = typeof version === 'object' ? Number.NaN : Number(version);
  if (version === undefined || number === FORMAT_VERSION) return;
  if (!(number > FORMAT_VERSION)) throw new InputError(`v: ${quote(version)} is not a format version`);
  throw new InputError(`format version ${version} is newer than this x86diff reads (${FORMAT_VERSION}); upgrade it`);
}

/** `cpl` is short for the code and stack segments of that ring. */
function startState(mode: Mode, cpl: unknown): State {
  const state = mode.defaults.clone();
  const usual = mode.name === 'real' ? 0 : 3;
  const ring = Number(parseBits(cpl ?? usual, 32));
  if (ring === usual) return state;
  if (!mode.usesDescriptors) throw new InputError(`${mode.name} mode always runs at privilege level ${usual}`);
  if (ring > 3) throw new InputError(`${quote(cpl)} is not a privilege level from 0 to 3`);
  enterRing(state, ring);
  return state;
}

/** Takes `cpl` out of the registers, where an assignment on the command line puts it. */
function splitPrivilege(fields: Fields): { cpl: unknown; regs: Fields } {
  const regs = within('regs', () => objectOf(fields.regs ?? {}));
  const key = Object.keys(regs).find((name) => plainName(name) === 'cpl');
  if (key === undefined) return { cpl: fields.cpl, regs };
  const { [key]: cpl, ...others } = regs;
  return { cpl: cpl ?? fields.cpl, regs: others };
}

function parseSetup(fields: Fields): Setup {
  const modeName = optionalText(fields.mode, 'mode');
  const named = modeName === undefined ? LONG64 : parseMode(modeName);
  const given = named.name === REAL_8086.name && fields.cpu === REAL_8086.cpu ? REAL_8086 : named;
  if (fields.code === undefined) throw new InputError('a case needs "code"');
  const code = within('code', () => parseBytes(fields.code));
  if (code.length === 0) throw new InputError('code: it is empty');
  const { cpl, regs } = splitPrivilege(fields);
  const state = within('cpl', () => startState(given, cpl));
  const stack = assignRegisters(state, regs);
  if (stack) state.bytes[Offset.ftw] = impliedTags(state, stack);
  const mode = modeWithFlags(given, state.words[RFLAGS_SLOT * 2]);
  // Bit 1 of the flags always reads as one.
  state.words[RFLAGS_SLOT * 2] |= 2 | mode.flagsAlwaysSet;
  if (!isCanonical(state.slots[RIP_SLOT])) throw new InputError('rip: code cannot lie at a non-canonical address');
  const steps = Number(within('steps', () => parseBits(fields.steps ?? 0, 32)));
  if (steps > MAX_STEPS) throw new InputError(`steps: the most is ${MAX_STEPS}`);
  return { mode, state, code, memory: parseMemory(fields.mem), map: parseMap(fields.map), steps };
}

export function parseCase(json: unknown): ParsedCase {
  // A newer version may have keys that this one does not know, so the version is the error to give.
  checkVersion(objectOf(json).v);
  const fields = objectOf(json, CASE_KEYS);
  const setup = parseSetup(fields);
  const hasExpect = fields.expect !== undefined && fields.expect !== null;
  return {
    setup,
    name: optionalText(fields.name, 'name'),
    expect: hasExpect ? within('expect', () => parseResult(setup, fields.expect)) : undefined,
    cpu: optionalText(fields.cpu, 'cpu'),
  };
}

function parseFault(json: unknown): RaisedFault | null {
  if (json === undefined || json === null) return null;
  const fields: Fields = typeof json === 'string' ? { name: json } : objectOf(json, ['name', 'error', 'address']);
  const vector = vectorNamed(optionalText(fields.name, 'name') ?? '');
  if (vector === undefined) throw new InputError(`${quote(fields.name)} is not an exception such as "#GP"`);
  const { error, address } = fields;
  return {
    vector,
    error: error === undefined || error === null ? undefined : Number(within('error', () => parseBits(error, 32))),
    address: address === undefined || address === null ? undefined : within('address', () => parseBits(address, 64)),
  };
}

const flipped = new BigUint64Array(1);
const flippedBytes = new Uint8Array(flipped.buffer);

/** The outcome in which `setup` ends with the registers of `after` and the bytes of `written`. */
export function outcomeFrom(setup: Setup, after: State, written: readonly MemoryRun[], fault: RaisedFault | null): Ran {
  const registers = new Map<number, bigint>();
  const before = setup.state;
  for (const slot of differingSlots(after, before)) registers.set(slot, after.slots[slot] ^ before.slots[slot]);
  const initial = initialMemoryOf(setup);
  const memory = new Map<Linear, bigint>();
  for (const { address, bytes } of written) {
    for (let cell = cellOf(address); cell < address + bytes.length; cell += 8) {
      flipped[0] = memory.get(cell) ?? 0n;
      const end = Math.min(cell + 8, address + bytes.length);
      for (let at = Math.max(cell, address); at < end; at++)
        flippedBytes[at - cell] = bytes[at - address] ^ initial(at);
      if (flipped[0] === 0n) memory.delete(cell);
      else memory.set(cell, flipped[0]);
    }
  }
  return { kind: 'ran', registers, memory, fault };
}

export function parseResult(setup: Setup, json: unknown): Outcome {
  const fields = objectOf(json, RESULT_KEYS);
  for (const kind of ['unsupported', 'crashed', 'hung'] as const) {
    const reason = optionalText(fields[kind], kind);
    if (reason !== undefined) return { kind, reason: shortReason(reason) };
  }
  const after = setup.state.clone();
  assignRegisters(after, fields.regs);
  const fault = within('fault', () => parseFault(fields.fault));
  return outcomeFrom(setup, after, parseMemory(fields.mem), fault);
}
