import { NONE } from '../../../dist/isa/instruction.js';
import { FS, GS } from '../../../dist/machine/state.js';
import { afterDecoding, bug, override } from '../planting.js';

/** `errorOf(instruction)` is added to the address of each memory operand, before that wraps at the address size. */
function misplaceOperands(cpu, errorOf) {
  override(cpu, 'effectiveAddress', (effectiveAddress) => {
    const { instruction } = cpu;
    return BigInt.asUintN(instruction.addressSize, effectiveAddress() + errorOf(instruction));
  });
}

export const ADDRESSING = [
  bug('a SIB byte without an index scales the base instead', ({ cpu }) => {
    const { decoder } = cpu;
    // The sound decoder drops a scale that has no index.
    override(decoder, 'readSib', (readSib, hasVectorIndex) => {
      decoder.instruction.scale = decoder.bytes[decoder.at] >> 6;
      return readSib(hasVectorIndex);
    });
    misplaceOperands(cpu, ({ base, index, scale }) => {
      if (scale === 0 || index !== NONE || base === NONE) return 0n;
      const value = cpu.register(base, 64);
      return (value << BigInt(scale)) - value;
    });
  }),

  bug('GS is given the base of FS', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.segmentOverride === GS) instruction.segmentOverride = FS;
    });
  }),

  bug("an operand's 32-bit address is sign-extended to 64 bits", ({ cpu }) => {
    override(cpu, 'effectiveAddress', (effectiveAddress) => {
      const address = effectiveAddress();
      return cpu.instruction.addressSize === 32 ? BigInt.asUintN(64, BigInt.asIntN(32, address)) : address;
    });
  }),

  bug('a displacement without a base is an address, and so is zero-extended', ({ cpu }) => {
    misplaceOperands(cpu, ({ base, displacement }) => (base === NONE && displacement < 0 ? 1n << 32n : 0n));
  }),

  bug("with a broadcast, EVEX's 8-bit displacement is still scaled by the whole vector", (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (!instruction.broadcast || instruction.displacementSize !== 1) return;
      const encoded = instruction.displacement / instruction.displacementScale;
      instruction.displacement = encoded * instruction.form.evex.displacementScale;
    });
  }),

  bug('the index is scaled in a signed 32-bit integer', ({ cpu }) => {
    misplaceOperands(cpu, ({ form, index, scale }) => {
      const hasVectorIndex = form.operands[form.memoryOperand].vectorIndexWidth !== 0;
      if (index === NONE || hasVectorIndex) return 0n;
      const scaled = cpu.register(index, 64) << BigInt(scale);
      return BigInt.asIntN(32, scaled) - scaled;
    });
  }),
];
