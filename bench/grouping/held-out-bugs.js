// Do not read this file while you tune the triage: these bugs show whether it works on those that it has not met.
// They were written with the others, and then drawn by a seeded shuffle: one or two of each kind.

import { HIGH_BYTE, NONE } from '../../dist/isa/instruction.js';
import { Offset, ymmOffset } from '../../dist/machine/state.js';
import { AF, NAMED_BITS, STATUS_FLAGS } from '../../dist/machine/status-bits.js';
import { withControl } from './misread-control.js';
import { onNanResult } from './nan-results.js';
import { afterDecoding, aroundInstruction, bug, override } from './planting.js';

const heldOut = (kind, name, plant) => ({ ...bug(name, plant), kind });

export const HELD_OUT_BUGS = [
  heldOut('Lanes', 'a 128-bit VEX write keeps the upper half of the YMM register', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form, registers }) => {
      const [destination] = form.operands;
      if (!form.vex || destination?.file !== 'vector' || destination.width !== 128 || cpu.isMemory(0)) return undefined;
      const upperHalf = ymmOffset(registers[0]) + 16;
      const kept = cpu.state.get(upperHalf, 16);
      return () => cpu.state.set(upperHalf, 16, kept);
    });
  }),

  heldOut('Fault order', 'a read-modify-write faults as a read first', ({ cpu }) => {
    override(cpu, 'readToModify', (_, operand) => cpu.read(operand));
  }),

  heldOut('The stack', 'a pop of the x87 stack leaves the register tagged as full', (emulator) => {
    const { bytes } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form }) => {
      const pops = /^f(?!free).*p$|^fpatan$|^fyl2x/.test(form.mnemonic);
      if (!pops) return undefined;
      const tags = bytes[Offset.ftw];
      return () => {
        bytes[Offset.ftw] |= tags;
      };
    });
  }),

  heldOut('Rounding', 'FTZ flushes denormal operands as well as results', (emulator) => {
    const { DAZ, FTZ } = NAMED_BITS.mxcsr;
    withControl(emulator, 'mxcsr', (mxcsr) => (mxcsr & FTZ ? mxcsr | DAZ : mxcsr));
  }),

  heldOut('The stack', 'pushes and pops are of 64 bits even with a 66 prefix', ({ cpu: { decoder } }) => {
    override(decoder, 'readOpcode', (readOpcode, ...args) => {
      const start = decoder.at;
      const form = readOpcode(...args);
      if (form?.size !== 'd64' || !decoder.instruction.hasSizePrefix) return form;
      decoder.at = start;
      decoder.instruction.hasSizePrefix = false;
      return readOpcode(...args);
    });
  }),

  heldOut('Operand fetch and write-back', 'SPL, BPL, SIL and DIL are taken for AH, CH, DH and BH', ({ cpu }) => {
    override(cpu.decoder, 'register', (register, operand, field, rexBit) => {
      const number = register(operand, field, rexBit);
      const isByte = operand.file === 'gpr' && operand.width === 8;
      return isByte && number >= 4 && number < 8 ? HIGH_BYTE + number - 4 : number;
    });
  }),

  heldOut('Flags', 'arithmetic never sets AF', ({ cpu }) => {
    override(cpu.flags, 'write', (write, mask, values) => write(mask, mask === STATUS_FLAGS ? values & ~AF : values));
  }),

  heldOut('Prefixes', 'a 67 prefix does not cut a ModR/M address to 32 bits', ({ cpu }) => {
    override(cpu, 'effectiveAddress', (effectiveAddress) => {
      const { instruction } = cpu;
      const { addressSize } = instruction;
      instruction.addressSize = 64;
      const address = effectiveAddress();
      instruction.addressSize = addressSize;
      return address;
    });
  }),

  heldOut('Addressing', 'R12 as an index is taken for no index', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      const { operands, memoryOperand } = instruction.form;
      if (instruction.index === 12 && operands[memoryOperand].vectorIndexWidth === 0) instruction.index = NONE;
    });
  }),

  heldOut('Operand fetch and write-back', 'a 32-bit immediate is zero-extended to 64 bits', ({ cpu }) => {
    override(cpu, 'readSource', (readSource, operand) =>
      cpu.widthOf(operand) === 32 ? cpu.read(operand) : readSource(operand),
    );
  }),

  heldOut('NaN choice', 'SSE passes a signalling NaN on without quieting it', (emulator) => {
    onNanResult(emulator, (result, nans, { quiet }) => nans.find((nan) => (nan | quiet) === result) ?? result);
  }),

  heldOut('Fault order', 'a page fault on an operand leaves RIP at the next instruction', (emulator) => {
    const { cpu } = emulator;
    override(emulator, 'deliver', (deliver, exception) => {
      const advancedRip = cpu.rip;
      const ending = deliver(exception);
      if (exception.address !== undefined) cpu.rip = advancedRip;
      return ending;
    });
  }),
];
