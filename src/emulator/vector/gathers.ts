// The gathers, which work from the lowest lane up and keep their progress at a fault.

import type { Form } from '../../isa/form.js';
import { Vector } from '../../machine/faults.js';
import { Access } from '../../machine/modes.js';
import { ymmOffset } from '../../machine/state.js';
import { BIG, ONES, signed, signOf, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { Exception, fault, invalidOpcode } from '../exceptions.js';
import type { Operations } from '../operation.js';

const DESTINATION = 0;
const MASK = 2;

/** As many as both the indices and the destination have room for. */
export const gatheredLanes = ({ operands }: Form, indexBits: number, bits: number): number =>
  Math.min(operands[1].vectorIndexWidth / indexBits, operands[DESTINATION].width / bits);

class Gather {
  private readonly size: number;

  constructor(
    private readonly indexBits: number,
    private readonly bits: number,
  ) {
    this.size = bits / 8;
  }

  readonly run = (cpu: Cpu): void => {
    const { registers, index, form } = cpu.instruction;
    if (registers[DESTINATION] === registers[MASK] || index === registers[DESTINATION] || index === registers[MASK]) {
      throw invalidOpcode();
    }
    cpu.reachVector(registers[DESTINATION]);
    cpu.reachVector(registers[MASK]);
    const count = gatheredLanes(form, this.indexBits, this.bits);
    let hasGathered = false;
    for (let lane = 0; lane < count; lane++) {
      if (!this.isSelected(cpu, lane)) continue;
      const exception = this.load(cpu, lane);
      if (exception) {
        this.suspend(cpu, lane, count);
        // A trap that the finished lanes have earned may come instead of the fault.
        throw hasGathered && cpu.singleStepping && !cpu.choices.either('gather-single-step')
          ? fault(Vector.DB)
          : exception;
      }
      hasGathered = true;
    }
    cpu.state.bytes.fill(0, ymmOffset(registers[MASK]), ymmOffset(registers[MASK] + 1));
    cpu.state.bytes.fill(0, this.offsetOf(cpu, DESTINATION, count), ymmOffset(registers[DESTINATION] + 1));
  };

  private offsetOf(cpu: Cpu, operand: number, lane: number): number {
    return ymmOffset(cpu.instruction.registers[operand]) + lane * this.size;
  }

  private isSelected(cpu: Cpu, lane: number): boolean {
    return cpu.state.bytes[this.offsetOf(cpu, MASK, lane + 1) - 1] >= 0x80;
  }

  /** Gathers one element and clears its mask, or returns its fault. Alignment is never checked. */
  private load(cpu: Cpu, lane: number): Exception | undefined {
    const { index, scale, addressSize, segment } = cpu.instruction;
    const indexSize = this.indexBits / 8;
    const steps = signed(cpu.state.get(ymmOffset(index) + lane * indexSize, indexSize), this.indexBits);
    const offset = truncate(cpu.effectiveAddress() + (steps << BIG[scale]), addressSize);
    try {
      const address = cpu.bus.check(segment, offset, this.size, Access.read, 1);
      cpu.state.set(this.offsetOf(cpu, DESTINATION, lane), this.size, cpu.memory.read(address, this.size));
      cpu.state.set(this.offsetOf(cpu, MASK, lane), this.size, 0n);
      return undefined;
    } catch (thrown) {
      if (thrown instanceof Exception) return thrown;
      throw thrown;
    }
  }

  /** Leaves the registers as a fault in this lane does. */
  private suspend(cpu: Cpu, faultingLane: number, count: number): void {
    for (let lane = faultingLane + 1; lane < count; lane++) {
      if (this.isSelected(cpu, lane) && cpu.choices.either('gather-later-elements')) this.load(cpu, lane);
    }
    for (let lane = 0; lane < 256 / this.bits; lane++) this.allowEarlyWrites(cpu, lane, lane < count);
    cpu.state.bytes.fill(0, this.offsetOf(cpu, MASK, 0), this.offsetOf(cpu, MASK, faultingLane));
  }

  /** A processor may already have spread each mask bit over its lane, and cleared the lanes that gather nothing. */
  private allowEarlyWrites(cpu: Cpu, lane: number, isUsed: boolean): void {
    const { state, marks } = cpu;
    const { size, bits } = this;
    const maskOffset = this.offsetOf(cpu, MASK, lane);
    const mask = state.get(maskOffset, size);
    const spread = signOf(mask, bits) ? ONES[bits] : 0n;
    marks.approximate(
      'gather-masks',
      maskOffset,
      size,
      (value) => value === mask || value === spread || (!isUsed && value === 0n),
    );
    if (isUsed) return;
    const offset = this.offsetOf(cpu, DESTINATION, lane);
    const before = state.get(offset, size);
    marks.approximate('gather-unused-lanes', offset, size, (value) => value === before || value === 0n);
  }
}

export const GATHER_OPERATIONS: Operations = {
  vpgatherdd: new Gather(32, 32).run,
  vpgatherdq: new Gather(32, 64).run,
  vpgatherqd: new Gather(64, 32).run,
  vpgatherqq: new Gather(64, 64).run,
};
