import { NONE, REX_B, REX_X, RIP_BASE } from '../../../dist/isa/instruction.js';
import { baseOffset, DS, FS, GS, RBP, RSP, SS } from '../../../dist/machine/state.js';
import { afterDecoding, bug, override } from '../planting.js';

const [R8, R12, R13] = [8, 12, 13];

/** `errorOf(instruction)` is added to the address of each memory operand, before that wraps at the address size. */
function misplaceOperands(cpu, errorOf) {
  override(cpu, 'effectiveAddress', (effectiveAddress) => {
    const { instruction } = cpu;
    return BigInt.asUintN(instruction.addressSize, effectiveAddress() + errorOf(instruction));
  });
}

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

  bug('a SIB base of RBP or R13 means no base, whatever mod says', ({ cpu: { decoder } }) => {
    override(decoder, 'readAddress', (readAddress, hasVectorIndex) => {
      readAddress(hasVectorIndex);
      const { instruction } = decoder;
      const hasSib = (decoder.modrm & 7) === RSP;
      if (hasSib && (instruction.base === RBP || instruction.base === R13)) instruction.base = NONE;
    });
  }),

  bug("EVEX's 32-bit displacement is scaled too", (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.displacementSize !== 4) return;
      instruction.displacement = Math.imul(instruction.displacement, instruction.displacementScale);
    });
  }),

  bug('the bases of FS and GS are kept in 32 bits, as in a descriptor', ({ cpu }) => {
    override(cpu.segmentation, 'translate', (translate, segment, offset, ...access) => {
      if (segment < FS) return translate(segment, offset, ...access);
      // DS adds no base of its own.
      return translate(DS, BigInt.asUintN(64, cpu.state.get(baseOffset(segment), 4) + offset), ...access);
    });
  }),

  bug('three bits of the base choose the segment, so that R12 and R13 address the stack', ({ cpu }) => {
    override(cpu.segmentation, 'violation', (violation, segment) => {
      const { base, usesMemory } = cpu.instruction;
      const seemsStack = segment === DS && usesMemory && (base === R12 || base === R13);
      return violation(seemsStack ? SS : segment);
    });
  }),

  bug("the top 16 bits of an operand's address are dropped instead of checked", ({ cpu }) => {
    override(cpu, 'effectiveAddress', (effectiveAddress) => {
      const { form, segment } = cpu.instruction;
      // LEA looks up no page.
      if (form.operation === 'lea') return effectiveAddress();
      const base = segment >= FS ? cpu.state.get(baseOffset(segment), 8) : 0n;
      return BigInt.asUintN(64, BigInt.asIntN(48, base + effectiveAddress()) - base);
    });
  }),

  bug("VEX's and EVEX's X is not passed on to the index", ({ cpu: { decoder } }) => {
    override(decoder, 'readSib', (readSib, hasVectorIndex) => {
      if (decoder.instruction.form.vex) decoder.rex &= ~REX_X;
      return readSib(hasVectorIndex);
    });
  }),

  bug('the scale applies to the sum of the index and the displacement', ({ cpu }) => {
    override(cpu, 'effectiveAddress', (effectiveAddress) => {
      const { displacement, scale, addressSize } = cpu.instruction;
      const surplus = BigInt(displacement * (2 ** scale - 1));
      return BigInt.asUintN(addressSize, effectiveAddress() + surplus);
    });
  }),

  bug('an address keeps one factor for each register, so that an index replaces the same base', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      const { base, index, form } = instruction;
      if (index === NONE || base !== index) return;
      if (form.operands[form.memoryOperand].vectorIndexWidth === 0) instruction.base = NONE;
    });
  }),
];
