import { NONE, RIP_BASE } from '../../../dist/isa/instruction.js';
import { afterDecoding, bug, override } from '../planting.js';

export const ADDRESSING = [
  bug('SIB scale 8 acts as 4', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.scale === 3) instruction.scale = 2;
    });
  }),

  bug('an 8-bit displacement is zero-extended', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.displacementSize === 1) instruction.displacement &= 0xff;
    });
  }),

  bug('a RIP-relative address counts from before the immediate', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.base !== RIP_BASE) return;
      const immediates = instruction.form.operands.filter(({ location }) => location === 'immediate');
      for (const { width } of immediates) instruction.displacement -= width / 8;
    });
  }),

  bug('a 32-bit address truncates its registers, but not their sum', ({ cpu }) => {
    const lowHalfOf = (register) => BigInt.asUintN(32, register === RIP_BASE ? cpu.rip : cpu.register(register, 64));
    override(cpu, 'effectiveAddress', (effectiveAddress) => {
      const { base, index, scale, displacement, addressSize, form } = cpu.instruction;
      const { location, vectorIndexWidth } = form.operands[form.memoryOperand];
      // Gathers and scatters finish the sum by themselves.
      if (addressSize !== 32 || location === 'moffs' || vectorIndexWidth !== 0) return effectiveAddress();
      let sum = BigInt(displacement);
      if (base !== NONE) sum += lowHalfOf(base);
      if (index !== NONE) sum += lowHalfOf(index) << BigInt(scale);
      return BigInt.asUintN(64, sum);
    });
  }),

  bug('R12 as an index means no index, as RSP does', ({ cpu: { decoder } }) => {
    const R12 = 12;
    override(decoder, 'readSib', (readSib, hasVectorIndex) => {
      const baseField = readSib(hasVectorIndex);
      if (!hasVectorIndex && decoder.instruction.index === R12) decoder.instruction.index = NONE;
      return baseField;
    });
  }),

  bug('a SIB byte without a base is RIP-relative too', ({ cpu: { decoder } }) => {
    override(decoder, 'readAddress', (readAddress, hasVectorIndex) => {
      readAddress(hasVectorIndex);
      if (decoder.instruction.base === NONE) decoder.instruction.base = RIP_BASE;
    });
  }),

  bug("EVEX's 8-bit displacement is not scaled", (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.displacementSize === 1) instruction.displacement /= instruction.displacementScale;
    });
  }),
];
