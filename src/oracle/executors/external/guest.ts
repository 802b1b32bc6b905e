import { hex, hexBytes } from '../../../case/canonical.js';
import { parseCase } from '../../../case/parse.js';
import { codeAddressOf, DEFAULT_STEPS, extraRegionsOf, type Setup } from '../../../case/setup.js';
import type { Case, Fault, Result } from '../../../case/types.js';
import { fromLinear, isCanonical } from '../../../machine/address.js';
import { faultName, PageFaultBit } from '../../../machine/faults.js';
import { Access, type ModeName } from '../../../machine/modes.js';
import { REGISTERS } from '../../../machine/registers.js';
import { Offset } from '../../../machine/state.js';
import { Cr0 } from '../../../machine/system-registers.js';
import { NOP } from '../../idle.js';
import { GuestMemory, type GuestRegion } from './guest-memory.js';

const REAL_MODE_MEMORY = { address: 0, size: 0x11_0000, access: Access.read | Access.write | Access.execute };
const PAGE = 0x1000n;

type Use = 'read' | 'write' | 'execute';

/** JSON.parse makes an object that is quick to copy, where adding keys one by one would make a hash table. */
const BLANK = JSON.parse(JSON.stringify(Object.fromEntries(REGISTERS.map(({ name }) => [name, null]))));

function registersOf({ state }: Setup): Record<string, bigint> {
  const regs = { ...BLANK };
  const end = state.holdsAvx512 ? state.bytes.length : Offset.k0;
  for (const { name, offset, size } of REGISTERS) regs[name] = offset < end ? state.get(offset, size) : 0n;
  return regs;
}

function memoryOf(setup: Setup, isMachine: boolean): GuestMemory {
  const { mode, state, code, memory, map } = setup;
  if (isMachine) return new GuestMemory(map, memory);
  const tables = mode.regions.flatMap(({ address, contents }) => (contents ? [{ address, bytes: contents }] : []));
  const regions = mode.paged ? [...mode.regions, ...extraRegionsOf(setup)] : [REAL_MODE_MEMORY];
  return new GuestMemory(regions, [...tables, ...memory, { address: codeAddressOf(mode, state), bytes: code }]);
}

/** JavaScript checks no types, and would fail somewhere inside with a message that does not help. */
function requireAccess(address: unknown, size: unknown): void {
  if (typeof address !== 'bigint') throw new TypeError(`an address must be a bigint, not a ${typeof address}`);
  if (!Number.isInteger(size))
    throw new TypeError(`a size must be a whole number of bytes, not the ${typeof size} ${size}`);
}

function sizeOf(bytes: unknown): number {
  if (bytes instanceof Uint8Array || Array.isArray(bytes)) return bytes.length;
  throw new TypeError(`the bytes to store must be a Uint8Array, not a ${typeof bytes}`);
}

/** A case with all its defaults filled in. An emulator works on it, and `result` then says what has changed. */
export class Guest {
  readonly mode: ModeName;
  /** Every register, by its canonical name. Leave alone those that the emulator does not have. */
  readonly regs: Record<string, bigint>;
  /** The code is already in memory, at this linear address. */
  readonly codeAddress: bigint;
  readonly codeLength: number;
  fault: Fault | null = null;
  /** Set this to a reason to skip the case. */
  unsupported: string | undefined;
  private readonly before: Record<string, bigint>;
  private readonly memory: GuestMemory;
  private readonly isPaged: boolean;
  private stepsLeft: number;

  constructor(testCase: Case) {
    // A machine's image has no code of its own.
    const isMachine = testCase.code === '';
    const { setup } = parseCase(isMachine ? { ...testCase, code: NOP } : testCase);
    this.before = registersOf(setup);
    this.regs = { ...this.before };
    this.mode = setup.mode.name;
    this.codeAddress = fromLinear(codeAddressOf(setup.mode, setup.state));
    this.codeLength = isMachine ? 0 : setup.code.length;
    this.memory = memoryOf(setup, isMachine);
    this.isPaged = setup.mode.paged && !isMachine;
    this.stepsLeft = setup.steps || DEFAULT_STEPS;
  }

  /** In address order, and none overlaps another. Any other address is unmapped. */
  get regions(): GuestRegion[] {
    return this.memory.regions;
  }

  /** Ask before each instruction, with its linear address. After too many, the case counts as hung. */
  goesOn(address: bigint): boolean {
    const offset = address - this.codeAddress;
    return !this.fault && !this.unsupported && offset >= 0n && offset < this.codeLength && --this.stepsLeft >= 0;
  }

  /** Ends the case with an exception such as `'#GP'` or 13, unless it has one. */
  raise(exception: string | number, error?: number, address?: bigint): void {
    const name = typeof exception === 'number' ? faultName(exception) : exception;
    this.fault ??= {
      name,
      ...(error !== undefined && { error }),
      ...(address !== undefined && { address: hex(address) }),
    };
  }

  /** Whether the map allows an access. If not, the case gets the #PF or #GP that is due. */
  check(address: bigint, size: number, use: Use): boolean {
    requireAccess(address, size);
    if (!this.isPaged || size === 0) return true;
    const end = address + BigInt(size);
    if (!isCanonical(address) || !isCanonical(end - 1n)) {
      this.raise('#GP', 0);
      return false;
    }
    for (let at = address; at < end; at += PAGE - (at % PAGE)) {
      if (!this.checkPage(BigInt.asUintN(64, at), use)) return false;
    }
    return true;
  }

  /** These two never fault. An emulator with its own memory loads it with `peek`, and hands it all back with `poke`. */
  peek(address: bigint, size: number): Buffer {
    requireAccess(address, size);
    return this.memory.peek(address, size);
  }

  poke(address: bigint, bytes: Uint8Array): void {
    requireAccess(address, sizeOf(bytes));
    this.memory.poke(address, bytes);
  }

  /** An instruction's accesses. One that faults moves no byte, and returns undefined or false. */
  read(address: bigint, size: number): Buffer | undefined {
    return this.check(address, size, 'read') ? this.peek(address, size) : undefined;
  }

  fetch(address: bigint, size: number): Buffer | undefined {
    return this.check(address, size, 'execute') ? this.peek(address, size) : undefined;
  }

  write(address: bigint, bytes: Uint8Array): boolean {
    const isAllowed = this.check(address, sizeOf(bytes), 'write');
    if (isAllowed) this.poke(address, bytes);
    return isAllowed;
  }

  result(): Result {
    if (this.unsupported) return { unsupported: this.unsupported };
    if (this.stepsLeft < 0) return { hung: 'still running at the step limit' };
    const changed = Object.keys(this.regs).filter((name) => this.regs[name] !== this.before[name]);
    const signedHex = (value: bigint): string => (value < 0n ? `-${hex(-value)}` : hex(value));
    return {
      regs: Object.fromEntries(changed.map((name) => [name, signedHex(BigInt(this.regs[name]))])),
      mem: Object.fromEntries(this.memory.changes().map(([address, bytes]) => [hex(address), hexBytes(bytes)])),
      fault: this.fault,
    };
  }

  private checkPage(address: bigint, use: Use): boolean {
    const isUser = this.mode === 'v86' || (BigInt(this.regs.cs) & 3n) === 3n;
    const access = this.memory.accessAt(address);
    const isReachable = access !== 0 && !(isUser && access & Access.supervisor);
    const writesAnywhere = use === 'write' && !isUser && !(Number(this.regs.cr0) & Cr0.WP);
    if (isReachable && (access & Access[use] || writesAnywhere)) return true;
    const kind = { read: 0, write: PageFaultBit.write, execute: PageFaultBit.fetch }[use];
    this.raise('#PF', (access ? PageFaultBit.present : 0) | (isUser ? PageFaultBit.user : 0) | kind, address);
    return false;
  }
}
