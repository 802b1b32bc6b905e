import { Decoder } from '../isa/decoder.js';
import { gprOffset, type Instruction, MEMORY, NONE, RIP_BASE } from '../isa/instruction.js';
import type { Linear } from '../machine/address.js';
import { Access, LONG64 } from '../machine/modes.js';
import type { Reach } from '../machine/reach.js';
import { CORE_SLOTS, fromWords, low32, RIP_SLOT, State, vectorHalfOffset, ymmOffset } from '../machine/state.js';
import { AppliedRules } from './applied-rules.js';
import { BIG, signed, truncate, wrap64 } from './bits.js';
import { Bus } from './bus.js';
import { Choices } from './choices.js';
import { Context } from './context.js';
import { DecodeCache } from './decode-cache.js';
import { Flags } from './flags.js';
import type { Environment } from './float/index.js';
import type { Route } from './grounds.js';
import { PrefetchQueue } from './legacy/prefetch-queue.js';
import { Memory } from './memory.js';
import { Paging } from './paging.js';
import { Segmentation } from './segmentation.js';
import { UndefinedMarks } from './undefined-marks.js';
import { X87Pointers } from './x87/pointers.js';

const CACHE_LINE = 64;

/** What an instruction sees: the registers, the memory and its own operands. */
export class Cpu implements Reach {
  readonly state = new State();
  readonly rules = new AppliedRules();
  readonly choices = new Choices(this.rules);
  readonly marks = new UndefinedMarks(this.rules);
  readonly context = new Context(this.state);
  readonly flags = new Flags(this.state, this.choices, this.rules);
  readonly segmentation = new Segmentation(this.state, this.context, this.choices);
  readonly paging = new Paging(new Memory(LONG64), this.context, this.marks, this.choices);
  readonly bus = new Bus(this.segmentation, this.paging, this.context, this.flags, this.choices);
  readonly decoder = new Decoder(this.choices.dialect);
  readonly decodeCache = new DecodeCache(this.decoder, this.context);
  readonly x87Pointers = new X87Pointers();
  readonly prefetchQueue = new PrefetchQueue();

  /** How many slots may have changed. An instruction's set raises it; one that reaches further calls `reach`. */
  slotsReached = CORE_SLOTS;
  /** Besides those, the YMM registers that `reachVector` has been told of. */
  vectorsReached = 0;
  /** Whether the case uses AVX-512. Otherwise those registers are zero, and stay so. */
  reachesAvx512 = false;
  zmmsReached = 0;
  /** Whether XCR0 has AVX-512's components: for a case that gives one of those registers a value. */
  savesAvx512 = false;
  /** Whether #DB follows this instruction. MOV SS clears it. */
  singleStepping = false;
  /** Why this case must not run on a real processor, if it must not. */
  hazard: string | undefined;
  onRoute: ((route: Route) => void) | undefined;
  /** Told of the address of each descriptor's accessed bit that is about to be set. */
  onAccessedBit: ((address: Linear) => void) | undefined;
  /** Told of the environment in which an instruction is about to compute with floats. */
  onFloats: ((env: Environment) => void) | undefined;

  private readonly committed = new Int32Array(CORE_SLOTS * 2);
  private committedUndefinedFlags = 0;

  /** The one that is running. Each fetch may put another object here. */
  get instruction(): Instruction {
    return this.decoder.instruction;
  }

  get memory(): Memory {
    return this.paging.memory;
  }

  /** While an instruction runs, the address of the next. */
  get rip(): bigint {
    return this.state.slots[RIP_SLOT];
  }

  set rip(value: bigint) {
    this.state.slots[RIP_SLOT] = value;
  }

  /** The address of the instruction that is running. */
  get instructionRip(): bigint {
    return fromWords(this.committed[RIP_SLOT * 2], this.committed[RIP_SLOT * 2 + 1]);
  }

  reach(slots: number): void {
    if (slots > this.slotsReached) this.slotsReached = slots;
  }

  /** Returns where a YMM register that is about to be written lies in the state. */
  reachVector(register: number): number {
    if (register < 16) this.vectorsReached |= 1 << register;
    else this.zmmsReached |= 1 << register;
    return ymmOffset(register);
  }

  /** The same for bits 511:256. */
  reachUpperHalf(register: number): number {
    this.zmmsReached |= 1 << register;
    return vectorHalfOffset(register, 1);
  }

  /** Before each instruction: notes the state that a fault returns to. */
  checkpoint(): void {
    this.committed.set(this.state.core);
    this.committedUndefinedFlags = this.flags.undefinedBits;
  }

  /** Keeps the general registers and flags as they are now, even if this instruction goes on to fault. */
  commit(): void {
    const next = this.rip;
    this.rip = this.instructionRip;
    this.checkpoint();
    this.rip = next;
  }

  /** Puts back the core registers. Everything else, memory included, stays as the instruction left it. */
  rollBack(): void {
    this.state.words.set(this.committed);
    this.flags.undefinedBits = this.committedUndefinedFlags;
  }

  register(number: number, width: number): bigint {
    const { state } = this;
    if (width === 64) return state.slots[number];
    if (width === 8) return BIG[state.bytes[gprOffset(number)]];
    return fromWords(width === 32 ? state.words[number * 2] : state.words[number * 2] & 0xffff, 0);
  }

  /** Truncates the value. A 32-bit write clears the upper half, and narrower ones keep the rest. */
  setRegister(number: number, width: number, value: bigint): void {
    const { state } = this;
    if (width === 8) state.bytes[gprOffset(number)] = low32(value);
    else if (width === 16) state.view.setUint16(number * 8, low32(value), true);
    else state.slots[number] = value;
    if (width === 32) state.words[number * 2 + 1] = 0;
  }

  /** The offset of the memory operand within its segment. */
  effectiveAddress(): bigint {
    const { base, index, scale, displacement, addressSize, form, immediates } = this.instruction;
    const { slots } = this.state;
    const operand = form.operands[form.memoryOperand];
    if (operand.location === 'moffs') return immediates[form.memoryOperand];
    let address = fromWords(displacement, displacement >> 31);
    if (base !== NONE) address = wrap64(address + slots[base === RIP_BASE ? RIP_SLOT : base]);
    if (index !== NONE && operand.vectorIndexWidth === 0) address = wrap64(address + slots[index] * BIG[1 << scale]);
    return truncate(address, addressSize);
  }

  /** Checks an access of `size` bytes at `offset` in the operand's segment, and returns its linear address. */
  checkOperandAt(offset: bigint, size: number, access: number, alignment?: number): Linear {
    const { instruction } = this;
    const address = this.bus.check(instruction.segment, offset, size, access, alignment);
    const isSplit = (address & (CACHE_LINE - 1)) + size > CACHE_LINE;
    if (isSplit && (instruction.lock || instruction.form.lock === 'always'))
      this.hazard = 'a locked access across cache lines';
    return address;
  }

  checkOperand(size: number, access: number, alignment?: number): Linear {
    return this.checkOperandAt(this.effectiveAddress(), size, access, alignment);
  }

  isMemory(operand: number): boolean {
    return this.instruction.registers[operand] === MEMORY;
  }

  /** In bits. */
  widthOf(operand: number): number {
    const { width, memoryWidth } = this.instruction.form.operands[operand];
    return this.isMemory(operand) ? memoryWidth : width;
  }

  /** A general register, memory or an immediate, zero-extended. */
  read(operand: number, access: number = Access.read): bigint {
    const { instruction } = this;
    const register = instruction.registers[operand];
    if (register === NONE) return instruction.immediates[operand];
    const { width, memoryWidth } = instruction.form.operands[operand];
    if (register !== MEMORY) return this.register(register, width);
    if (!this.choices.chip.checksLimits)
      return this.bus.loadWrapping(instruction.segment, this.effectiveAddress(), memoryWidth >> 3, access);
    return this.memory.read(this.checkOperand(memoryWidth >> 3, access), memoryWidth >> 3);
  }

  /** Reads an operand that will be written back, and so faults as a write. */
  readToModify(operand: number): bigint {
    return this.read(operand, Access.read | Access.write);
  }

  /** The operand sign-extended, and so perhaps negative. */
  readSigned(operand: number): bigint {
    return signed(this.read(operand), this.widthOf(operand));
  }

  /** The operand at the instruction's operand size: a narrower immediate is sign-extended. */
  readSource(operand: number): bigint {
    const { form } = this.instruction;
    return form.operands[operand].width >= form.width
      ? this.read(operand)
      : truncate(this.readSigned(operand), form.width);
  }

  /** An 8-bit immediate. */
  imm8(operand: number): number {
    return low32(this.instruction.immediates[operand]);
  }

  /** Truncates the value to the operand. */
  write(operand: number, value: bigint): void {
    const register = this.instruction.registers[operand];
    const { width, memoryWidth } = this.instruction.form.operands[operand];
    if (register !== MEMORY) this.setRegister(register, width, value);
    else if (!this.choices.chip.checksLimits)
      this.bus.storeWrapping(this.instruction.segment, this.effectiveAddress(), memoryWidth >> 3, value);
    else this.memory.write(this.checkOperand(memoryWidth >> 3, Access.write), memoryWidth >> 3, value);
  }
}
