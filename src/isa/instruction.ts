import { DS, RBP, RSP, SS } from '../machine/state.js';
import type { Form, Width } from './form.js';

export const NONE = -1;
/** In `registers`: this operand is in memory. */
export const MEMORY = -2;
/** In `registers`: AH, CH, DH and BH are this plus the number of RAX, RCX, RDX and RBX. */
export const HIGH_BYTE = 32;
/** Where a general register, or one of the four high bytes, lies in the state. */
export const gprOffset = (register: number): number =>
  register >= HIGH_BYTE ? (register - HIGH_BYTE) * 8 + 1 : register * 8;
/** In `base`: relative to the next instruction. */
export const RIP_BASE = 16;
export const MAX_LENGTH = 15;

export const REX_W = 8;
export const REX_R = 4;
export const REX_X = 2;
export const REX_B = 1;

export const Prefix = { lock: 0xf0, repne: 0xf2, rep: 0xf3, operandSize: 0x66, addressSize: 0x67 } as const;
/** In the order ES, CS, SS, DS, FS, GS. */
export const SEGMENT_PREFIXES: readonly number[] = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];

/** One instruction: what the decoder fills in and the encoder reads. It is reused, to save allocation. */
export class Instruction {
  form: Form;
  /** For each operand: its register number, MEMORY, or NONE for an immediate. */
  readonly registers = new Int8Array(4);
  /** For each operand that is an immediate or a branch displacement: its bits as encoded, not extended. */
  readonly immediates = new BigUint64Array(4);

  addressSize: Width = 64;
  base = NONE;
  /** A vector register for the gathers. */
  index = NONE;
  /** The index is shifted left by this. */
  scale = 0;
  /** Sign-extended. For a `moffs` operand, see its entry in `immediates`. */
  displacement = 0;
  /** How many bytes encode the displacement. The encoder uses more where it must. */
  displacementSize = 0;

  /** The override that takes effect, or NONE. */
  segmentOverride = NONE;
  lock = false;
  /** 0, Prefix.rep or Prefix.repne: the last one that is not a mandatory prefix. */
  repeat = 0;

  /** EVEX's mask register, or 0 for none. */
  mask = 0;
  /** Lanes that the mask leaves out become zero, rather than staying as they were. */
  zeroing = false;
  /** One element in memory stands for every lane. */
  broadcast = false;
  /** An embedded rounding mode, `SAE`, or NONE. Any but NONE suppresses float exceptions. */
  rounding = NONE;

  /** Two bytes for the encoder to put after the instruction, or NONE. */
  trailer = NONE;

  // The decoder alone sets the rest.
  length = 0;
  /** Bytes before the opcode or VEX prefix, REX included. */
  prefixLength = 0;
  /** Whether 66 is among them, whatever it means there. */
  hasSizePrefix = false;
  /** What 66, REX.W and the mode select, even where the form does not depend on it. */
  operandSize: Width = 32;

  constructor(form: Form) {
    this.form = form;
  }

  /** The segment of the memory operand. */
  get segment(): number {
    if (this.segmentOverride !== NONE) return this.segmentOverride;
    return this.base === RSP || this.base === RBP ? SS : DS;
  }

  get usesMemory(): boolean {
    const { memoryOperand } = this.form;
    return memoryOperand >= 0 && this.registers[memoryOperand] === MEMORY;
  }

  clearAddress(): void {
    this.base = NONE;
    this.index = NONE;
    this.scale = 0;
    this.displacement = 0;
    this.displacementSize = 0;
  }

  /** What an 8-bit displacement is multiplied by. */
  get displacementScale(): number {
    const { evex } = this.form;
    if (evex === undefined) return 1;
    return (this.broadcast && evex.broadcastSize) || evex.displacementScale;
  }

  clearDecorations(): void {
    this.mask = 0;
    this.zeroing = false;
    this.broadcast = false;
    this.rounding = NONE;
  }

  clone(): Instruction {
    return new Instruction(this.form).copyFrom(this);
  }

  copyFrom(other: Instruction): this {
    this.form = other.form;
    this.registers.set(other.registers);
    this.immediates.set(other.immediates);
    this.takeAddress(other);
    this.lock = other.lock;
    this.repeat = other.repeat;
    this.mask = other.mask;
    this.zeroing = other.zeroing;
    this.broadcast = other.broadcast;
    this.rounding = other.rounding;
    this.trailer = other.trailer;
    this.length = other.length;
    this.prefixLength = other.prefixLength;
    this.hasSizePrefix = other.hasSizePrefix;
    this.operandSize = other.operandSize;
    return this;
  }

  takeAddress(other: Instruction): void {
    this.addressSize = other.addressSize;
    this.base = other.base;
    this.index = other.index;
    this.scale = other.scale;
    this.displacement = other.displacement;
    this.displacementSize = other.displacementSize;
    this.segmentOverride = other.segmentOverride;
  }
}

/** Base and index for each r/m value of 16-bit addressing. */
export const ADDRESSES_16: readonly (readonly [base: number, index: number])[] = [
  [3, 6],
  [3, 7],
  [5, 6],
  [5, 7],
  [6, NONE],
  [7, NONE],
  [5, NONE],
  [3, NONE],
];

/** Whether the instruction has a memory operand, or reaches memory other than the stack through a register. */
export const hasAddress = ({ usesMemory, form }: Instruction): boolean =>
  usesMemory || form.implicit.memory === 'string' || form.implicit.memory === 'other';

/** A string instruction's destination is in ES, whatever the prefixes say. */
export const heedsSegmentPrefix = (instruction: Instruction): boolean =>
  instruction.form.implicit.memory === 'string'
    ? instruction.form.implicit.reads.includes('rsi')
    : hasAddress(instruction);

/** LOOP has no address, but the address size picks its count register. */
export const usesAddressSize = (instruction: Instruction): boolean =>
  hasAddress(instruction) || instruction.form.family === 'loop';
