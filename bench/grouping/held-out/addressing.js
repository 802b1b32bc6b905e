import { NONE, REX_X } from '../../../dist/isa/instruction.js';
import { baseOffset, DS, FS, RBP, RSP, SS } from '../../../dist/machine/state.js';
import { afterDecoding, bug, override } from '../planting.js';

const [R12, R13] = [12, 13];

export const ADDRESSING = [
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
