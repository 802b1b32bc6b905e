// The one binary layout of machine state. harness/records.h mirrors these offsets.

export const RAX = 0;
export const RCX = 1;
export const RDX = 2;
export const RBX = 3;
export const RSP = 4;
export const RBP = 5;
export const RSI = 6;
export const RDI = 7;

export const ES = 0;
export const CS = 1;
export const SS = 2;
export const DS = 3;
export const FS = 4;
export const GS = 5;

/** State is stored and compared in slots of eight bytes. The core is what every case carries in full. */
export const CORE_SLOTS = 20;
/** The core, then the x87's control, status and tag words and MXCSR. */
export const CONTROL_SLOTS = 22;
/** Those, then the x87's registers. */
export const X87_SLOTS = 38;
/** Those, then the YMM registers. */
export const USER_SLOTS = 102;
/** Those, then the segment and system registers: all that a case without AVX-512 has. */
export const STATE_SLOTS = 144;
/** Those, then AVX-512's registers in the order of XSAVE's components. */
export const ALL_SLOTS = 344;

/** Byte offsets. The general registers come first, in encoding order. */
export const Offset = {
  rip: 128,
  rflags: 136,
  fsBase: 144,
  gsBase: 152,
  fcw: 160,
  fsw: 162,
  ftw: 164,
  mxcsr: 168,
  st0: 176,
  ymm0: 304,
  segments: USER_SLOTS * 8,
  /** From here to the masks, it belongs to system-registers.ts. */
  system: USER_SLOTS * 8 + 6 * 16,
  k0: STATE_SLOTS * 8,
  zmm0High: STATE_SLOTS * 8 + 8 * 8,
  zmm16: STATE_SLOTS * 8 + 8 * 8 + 16 * 32,
} as const;

export const RIP_SLOT = Offset.rip / 8;
export const RFLAGS_SLOT = Offset.rflags / 8;
export const X87_CONTROL_SLOT = Offset.fcw / 8;

/** ST(i), relative to TOP: ten bytes in sixteen, as FXSAVE stores it. */
export const stOffset = (index: number): number => Offset.st0 + index * 16;
export const maskOffset = (index: number): number => Offset.k0 + index * 8;

/** Bits 255:0 (half 0) or bits 511:256 (half 1) of a vector register. The two need not lie side by side. */
export function vectorHalfOffset(register: number, half: number): number {
  if (register >= 16) return Offset.zmm16 + (register - 16) * 64 + half * 32;
  return (half === 0 ? Offset.ymm0 : Offset.zmm0High) + register * 32;
}

export const ymmOffset = (register: number): number => vectorHalfOffset(register, 0);
export const vectorByteOffset = (register: number, byte: number): number =>
  vectorHalfOffset(register, byte >> 5) + (byte & 31);
/** Whether a byte of the state belongs to a segment or system register. */
export const isSystemOffset = (offset: number): boolean => offset >= Offset.segments && offset < Offset.k0;

export const selectorOffset = (segment: number): number => Offset.segments + segment * 16;
/** Bits 55:40 of the descriptor, with the limit's four bits zero. */
export const attributesOffset = (segment: number): number => selectorOffset(segment) + 2;
/** In bytes, whatever the granularity. */
export const limitOffset = (segment: number): number => selectorOffset(segment) + 4;

/** Real and virtual-8086 modes ignore this field: their base is always the selector times 16. */
export function baseOffset(segment: number): number {
  if (segment === FS) return Offset.fsBase;
  return segment === GS ? Offset.gsBase : selectorOffset(segment) + 8;
}

const STATE_BYTES = ALL_SLOTS * 8;
let slab = new ArrayBuffer(0);
let slabUsed = 0;

/** A buffer of its own would cost a state more than all the rest of its short life. */
function takeFromSlab(): Uint8Array {
  if (slabUsed === slab.byteLength) {
    slab = new ArrayBuffer(STATE_BYTES * 8);
    slabUsed = 0;
  }
  slabUsed += STATE_BYTES;
  return new Uint8Array(slab, slabUsed - STATE_BYTES, STATE_BYTES);
}

/** Every register of a processor, with views of each width on the same bytes. */
export class State {
  readonly view: DataView;
  readonly words: Int32Array;
  readonly slots: BigUint64Array;
  private madeCore: Int32Array | undefined;
  private madeCommon: Int32Array | undefined;

  constructor(readonly bytes = takeFromSlab()) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, STATE_BYTES);
    this.words = new Int32Array(bytes.buffer, bytes.byteOffset, ALL_SLOTS * 2);
    this.slots = new BigUint64Array(bytes.buffer, bytes.byteOffset, ALL_SLOTS);
  }

  /** For a state that may be kept for long. One from a slab would keep the whole slab alive. */
  static lasting(): State {
    return new State(new Uint8Array(STATE_BYTES));
  }

  /** The words of the core, to copy at one stroke. Most states never need this view. */
  get core(): Int32Array {
    this.madeCore ??= this.words.subarray(0, CORE_SLOTS * 2);
    return this.madeCore;
  }

  /** The same for all the words before AVX-512's. */
  get common(): Int32Array {
    this.madeCommon ??= this.words.subarray(0, STATE_SLOTS * 2);
    return this.madeCommon;
  }

  /** Whether any register that AVX-512 added is not zero. */
  get holdsAvx512(): boolean {
    for (let word = STATE_SLOTS * 2; word < ALL_SLOTS * 2; word++) if (this.words[word] !== 0) return true;
    return false;
  }

  /** The low `size` bytes of a vector register. */
  getVector(register: number, size: number): bigint {
    const low = this.get(ymmOffset(register), Math.min(size, 32));
    return size > 32 ? (this.get(vectorHalfOffset(register, 1), size - 32) << 256n) | low : low;
  }

  setVector(register: number, size: number, value: bigint): void {
    this.set(ymmOffset(register), Math.min(size, 32), value);
    if (size > 32) this.set(vectorHalfOffset(register, 1), size - 32, value >> 256n);
  }

  /** Reads `size` bytes as a little-endian number. */
  get(offset: number, size: number): bigint {
    return readLittleEndian(this.view, offset, size);
  }

  set(offset: number, size: number, value: bigint): void {
    writeLittleEndian(this.view, offset, size, value);
  }

  clone(): State {
    const copy = new State();
    copy.bytes.set(this.bytes);
    return copy;
  }
}

/** In ascending order. */
export function differingSlots({ words: one }: State, { words: other }: State): number[] {
  const slots: number[] = [];
  for (let word = 0; word < ALL_SLOTS * 2; word += 2) {
    if (one[word] !== other[word] || one[word + 1] !== other[word + 1]) slots.push(word >> 1);
  }
  return slots;
}

export function readLittleEndian(view: DataView, offset: number, size: number): bigint {
  switch (size) {
    case 1:
      return fromWords(view.getUint8(offset), 0);
    case 2:
      return fromWords(view.getUint16(offset, true), 0);
    case 4:
      return fromWords(view.getInt32(offset, true), 0);
    case 8:
      return fromWords(view.getInt32(offset, true), view.getInt32(offset + 4, true));
    default: {
      const low = size > 8 ? 8 : size > 4 ? 4 : 2;
      const high = readLittleEndian(view, offset + low, size - low);
      return (high << BigInt(low * 8)) | readLittleEndian(view, offset, low);
    }
  }
}

/** Stores the low `size` bytes of `value`; a negative value is stored in two's complement. */
export function writeLittleEndian(view: DataView, offset: number, size: number, value: bigint): void {
  switch (size) {
    case 1:
      view.setUint8(offset, low32(value));
      break;
    case 2:
      view.setUint16(offset, low32(value), true);
      break;
    case 4:
      view.setInt32(offset, low32(value), true);
      break;
    case 8:
      view.setInt32(offset, low32(value), true);
      view.setInt32(offset + 4, high32(value), true);
      break;
    default: {
      const low = size > 8 ? 8 : size > 4 ? 4 : 2;
      writeLittleEndian(view, offset, low, value);
      writeLittleEndian(view, offset + low, size - low, value >> BigInt(low * 8));
    }
  }
}

// Going through a typed array is several times faster than Number() and BigInt().
const scratchSlot = new BigUint64Array(1);
const scratchWords = new Int32Array(scratchSlot.buffer);

/** Bits 31:0, as a signed number. */
export function low32(value: bigint): number {
  scratchSlot[0] = value;
  return scratchWords[0];
}

/** Bits 63:32, as a signed number. */
export function high32(value: bigint): number {
  scratchSlot[0] = value;
  return scratchWords[1];
}

export function fromWords(low: number, high: number): bigint {
  scratchWords[0] = low;
  scratchWords[1] = high;
  return scratchSlot[0];
}
