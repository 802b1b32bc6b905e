import { NONE, REX_B, RIP_BASE } from '../../../dist/isa/instruction.js';
import { baseOffset, DS, FS, RSP } from '../../../dist/machine/state.js';
import { afterDecoding, bug, override } from '../planting.js';

const [R8, R13] = [8, 13];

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

  bug('REX.B does not reach the base in a SIB byte', ({ cpu: { decoder } }) => {
    override(decoder, 'readAddress', (readAddress, hasVectorIndex) => {
      readAddress(hasVectorIndex);
      const hasSib = (decoder.modrm & 7) === RSP;
      if (hasSib && decoder.instruction.base >= R8) decoder.instruction.base -= R8;
    });
  }),

  bug('with REX.B, a RIP-relative or absolute address is based on R13', ({ cpu: { decoder } }) => {
    override(decoder, 'readAddress', (readAddress, hasVectorIndex) => {
      readAddress(hasVectorIndex);
      const { instruction } = decoder;
      const lacksBaseRegister = instruction.base === RIP_BASE || instruction.base === NONE;
      if (lacksBaseRegister && decoder.rex & REX_B) instruction.base = R13;
    });
  }),

  bug('a 32-bit address is truncated after the base of FS or GS is added', ({ cpu }) => {
    override(cpu.segmentation, 'translate', (translate, segment, offset, ...access) => {
      if (segment < FS || cpu.instruction.addressSize !== 32) return translate(segment, offset, ...access);
      const address = BigInt.asUintN(32, cpu.state.get(baseOffset(segment), 8) + offset);
      // DS adds no base of its own.
      return translate(DS, address, ...access);
    });
  }),

  bug('the 32-bit indices of a gather or scatter are zero-extended', ({ cpu }) => {
    const HAS_SHORT_INDICES = /^vp(gather|scatter)d/;
    // Each lane reads its index just before it asks for the rest of the address.
    let lastRead = 0n;
    override(cpu.state, 'get', (get, offset, size) => {
      lastRead = get(offset, size);
      return lastRead;
    });
    override(cpu, 'effectiveAddress', (effectiveAddress) => {
      const { form, scale } = cpu.instruction;
      const isNegativeIndex = HAS_SHORT_INDICES.test(form.operation) && BigInt.asIntN(32, lastRead) < 0n;
      return effectiveAddress() + (isNegativeIndex ? 1n << BigInt(32 + scale) : 0n);
    });
  }),
];
