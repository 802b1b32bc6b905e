// What a planted bug sees of one instruction: its encoding, and the machine before and after it.

import { gprOffset, MEMORY, NONE, RIP_BASE } from '../../dist/isa/instruction.js';
import { toLinear } from '../../dist/machine/address.js';
import { baseOffset, FS, Offset, stOffset, ymmOffset } from '../../dist/machine/state.js';
import { NAMED_BITS, shiftOfMask } from '../../dist/machine/status-bits.js';
import { SystemOffset } from '../../dist/machine/system-registers.js';

const fieldOf = (word, mask) => (word & mask) >>> shiftOfMask(mask);

/** The registers at one moment. Bits and bit fields go by their names in the manual. */
class Registers {
  constructor(state) {
    this.state = state.clone();
  }

  gpr = (number, width = 64) => this.state.get(gprOffset(number), width / 8);
  ymm = (number) => this.state.get(ymmOffset(number), 32);
  st = (index) => this.state.get(stOffset(index), 10);
  system = (name) => this.state.get(SystemOffset[name], 8);
  flag = (name) => this.field('rflags', name);
  fcw = (name) => this.field('fcw', name);
  fsw = (name) => this.field('fsw', name);
  mxcsr = (name) => this.field('mxcsr', name);
  isEmpty = (index) => (this.tags & (1 << ((this.fsw('TOP') + index) & 7))) === 0;

  get tags() {
    return this.state.bytes[Offset.ftw];
  }

  get rip() {
    return this.state.get(Offset.rip, 8);
  }

  field(register, name) {
    return fieldOf(this.state.view.getUint32(Offset[register], true), NAMED_BITS[register][name]);
  }
}

export class Step {
  /** The exception that it raised. A bug may replace or clear it. */
  fault = undefined;

  /** Made once the instruction is decoded, and before it runs. */
  constructor(cpu, bytes, earlier) {
    this.cpu = cpu;
    this.bytes = bytes;
    this.earlier = earlier;
    this.previous = earlier.at(-1);
    this.instruction = cpu.instruction.clone();
    this.form = this.instruction.form;
    this.mnemonic = this.form.mnemonic;
    this.width = this.form.width;
    this.cpl = cpu.context.cpl;
    this.prefixes = [...bytes.subarray(0, this.instruction.prefixLength)];
    this.before = new Registers(cpu.state);
    if (this.instruction.usesMemory) this.locateOperand();
    /** The bits of each operand before the instruction. */
    this.operands = this.form.operands.map((_, index) => this.read(index));
    [this.a, this.b, this.c] = this.operands;
  }

  finish(fault) {
    this.fault = fault;
    this.after = new Registers(this.cpu.state);
    this.result = this.form.operands.length > 0 ? this.read(0) : undefined;
  }

  locateOperand() {
    const { base, length, addressSize, segment } = this.instruction;
    const ripAdvance = base === RIP_BASE ? BigInt(length) : 0n;
    this.offset = BigInt.asUintN(addressSize, this.cpu.effectiveAddress() + ripAdvance);
    const flat = this.cpu.context.codeSize === 64 && segment < FS;
    const wide = this.cpu.context.codeSize === 64 && !flat;
    const legacyBase = flat || wide ? 0n : BigInt(this.cpu.segmentation.baseOf(segment));
    const segmentBase = wide ? this.cpu.state.get(baseOffset(segment), 8) : legacyBase;
    this.address = toLinear(BigInt.asUintN(64, this.offset + segmentBase));
  }

  /** The REX prefix that takes effect, or 0. */
  get rex() {
    const last = this.prefixes.at(-1) ?? 0;
    return last >> 4 === 4 ? last : 0;
  }

  /** The bytes from the opcode or VEX prefix on. */
  get body() {
    return this.bytes.subarray(this.prefixes.length, this.instruction.length);
  }

  get usesMemory() {
    return this.instruction.usesMemory;
  }

  /** In bytes. */
  get memorySize() {
    return this.form.operands[this.form.memoryOperand].memoryWidth / 8;
  }

  register = (operand) => this.instruction.registers[operand];
  isMemory = (operand) => this.register(operand) === MEMORY;
  isImmediate = (operand) => this.register(operand) === NONE;
  isSame = (one, other) => this.register(one) >= 0 && this.register(one) === this.register(other);
  signed = (operand) => BigInt.asIntN(this.widthOf(operand), this.operands[operand]);

  widthOf(operand) {
    const { width, memoryWidth } = this.form.operands[operand];
    return this.isMemory(operand) ? memoryWidth : width;
  }

  /** Memory as it is now, or 0 where it is not mapped. */
  peek(address, size) {
    const { memory } = this.cpu;
    const mapped = memory.pageAt(address) && memory.pageAt(address + size - 1);
    return mapped ? memory.read(address, size) : 0n;
  }

  /** Where a register operand now lies in the state, if it is one that holds data. */
  offsetOf(operand) {
    const number = this.register(operand);
    const { file } = this.form.operands[operand];
    const top = fieldOf(this.cpu.state.view.getUint16(Offset.fsw, true), NAMED_BITS.fsw.TOP);
    if (file === 'gpr') return gprOffset(number);
    if (file === 'vector') return ymmOffset(number);
    if (file === 'mmx') return stOffset((number - top) & 7);
    return file === 'x87' ? stOffset(number) : undefined;
  }

  read(operand) {
    const size = this.widthOf(operand) / 8;
    if (this.isImmediate(operand)) return this.instruction.immediates[operand];
    if (this.isMemory(operand)) return size > 0 && size <= 32 ? this.peek(this.address, size) : 0n;
    const offset = this.offsetOf(operand);
    return offset === undefined ? 0n : this.cpu.state.get(offset, size);
  }
}
