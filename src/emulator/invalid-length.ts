// How long a processor may take an instruction to be, where the manuals do not define its length.
import type { Linear } from '../machine/address.js';
import { Access } from '../machine/modes.js';
import { low32, RBP, RSP } from '../machine/state.js';
import type { Cpu } from './cpu.js';

/** ModR/M, SIB and a displacement. */
const LONGEST_ADDRESS = 6;
const LONGEST_VEX = 3 + 1 + LONGEST_ADDRESS + 1;

/** Opcodes that an extension has made its prefix, with the most that the prefix, an opcode and operands then take. */
const LONGEST_AS_PREFIX = new Map([
  [0x62, 4 + 1 + LONGEST_ADDRESS + 1], // EVEX
  [0x8f, 3 + 1 + LONGEST_ADDRESS + 4], // XOP
  [0xd5, 2 + 1 + LONGEST_ADDRESS + 4], // APX
]);

/** Zero beyond what can be fetched, as for the decoder. */
function byteAt({ paging, memory }: Cpu, address: Linear): number {
  return paging.allows(memory.pageAt(address), Access.execute) ? low32(memory.read(address, 1)) : 0;
}

/** A processor that refuses a VEX prefix may measure it as the LES or LDS that it once was. */
function lengthAsFarLoad(modrm: number): number {
  const mod = modrm >> 6;
  const rm = modrm & 7;
  if (mod === 3) return 2;
  const sib = rm === RSP ? 1 : 0;
  if (mod === 1) return 3 + sib;
  return mod === 2 || rm === RSP || rm === RBP ? 6 + sib : 2;
}

/** The most bytes that any known reading gives to the invalid instruction at `address`. */
export function longestReading(cpu: Cpu, address: Linear): number {
  const { prefixLength, length } = cpu.instruction;
  const opcode = byteAt(cpu, address + prefixLength);
  let body = LONGEST_AS_PREFIX.get(opcode) ?? 0;
  if (opcode === 0xc4 || opcode === 0xc5) {
    body = cpu.context.paragraphs ? LONGEST_VEX : lengthAsFarLoad(byteAt(cpu, address + prefixLength + 1));
  }
  return Math.max(length, prefixLength + body);
}
