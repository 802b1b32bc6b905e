import { NONE, REX_B, RIP_BASE } from '../../../dist/isa/instruction.js';
import { RBP, RSP, SS } from '../../../dist/machine/state.js';
import { afterDecoding, bug, override } from '../planting.js';

const hasVectorIndex = ({ form }) => form.operands.some(({ vectorIndexWidth }) => vectorIndexWidth !== 0);
const hasPlainIndex = (instruction) => instruction.index !== NONE && !hasVectorIndex(instruction);

export const ADDRESSING = [
  bug('a RIP-relative address counts from the start of its instruction', ({ cpu }) => {
    override(cpu, 'effectiveAddress', (effectiveAddress) => {
      const { base, length, addressSize } = cpu.instruction;
      const address = effectiveAddress();
      return base === RIP_BASE ? BigInt.asUintN(addressSize, address - BigInt(length)) : address;
    });
  }),

  bug('a SIB index of 4 is RSP, where it should mean no index', ({ cpu: { decoder } }) => {
    override(decoder, 'readSib', (readSib, hasVectorIndex) => {
      const { instruction, bytes, at } = decoder;
      const baseField = readSib(hasVectorIndex);
      if (instruction.index === NONE) Object.assign(instruction, { index: RSP, scale: bytes[at] >> 6 });
      return baseField;
    });
  }),

  bug('a base of RSP or RBP selects SS even after an override', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.base === RSP || instruction.base === RBP) instruction.segmentOverride = NONE;
    });
  }),

  bug("EVEX's 8-bit displacement is scaled by the widest register, even for a narrower operand", (emulator) => {
    afterDecoding(emulator, (instruction) => {
      const { form, displacementSize, displacementScale, broadcast } = instruction;
      if (!form.evex || displacementSize !== 1 || broadcast) return;
      const widths = form.operands.filter(({ file }) => file === 'vector').map(({ width }) => width);
      instruction.displacement *= Math.max(128, ...widths) / 8 / displacementScale;
    });
  }),

  bug('with 67, a RIP-relative address is absolute, as in 32-bit mode', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.base === RIP_BASE && instruction.addressSize === 32) instruction.base = NONE;
    });
  }),

  bug('the scale field plus one is taken for the factor, which is right only for 1 and 2', ({ cpu }) => {
    override(cpu, 'effectiveAddress', (effectiveAddress) => {
      const { index, scale, addressSize } = cpu.instruction;
      if (!hasPlainIndex(cpu.instruction)) return effectiveAddress();
      const shortfall = cpu.register(index, 64) * BigInt(2 ** scale - (scale + 1));
      return BigInt.asUintN(addressSize, effectiveAddress() - shortfall);
    });
  }),

  bug('RBP selects SS as an index too, as BP does anywhere in a 16-bit address', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      const isIndexedByRbp = hasPlainIndex(instruction) && instruction.index === RBP;
      if (isIndexedByRbp && instruction.segmentOverride === NONE) instruction.segmentOverride = SS;
    });
  }),

  bug("EVEX's V' only extends vvvv, and is not the fifth bit of a vector index", (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.index !== NONE && hasVectorIndex(instruction)) instruction.index &= 15;
    });
  }),

  bug('a RIP-relative address is folded into a constant, without the base of FS or GS', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.base === RIP_BASE) instruction.segmentOverride = NONE;
    });
  }),

  bug('an address without a base is taken for an absolute one, and so loses its index', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      if (instruction.base === NONE && hasPlainIndex(instruction)) instruction.index = NONE;
    });
  }),

  bug('r/m is extended before it is compared with 4, so that R12 as a base has no SIB byte', ({ cpu: { decoder } }) => {
    override(decoder, 'readSib', (readSib, isVectorIndexed) => {
      // REX.B then turns this base field into R12.
      return decoder.rex & REX_B && !isVectorIndexed ? RSP : readSib(isVectorIndexed);
    });
  }),

  bug("a short branch's displacement is fetched as an unsigned byte, and so always leads forwards", ({ cpu }) => {
    override(cpu, 'readSigned', (readSigned, operand) => {
      const { location, width } = cpu.instruction.form.operands[operand];
      return location === 'relative' && width === 8 ? cpu.read(operand) : readSigned(operand);
    });
  }),

  bug('only the lower half of the address space counts as canonical', ({ cpu: { segmentation } }) => {
    override(segmentation, 'translateLong', (translateLong, segment, ...access) => {
      const linear = translateLong(segment, ...access);
      if (linear < 0) throw segmentation.violation(segment);
      return linear;
    });
  }),
];
