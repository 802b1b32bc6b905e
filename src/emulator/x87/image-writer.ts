// One routine lays out each image, both for a store that completes and for one that a fault cuts short.
import type { Linear } from '../../machine/address.js';
import { Access } from '../../machine/modes.js';
import { BIG } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { Exception } from '../exceptions.js';
import type { RuleName } from '../rules/index.js';
import { probe } from './wide-access.js';

/** Offsets count from the start of the memory operand. */
export interface ImageWriter {
  write(offset: number, size: number, value: bigint): void;
  writeBytes(offset: number, source: Uint8Array, size: number): void;
  leaveUndefined(rule: RuleName, offset: number, bits: bigint): void;
}

export class WholeImage implements ImageWriter {
  constructor(
    private readonly cpu: Cpu,
    private readonly address: Linear,
  ) {}

  write(offset: number, size: number, value: bigint): void {
    this.cpu.memory.write(this.address + offset, size, value);
  }

  writeBytes(offset: number, source: Uint8Array, size: number): void {
    this.cpu.memory.writeBytes(this.address + offset, source, size);
  }

  leaveUndefined(rule: RuleName, offset: number, bits: bigint): void {
    this.cpu.marks.memory(rule, this.address + offset, bits);
  }
}

/** Stores nothing, but allows each byte that can be written to have been. */
export class TornImage implements ImageWriter {
  constructor(private readonly cpu: Cpu) {}

  write(offset: number, size: number, value: bigint): void {
    for (let byte = 0; byte < size; byte++) this.writeByte(offset + byte, (value >> BIG[byte * 8]) & 0xffn);
  }

  writeBytes(offset: number, source: Uint8Array, size: number): void {
    for (let byte = 0; byte < size; byte++) this.writeByte(offset + byte, BIG[source[byte]]);
  }

  leaveUndefined(rule: RuleName, offset: number, bits: bigint): void {
    for (let at = offset, rest = bits; rest !== 0n; at++, rest >>= 8n) {
      const address = this.writableAt(at);
      if (address !== undefined) this.cpu.marks.memory(rule, address, rest & 0xffn);
    }
  }

  private writeByte(offset: number, value: bigint): void {
    const { marks, memory } = this.cpu;
    const address = this.writableAt(offset);
    if (address !== undefined) marks.oldOrNew('partial-store', address, memory.read(address, 1) ^ value);
  }

  private writableAt(offset: number): Linear | undefined {
    const address = probe(this.cpu, offset, offset + 1, Access.write);
    return address instanceof Exception ? undefined : address;
  }
}
