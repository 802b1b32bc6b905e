// The baseline: valid, plain encodings with uniform registers, immediates, values, status flags and rounding modes.
// So that its cases run at all, it is granted memory operands that point at mapped memory, and masked exceptions.

import { codeAddressOf } from '../../dist/case/setup.js';
import { Random } from '../../dist/generators/random.js';
import { encode } from '../../dist/isa/encoder.js';
import { Instruction, MEMORY, NONE } from '../../dist/isa/instruction.js';
import { DATA_ADDRESS } from '../../dist/machine/modes.js';
import { Offset, RBX, RDI, RSI, RSP, stOffset, ymmOffset } from '../../dist/machine/state.js';
import { DF, STATUS_FLAGS } from '../../dist/machine/status-bits.js';

const WRITABLE_BYTES = 0x2000;
const OPERAND_BYTES = 32;
/** A branch back by fewer bytes than this might never end. */
const LONGEST_CODE = 48n;

export class UniformGenerator {
  random = new Random();

  constructor(mode, forms, length) {
    this.mode = mode;
    this.forms = forms.filter((form) => !form.invalid);
    this.length = length;
    this.registerCount = mode.codeSize === 64 ? 16 : 8;
  }

  generate(seed, index, batch) {
    const random = this.random.start(seed, index);
    const forms = Array.from({ length: this.length }, () => random.pick(this.forms));
    const setup = { mode: this.mode, state: this.uniformState(), memory: [], map: [], steps: 0 };
    for (const pointer of [RSP, RSI, RDI]) setup.state.slots[pointer] = this.pointInto(setup, 8);
    const code = Buffer.concat(forms.map((form) => encode(this.uniformInstruction(form, setup), this.mode.codeSize)));
    batch.add({ ...setup, code }, 0, forms[0].id);
  }

  uniformState() {
    const { random } = this;
    const state = this.mode.defaults.clone();
    const randomize = (offset, mask) => {
      state.words[offset >> 2] = (state.words[offset >> 2] & ~mask) | (random.word() & mask);
    };
    for (let number = 0; number < this.registerCount; number++) {
      state.slots[number] = random.bits(this.mode.codeSize === 64 ? 64 : 32);
      random.fill(state.bytes, ymmOffset(number), 32);
    }
    for (let index = 0; index < 8; index++) random.fill(state.bytes, stOffset(index), 10);
    randomize(Offset.rflags, STATUS_FLAGS | DF);
    // Precision and rounding in FCW; TOP and the condition codes in FSW.
    randomize(Offset.fcw, 0x7f00_0f00);
    randomize(Offset.ftw, 0xff);
    // Rounding, DAZ and FTZ.
    randomize(Offset.mxcsr, 0xe040);
    return state;
  }

  /** An offset in writable memory, at which the case gets uniform bytes. */
  pointInto(setup, alignment) {
    const { mode, random } = this;
    const offset = random.below(WRITABLE_BYTES - OPERAND_BYTES) & -alignment;
    const data = codeAddressOf(mode, mode.defaults) * 2;
    const bytes = new Uint8Array(OPERAND_BYTES);
    random.fill(bytes, 0, OPERAND_BYTES);
    setup.memory.push({ address: data + offset, bytes });
    return BigInt((mode.codeSize === 16 ? 0 : DATA_ADDRESS) + offset);
  }

  uniformInstruction(form, setup) {
    const { mode, random } = this;
    const instruction = new Instruction(form);
    instruction.addressSize = form.addressSize ?? mode.codeSize;
    form.operands.forEach((operand, index) => {
      instruction.registers[index] = this.registerFor(operand);
      instruction.immediates[index] = this.immediateFor(operand, setup);
      if (instruction.registers[index] !== MEMORY || operand.location === 'moffs') return;
      instruction.base = mode.codeSize === 16 ? RBX : random.below(this.registerCount);
      if (operand.vectorIndexWidth > 0) instruction.index = random.below(this.registerCount);
      setup.state.slots[instruction.base] = this.pointInto(setup, form.aligned ? operand.memoryWidth / 8 : 1);
    });
    return instruction;
  }

  registerFor({ location, file, canBeMemory, fixedRegister, width }) {
    if (location === 'fixed') return fixedRegister;
    if (canBeMemory && (file === undefined || this.random.oneIn(2))) return MEMORY;
    if (file === undefined) return NONE;
    if (file === 'segment') return this.random.below(6);
    if (file === 'gpr' && width === 8 && this.registerCount === 8) return this.random.below(4);
    return this.random.below(file === 'x87' || file === 'mmx' ? 8 : this.registerCount);
  }

  immediateFor({ location, width }, setup) {
    if (location === 'one') return 1n;
    if (location === 'moffs') return this.pointInto(setup, 1);
    if (location !== 'immediate' && location !== 'relative') return 0n;
    const value = this.random.bits(width);
    const distance = BigInt.asIntN(width, value);
    return location === 'relative' && distance < 0n && distance >= -LONGEST_CODE ? -distance : value;
  }
}
