import { NONE } from '../../isa/instruction.js';
import { Access } from '../../machine/modes.js';
import { high32, low32 } from '../../machine/state.js';
import { AF, CF, OF, PF, SF, STATUS_FLAGS, ZF } from '../../machine/status-bits.js';
import { BIG, bit, bitLength, countOnes, lowestSetBit, ONES, signed, swapBytes, truncate } from '../bits.js';
import type { Cpu } from '../cpu.js';
import type { Operation, Operations } from '../operation.js';

/** How many bytes from its operand a bit offset in a register reaches: whole operands, in either direction. */
export const bitStringDistance = (offset: bigint, width: number): bigint => (signed(offset, width) & -BIG[width]) >> 3n;

function testBit(cpu: Cpu, value: bigint, index: number): void {
  cpu.flags.set(CF, bit(value, index));
  cpu.flags.leaveUndefined('bit-test-flags', OF | SF | AF | PF);
}

const bitTest =
  (modify?: (value: bigint, mask: bigint) => bigint): Operation =>
  (cpu, { form: { width }, registers, addressSize }) => {
    const offset = cpu.read(1);
    const index = low32(offset) & (width - 1);
    if (!cpu.isMemory(0)) {
      const value = cpu.read(0);
      testBit(cpu, value, index);
      if (modify) cpu.write(0, modify(value, 1n << BIG[index]));
      return;
    }
    const distance = registers[1] === NONE ? 0n : bitStringDistance(offset, width);
    const access = modify ? Access.read | Access.write : Access.read;
    const address = cpu.checkOperandAt(truncate(cpu.effectiveAddress() + distance, addressSize), width >> 3, access);
    const value = cpu.memory.read(address, width >> 3);
    testBit(cpu, value, index);
    if (modify) cpu.memory.write(address, width >> 3, modify(value, 1n << BIG[index]));
  };

/** A zero source leaves the destination alone, though some Intel processors clear the upper half of a 32-bit one. */
const bitScan =
  (find: (value: bigint) => number): Operation =>
  (cpu, { form, registers }) => {
    const source = cpu.read(1);
    cpu.flags.set(ZF, source === 0n);
    cpu.flags.leaveUndefined('bit-scan-flags', STATUS_FLAGS & ~ZF);
    if (source !== 0n) {
      cpu.write(0, BIG[find(source)]);
    } else if (form.width === 32 && high32(cpu.register(registers[0], 64)) !== 0) {
      if (cpu.choices.isIntel('bit-scan-of-zero') && cpu.choices.either('bit-scan-of-zero')) cpu.write(0, cpu.read(0));
    }
  };

/** A processor may treat it as a 32-bit swap, which also clears the upper half. */
function leaveSwapUndefined(cpu: Cpu, register: number): void {
  cpu.marks.gpr('bswap-16', register, ONES[32]);
  const value = cpu.register(register, 64);
  if (high32(value) !== 0 && cpu.choices.either('bswap-16')) cpu.setRegister(register, 32, value);
}

export const BIT_OPERATIONS: Operations = {
  bt: bitTest(),
  bts: bitTest((value, mask) => value | mask),
  btr: bitTest((value, mask) => value & ~mask),
  btc: bitTest((value, mask) => value ^ mask),
  bsf: bitScan(lowestSetBit),
  bsr: bitScan((value) => bitLength(value) - 1),

  popcnt(cpu) {
    const source = cpu.read(1);
    cpu.write(0, BIG[countOnes(low32(source)) + countOnes(high32(source))]);
    cpu.flags.write(STATUS_FLAGS, source === 0n ? ZF : 0);
  },

  bswap(cpu, { form: { width }, registers }) {
    cpu.write(0, width === 16 ? 0n : swapBytes(cpu.read(0), width));
    if (width === 16) leaveSwapUndefined(cpu, registers[0]);
  },
};
