// Gathers and scatters, which work from the lowest lane up and keep their progress at a fault.

import type { Form } from '../../isa/form.js';
import { Vector } from '../../machine/faults.js';
import { Access } from '../../machine/modes.js';
import { maskOffset, vectorByteOffset } from '../../machine/state.js';
import { BIG, ONES, signed, signOf, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { type Exception, fault, invalidOpcode } from '../exceptions.js';
import type { Operation, Operations } from '../operation.js';
import { faultOf } from '../rival-faults.js';
import { isSelected } from './masking.js';
import { clearFrom } from './registers.js';

/** Without EVEX, this operand is the mask. */
const VECTOR_MASK = 2;

const dataOperandOf = ({ memoryOperand }: Form): number => 1 - memoryOperand;

/** As many as both the indices and the data have room for. */
export const gatheredLanes = (form: Form, indexBits: number, bits: number): number =>
  Math.min(
    form.operands[form.memoryOperand].vectorIndexWidth / indexBits,
    form.operands[dataOperandOf(form)].width / bits,
  );

/** Where a transfer keeps the lanes that it has yet to move. */
interface Mask {
  has(cpu: Cpu, lane: number, bits: number): boolean;
  drop(cpu: Cpu, lane: number, bits: number): void;
  clear(cpu: Cpu): void;
  /** Leaves it as a fault in this lane does. */
  suspend(cpu: Cpu, faultingLane: number, count: number, bits: number): void;
}

const laneOffset = (cpu: Cpu, operand: number, lane: number, bits: number): number =>
  vectorByteOffset(cpu.instruction.registers[operand], (lane * bits) >> 3);

const IN_VECTOR: Mask = {
  has: (cpu, lane, bits) => cpu.state.bytes[laneOffset(cpu, VECTOR_MASK, lane, bits) + (bits >> 3) - 1] >= 0x80,
  drop(cpu, lane, bits) {
    cpu.reachVector(cpu.instruction.registers[VECTOR_MASK]);
    cpu.state.set(laneOffset(cpu, VECTOR_MASK, lane, bits), bits >> 3, 0n);
  },
  clear: (cpu) => clearFrom(cpu, cpu.instruction.registers[VECTOR_MASK], 0),
  /** A processor may already have spread each mask bit over its lane, and cleared the lanes that gather nothing. */
  suspend(cpu, faultingLane, count, bits) {
    for (let lane = 0; lane < (cpu.reachesAvx512 ? 512 : 256) / bits; lane++) {
      const offset = laneOffset(cpu, VECTOR_MASK, lane, bits);
      const mask = cpu.state.get(offset, bits >> 3);
      const spread = signOf(mask, bits) ? ONES[bits] : 0n;
      const accepts = (value: bigint): boolean => value === mask || value === spread || (lane >= count && value === 0n);
      cpu.marks.approximate('gather-masks', offset, bits >> 3, accepts);
      if (lane < faultingLane) this.drop(cpu, lane, bits);
    }
  },
};

const IN_MASK_REGISTER: Mask = {
  has: isSelected,
  drop({ state, instruction }, lane) {
    state.bytes[maskOffset(instruction.mask) + (lane >> 3)] &= ~(1 << (lane & 7));
  },
  clear: ({ state, instruction }) => state.set(maskOffset(instruction.mask), 8, 0n),
  suspend({ state, marks, instruction }, _, count) {
    const offset = maskOffset(instruction.mask);
    const left = state.get(offset, 8);
    marks.approximate('gather-masks', offset, 8, (value) => value === left || value === (left & ONES[count]));
  },
};

class Transfer {
  private readonly size: number;

  constructor(
    private readonly access: number,
    private readonly indexBits: number,
    private readonly bits: number,
  ) {
    this.size = bits / 8;
  }

  readonly run: Operation = (cpu, { registers, index, form }) => {
    const gathers = this.access === Access.read;
    const sharesMask = !form.evex && (registers[0] === registers[VECTOR_MASK] || index === registers[VECTOR_MASK]);
    if (sharesMask || (gathers && index === registers[0])) throw invalidOpcode().over('one vector register twice');
    const mask = form.evex ? IN_MASK_REGISTER : IN_VECTOR;
    const count = gatheredLanes(form, this.indexBits, this.bits);
    let hasMoved = false;
    for (let lane = 0; lane < count; lane++) {
      if (!mask.has(cpu, lane, this.bits)) continue;
      const exception = this.move(cpu, mask, lane);
      if (exception) {
        this.suspend(cpu, mask, lane, count);
        // A trap that the finished lanes have earned may come instead of the fault.
        throw hasMoved && cpu.singleStepping && !cpu.choices.either('gather-single-step')
          ? fault(Vector.DB)
          : exception;
      }
      hasMoved = true;
    }
    mask.clear(cpu);
    if (gathers) clearFrom(cpu, registers[0], count * this.size);
  };

  /** Moves one element and clears its mask, or returns its fault. Alignment is never checked. */
  private move(cpu: Cpu, mask: Mask, lane: number): Exception | undefined {
    const { state, memory, instruction } = cpu;
    const { index, scale, addressSize, segment, form, registers } = instruction;
    const { size, indexBits, access } = this;
    const steps = signed(state.get(vectorByteOffset(index, (lane * indexBits) >> 3), indexBits >> 3), indexBits);
    const offset = truncate(cpu.effectiveAddress() + (steps << BIG[scale]), addressSize);
    const inRegister = laneOffset(cpu, dataOperandOf(form), lane, this.bits);
    return faultOf(() => {
      const address = cpu.bus.check(segment, offset, size, access, 1);
      if (access === Access.write) {
        memory.write(address, size, state.get(inRegister, size));
      } else {
        if (lane * size < 32) cpu.reachVector(registers[0]);
        else cpu.reachUpperHalf(registers[0]);
        state.set(inRegister, size, memory.read(address, size));
      }
      mask.drop(cpu, lane, this.bits);
    });
  }

  private suspend(cpu: Cpu, mask: Mask, faultingLane: number, count: number): void {
    const { bits, size } = this;
    const gathers = this.access === Access.read;
    for (let lane = faultingLane + 1; lane < count; lane++) {
      if (!mask.has(cpu, lane, bits)) continue;
      if (cpu.choices.either(gathers ? 'gather-later-elements' : 'scatter-later-elements')) this.move(cpu, mask, lane);
    }
    mask.suspend(cpu, faultingLane, count, bits);
    for (let lane = count; gathers && lane < (cpu.reachesAvx512 ? 512 : 256) / bits; lane++) {
      const offset = laneOffset(cpu, 0, lane, bits);
      const before = cpu.state.get(offset, size);
      cpu.marks.approximate('gather-unused-lanes', offset, size, (value) => value === before || value === 0n);
    }
  }
}

const inFourShapes = (stem: string, access: number): Operations => ({
  [`${stem}dd`]: new Transfer(access, 32, 32).run,
  [`${stem}dq`]: new Transfer(access, 32, 64).run,
  [`${stem}qd`]: new Transfer(access, 64, 32).run,
  [`${stem}qq`]: new Transfer(access, 64, 64).run,
});

export const GATHER_OPERATIONS: Operations = {
  ...inFourShapes('vpgather', Access.read),
  ...inFourShapes('vpscatter', Access.write),
};
