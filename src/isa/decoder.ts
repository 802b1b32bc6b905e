import type { CodeSize } from '../machine/modes.js';
import { FS, fromWords, RBP, RSP } from '../machine/state.js';
import { EVEX, EvexBit, EvexShift, INVERTED_BITS } from './evex.js';
import { nearestEvexForm, readDecorations, refusesDecorations } from './evex-rules.js';
import { type Form, type Operand, SUFFIX_MAP, type Width } from './form.js';
import {
  ADDRESSES_16,
  HIGH_BYTE,
  Instruction,
  MAX_LENGTH,
  MEMORY,
  NONE,
  Prefix,
  REX_B,
  REX_R,
  REX_W,
  REX_X,
  RIP_BASE,
  SEGMENT_PREFIXES,
} from './instruction.js';
import { evexOpcodeNumber, findForm, Key, opcodeHasModrm, opcodeNumber, sizeCode } from './opcode-index.js';
import { FORMS } from './table/index.js';

/** `invalid` must raise #UD. `unknown` is not in the table, which says nothing of what a processor does with it. */
export type Decoded = 'valid' | 'invalid' | 'unknown' | 'truncated' | 'too long';

/** The decoder asks only when an instruction depends on the answer. */
export interface Dialect {
  isIntel(): boolean;
}

export const AMD: Dialect = { isIntel: () => false };
export const INTEL: Dialect = { isIntel: () => true };

/** VPEXTRQ and VPINSRQ. Outside 64-bit mode, Intel ignores their VEX.W and AMD raises #UD. */
const LANE_MOVES_OF_64_BITS = [opcodeNumber(true, 3, 0x16), opcodeNumber(true, 3, 0x22)];

const segmentOfPrefix = new Int8Array(256).fill(NONE);
SEGMENT_PREFIXES.forEach((prefix, segment) => {
  segmentOfPrefix[prefix] = segment;
});

export class Decoder {
  /** Overwritten by each call of `decode`. */
  instruction = new Instruction(FORMS[0]);
  /** Whether the bytes that were there already call for #UD, even if the instruction is cut short or too long. */
  rejected = false;
  /** Whether processors may disagree on where the instruction ends, as they do for undefined opcodes. */
  lengthIsOpen = false;
  private bytes: Uint8Array = new Uint8Array(0);
  private at = 0;
  private end = 0;
  private long = true;
  /** The REX prefix in force, or 0. VEX's R, X, B and W go in its low bits. */
  private rex = 0;
  private vvvv = 0;
  /** The bytes after 62, with no field inverted. 0 without EVEX. */
  private evex = 0;
  private modrm = 0;
  private opcode = 0;
  private key = 0;
  private malformed = false;

  constructor(private readonly dialect: Dialect = AMD) {}

  /** Decodes the instruction at `start`. `allowVex` is false in real and virtual-8086 modes. */
  decode(bytes: Uint8Array, start: number, end: number, codeSize: CodeSize, allowVex = true): Decoded {
    const { instruction } = this;
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    this.long = codeSize === 64;
    this.malformed = false;
    this.evex = 0;
    this.readPrefixes(codeSize, Math.min(end, start + MAX_LENGTH));
    instruction.prefixLength = this.at - start;
    const form = this.readOpcode(codeSize, allowVex);
    if (form) this.readOperands(form);
    instruction.length = this.at - start;
    const badLock = form !== undefined && instruction.lock && !(form.lock && instruction.usesMemory);
    // UD0 and UD1 have a ModR/M byte only on some processors.
    this.lengthIsOpen =
      this.malformed || (form !== undefined && (form.invalid || (form.operation === 'ud' && form.hasModrm)));
    this.rejected = this.lengthIsOpen || badLock;
    if (this.at > end && end - start < MAX_LENGTH) return 'truncated';
    if (instruction.length > MAX_LENGTH) return 'too long';
    if (!form) return 'unknown';
    return this.malformed || form.invalid || badLock ? 'invalid' : 'valid';
  }

  /** Reading past the end is harmless: `decode` notices from the position. */
  private next(): number {
    const at = this.at++;
    return at < this.end ? this.bytes[at] : 0;
  }

  private nextSigned(size: number): number {
    let value = 0;
    for (let shift = 0; shift < size * 8; shift += 8) value |= this.next() << shift;
    return (value << (32 - size * 8)) >> (32 - size * 8);
  }

  private nextUnsigned(size: number): bigint {
    let low = 0;
    let high = 0;
    for (let byte = 0; byte < size; byte++) {
      if (byte < 4) low |= this.next() << (byte * 8);
      else high |= this.next() << (byte * 8 - 32);
    }
    return fromWords(low, high);
  }

  private readPrefixes(codeSize: CodeSize, end: number): void {
    const { instruction } = this;
    instruction.segmentOverride = NONE;
    instruction.lock = false;
    instruction.repeat = 0;
    instruction.addressSize = codeSize;
    instruction.hasSizePrefix = false;
    this.rex = 0;
    for (; this.at < end; this.at++) {
      const byte = this.bytes[this.at];
      if (this.long && byte >> 4 === 4) {
        this.rex = byte;
        continue;
      }
      const segment = segmentOfPrefix[byte];
      if (segment !== NONE) {
        // 64-bit mode treats the other four as padding: they do not even cancel an earlier FS or GS.
        if (!this.long || segment >= FS) instruction.segmentOverride = segment;
      } else if (byte === Prefix.operandSize) instruction.hasSizePrefix = true;
      else if (byte === Prefix.addressSize) instruction.addressSize = codeSize === 32 ? 16 : 32;
      else if (byte === Prefix.lock) instruction.lock = true;
      else if (byte === Prefix.rep || byte === Prefix.repne) instruction.repeat = byte;
      else return;
      // REX counts only directly before the opcode.
      this.rex = 0;
    }
  }

  private readOpcode(codeSize: CodeSize, allowVex: boolean): Form | undefined {
    const { instruction, long } = this;
    const first = this.next();
    if (first === EVEX && allowVex && this.startsEvex()) return this.readEvexOpcode();
    const looksLikeVex = (first & 0xfe) === 0xc4 && (long || (this.at < this.end && this.bytes[this.at] >= 0xc0));
    const isVex = looksLikeVex && (long || allowVex);
    // Where VEX is not allowed, a processor may still fetch what such a prefix asks for.
    if (looksLikeVex && !isVex) this.malformed = true;
    const number = isVex ? this.readVex(first) : this.readEscapes(first);
    if (number === NONE) return undefined;

    const w = (this.rex & REX_W) >> 3;
    const short = (codeSize === 16) !== instruction.hasSizePrefix;
    instruction.operandSize = long && w ? 64 : short ? 16 : 32;
    const stackSize = long && instruction.operandSize === 32 ? 64 : instruction.operandSize;
    this.modrm = opcodeHasModrm(number, long) ? this.next() : 0;
    const key =
      this.key |
      this.modrm |
      ((this.modrm >= 0xc0 ? 1 : 0) << Key.registerForm) |
      (sizeCode(instruction.operandSize) << Key.operandSize) |
      (sizeCode(instruction.addressSize) << Key.addressSize) |
      (w << Key.w) |
      (long ? (1 << Key.long) | (w << Key.wInLong) : 0) |
      ((this.rex & REX_B) << Key.rexB);
    const form = findForm(number, key | (sizeCode(stackSize) << Key.stackSize));
    if (!long && w && LANE_MOVES_OF_64_BITS.includes(number) && !this.dialect.isIntel()) this.malformed = true;
    if (form?.size === undefined) return form;
    const forced = form.size === 'f64' && long && stackSize === 16 && this.dialect.isIntel();
    instruction.operandSize = forced ? 64 : (stackSize as Width);
    return forced ? findForm(number, key | (sizeCode(64) << Key.stackSize)) : form;
  }

  private readEscapes(first: number): number {
    const { repeat, hasSizePrefix } = this.instruction;
    const prefix = repeat === Prefix.repne ? 3 : repeat === Prefix.rep ? 2 : hasSizePrefix ? 1 : 0;
    this.key = prefix << Key.prefix;
    this.vvvv = 0;
    let map = 0;
    this.opcode = first;
    if (first === 0x0f) {
      this.opcode = this.next();
      map = this.opcode === 0x38 ? 2 : this.opcode === 0x3a ? 3 : 1;
      if (map > 1) this.opcode = this.next();
      else if (this.opcode === 0x0f) return opcodeNumber(false, SUFFIX_MAP, this.peekSuffix());
    }
    return opcodeNumber(false, map, this.opcode);
  }

  /** The byte after ModR/M and its address. */
  private peekSuffix(): number {
    const start = this.at;
    this.modrm = this.next();
    if (this.modrm < 0xc0) this.readAddress(false);
    const suffix = this.next();
    // If it is missing, the position must go on showing that.
    if (this.at <= this.end) this.at = start;
    return suffix;
  }

  /** Outside 64-bit mode, 62 is also BOUND. Nothing has been given map 0. */
  private startsEvex(): boolean {
    const second = this.at < this.end ? this.bytes[this.at] : 0;
    return (second & EvexBit.map) !== 0 && (this.long || second >= 0xc0);
  }

  private readEvexOpcode(): Form | undefined {
    const { instruction, long } = this;
    const read = (this.next() | (this.next() << 8) | (this.next() << 16)) ^ INVERTED_BITS;
    const evex = long ? read : read & ~(EvexBit.b | EvexBit.highR);
    const hasWrongConstants = (evex & (EvexBit.alwaysClear | EvexBit.alwaysSet)) !== EvexBit.alwaysSet;
    this.malformed = this.rex !== 0 || instruction.hasSizePrefix || instruction.repeat !== 0 || hasWrongConstants;
    const w = evex & EvexBit.w ? 1 : 0;
    this.evex = evex;
    this.rex = ((evex >> 5) & 7) | (w ? REX_W : 0);
    this.vvvv = (evex & EvexBit.vvvv) >> EvexShift.vvvv;
    this.opcode = this.next();
    this.modrm = this.next();
    instruction.operandSize = long && w ? 64 : 32;
    if ((evex & EvexBit.map) > 3) return undefined;

    const number = evexOpcodeNumber(evex & EvexBit.map, this.opcode);
    const isRegisterForm = this.modrm >= 0xc0;
    // With rounding or SAE, the length's field is not a length.
    const length = isRegisterForm && evex & EvexBit.control ? 2 : (evex & EvexBit.length) >> EvexShift.length;
    const key =
      this.modrm |
      (Number(isRegisterForm) << Key.registerForm) |
      (((evex & EvexBit.prefix) >> EvexShift.prefix) << Key.prefix) |
      (w << Key.w) |
      (long ? (1 << Key.long) | (w << Key.wInLong) : 0) |
      (length << Key.l);
    const form = findForm(number, key);
    if (form === undefined || length === 3) this.malformed = true;
    return form ?? nearestEvexForm(number, key);
  }

  /** The fifth bit of a register's number, from one of EVEX's. */
  private highBit(bit: number): number {
    return this.long && this.evex & bit ? 16 : 0;
  }

  private readVex(first: number): number {
    this.malformed = this.rex !== 0 || this.instruction.hasSizePrefix || this.instruction.repeat !== 0;
    const second = this.next();
    const last = first === 0xc4 ? this.next() : second & 0x7f;
    const extensions = (~second >> 5) & (first === 0xc4 ? 7 : REX_R);
    const map = first === 0xc4 ? second & 0x1f : 1;
    this.rex = (this.long ? extensions : 0) | (last & 0x80 ? REX_W : 0);
    this.vvvv = (~last >> 3) & 15;
    this.key = ((last & 3) << Key.prefix) | (((last >> 2) & 1) << Key.l);
    this.opcode = this.next();
    return map >= 1 && map <= 3 ? opcodeNumber(true, map, this.opcode) : NONE;
  }

  private readOperands(form: Form): void {
    const { instruction } = this;
    const { operands } = form;
    instruction.form = form;
    instruction.clearAddress();
    instruction.clearDecorations();
    if (this.evex !== 0) {
      const inMemory = this.modrm < 0xc0;
      readDecorations(instruction, this.evex, inMemory);
      this.malformed ||= refusesDecorations(instruction, this.evex, inMemory, this.long);
    }
    if (form.prefix === 'F2' || form.prefix === 'F3') instruction.repeat = 0;
    const memory = form.memoryOperand >= 0 ? operands[form.memoryOperand] : undefined;
    if (memory?.location === 'rm' && this.modrm < 0xc0) this.readAddress(memory.vectorIndexWidth !== 0);
    let unusedVvvv = this.vvvv;
    for (let index = 0; index < operands.length; index++) {
      instruction.registers[index] = this.readOperand(operands[index], index);
      if (operands[index].location === 'vvvv') unusedVvvv = 0;
    }
    if (unusedVvvv !== 0) this.malformed = true;
    if (form.map === SUFFIX_MAP) this.at++;
    else if (form.set === 'avx512') this.extendRegisters(form);
  }

  /** Adds EVEX's fifth bit to vector registers. There are only eight masks, but r/m's spare bits are ignored. */
  private extendRegisters({ operands }: Form): void {
    const { registers } = this.instruction;
    for (let index = 0; index < operands.length; index++) {
      const { file, location } = operands[index];
      if (registers[index] < 0) continue;
      if (location === 'rm') {
        if (file === 'vector') registers[index] += this.highBit(EvexBit.x);
      } else {
        registers[index] += this.highBit(location === 'reg' ? EvexBit.highR : EvexBit.highV);
        if (file !== 'vector' && registers[index] >= (file === 'mask' ? 8 : 16)) this.malformed = true;
      }
      if (file !== 'vector') registers[index] &= file === 'mask' ? 7 : 15;
    }
  }

  private readOperand(operand: Operand, index: number): number {
    const { instruction, modrm } = this;
    switch (operand.location) {
      case 'reg':
        return operand.file === 'control'
          ? this.controlRegister(operand)
          : this.register(operand, (modrm >> 3) & 7, REX_R);
      case 'rm':
        return modrm < 0xc0 && operand.canBeMemory ? MEMORY : this.register(operand, modrm & 7, REX_B);
      case 'opcode':
        return this.register(operand, this.opcode & 7, REX_B);
      case 'vvvv':
        return this.vvvv & (this.long ? 15 : 7);
      case 'is4':
        return (this.next() >> 4) & (this.long ? 15 : 7);
      case 'fixed':
        return operand.fixedRegister;
      case 'moffs':
        instruction.immediates[index] = this.nextUnsigned(instruction.addressSize >> 3);
        return MEMORY;
      case 'one':
        instruction.immediates[index] = 1n;
        return NONE;
      default:
        instruction.immediates[index] = this.nextUnsigned(operand.width >> 3);
        return NONE;
    }
  }

  private register(operand: Operand, number: number, rexBit: number): number {
    if (operand.file === 'mmx' || operand.file === 'x87' || operand.file === 'segment') return number;
    if (operand.width === 8 && this.rex === 0 && number >= 4) return HIGH_BYTE + number - 4;
    return this.rex & rexBit ? number + 8 : number;
  }

  /** AMD reads LOCK with CR0 as CR8, for code that has no REX prefix. */
  private controlRegister(operand: Operand): number {
    const number = this.register(operand, (this.modrm >> 3) & 7, REX_R);
    if (number !== 0 || !this.instruction.lock || this.dialect.isIntel()) return number;
    this.instruction.lock = false;
    return 8;
  }

  private readAddress(hasVectorIndex: boolean): void {
    const { instruction } = this;
    const mod = this.modrm >> 6;
    const rm = this.modrm & 7;
    const wide = instruction.addressSize === 16 ? 2 : 4;
    let absolute: boolean;
    if (wide === 2) {
      [instruction.base, instruction.index] = ADDRESSES_16[rm];
      absolute = mod === 0 && rm === 6;
    } else {
      const base = rm === RSP ? this.readSib(hasVectorIndex) : rm;
      instruction.base = this.rex & REX_B ? base + 8 : base;
      absolute = mod === 0 && base === RBP;
    }
    if (absolute) instruction.base = this.long && rm === RBP ? RIP_BASE : NONE;
    if (hasVectorIndex && (wide === 2 || rm !== RSP)) this.malformed = true;
    instruction.displacementSize = absolute || mod === 2 ? wide : mod;
    instruction.displacement = this.nextSigned(instruction.displacementSize);
    if (this.evex !== 0 && instruction.displacementSize === 1)
      instruction.displacement *= instruction.displacementScale;
  }

  /** Returns the base field. */
  private readSib(hasVectorIndex: boolean): number {
    const sib = this.next();
    const index = ((sib >> 3) & 7) + (this.rex & REX_X ? 8 : 0);
    if (index !== RSP || hasVectorIndex) {
      this.instruction.index = hasVectorIndex ? index + this.highBit(EvexBit.highV) : index;
      this.instruction.scale = sib >> 6;
    }
    return sib & 7;
  }
}
