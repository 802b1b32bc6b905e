import { NONE, RIP_BASE } from '../../../dist/isa/instruction.js';
import { RBP, RSP } from '../../../dist/machine/state.js';
import { afterDecoding, bug, override } from '../planting.js';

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
];
