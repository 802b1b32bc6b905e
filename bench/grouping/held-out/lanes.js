import { faultOf } from '../../../dist/emulator/rival-faults.js';
import { isSelected } from '../../../dist/emulator/vector/masking.js';
import { destinationOffset, readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { binary, unary } from '../../../dist/emulator/vector/shapes.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { Vector as FaultVector } from '../../../dist/machine/faults.js';
import { maskOffset, Offset } from '../../../dist/machine/state.js';
import { aroundInstruction, bug, replaceOperations } from '../planting.js';

const oneOfFour = (imm8, lane) => (imm8 >> ((lane % 4) * 2)) & 3;
const oneOfTwo = (imm8, lane) => (imm8 >> lane) & 1;

/** `choose(lane)` gives a source and one of its lanes, or nothing for a zero. */
function fillLanes(result, bits, choose) {
  for (let lane = 0; lane < result.lanes(bits); lane++) {
    const choice = choose(lane);
    if (choice) result.copyLane(bits, lane, ...choice);
  }
}

/** The shuffles that choose within blocks of 128 bits, without adding the start of the block. */
const FROM_LOWEST_BLOCK = {
  pshufd: unary((result, a, imm8) => fillLanes(result, 32, (lane) => [a, oneOfFour(imm8, lane)])),
  pshufq: unary((result, a, imm8) => fillLanes(result, 64, (lane) => [a, oneOfTwo(imm8, lane)])),
  pshuflw: unary((result, a, imm8) => fillLanes(result, 16, (lane) => [a, lane & 4 ? lane : oneOfFour(imm8, lane)])),
  pshufhw: unary((result, a, imm8) => {
    fillLanes(result, 16, (lane) => [a, lane & 4 ? 4 + oneOfFour(imm8, lane) : lane]);
  }),
  shufps: binary((result, a, b, imm8) => fillLanes(result, 32, (lane) => [lane & 2 ? b : a, oneOfFour(imm8, lane)])),
  shufpd: binary((result, a, b, imm8) => fillLanes(result, 64, (lane) => [lane & 1 ? b : a, oneOfTwo(imm8, lane)])),
  vpermilps: binary((result, a, controls) => fillLanes(result, 32, (lane) => [a, controls.u8[lane * 4] & 3])),
  vpermilpd: binary((result, a, controls) => fillLanes(result, 64, (lane) => [a, (controls.u8[lane * 8] >> 1) & 1])),
  pshufb: binary((result, a, controls) => {
    fillLanes(result, 8, (lane) => (controls.signOf(8, lane) ? undefined : [a, controls.u8[lane] & 15]));
  }),
};

/** The width of the lanes that an instruction saturates as signed numbers, if it does. */
function signedSaturationBits(mnemonic) {
  if (/^vpdp(busd|wssd)s$/.test(mnemonic)) return 32;
  const [, suffix] = /^v?p(?:h?adds|h?subs|ackss[wd]|maddubs|movs[wdq])([bwd])$/.exec(mnemonic) ?? [];
  return { b: 8, w: 16, d: 32 }[suffix];
}

/** Runs the instruction without its mask, and keeps nothing of that but MXCSR's flags. Returns its fault, if any. */
function tryEveryLane(cpu, operation) {
  const { instruction, state } = cpu;
  const { mask } = instruction;
  const before = state.bytes.slice();
  instruction.mask = 0;
  const fault = faultOf(() => operation(cpu, instruction));
  instruction.mask = mask;
  before[Offset.mxcsr] = state.bytes[Offset.mxcsr];
  state.bytes.set(before);
  return fault;
}

export const LANES = [
  bug('a shuffle within 128-bit blocks takes every chosen lane from the lowest block', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const hasSeveralBlocks = form.operands[0]?.width > 128;
      return hasSeveralBlocks ? FROM_LOWEST_BLOCK[form.operation] : undefined;
    });
  }),

  bug('lanes that a mask leaves out are still computed, and raise their float exceptions', (emulator) => {
    replaceOperations(emulator, ({ form, mask }, original) => {
      const isGather = form.operands.some(({ vectorIndexWidth }) => vectorIndexWidth !== 0);
      if (mask === 0 || isGather || emulator.cpu.isMemory(0)) return undefined;
      return (cpu, instruction) => {
        // The mask still suppresses faults of memory.
        const fault = tryEveryLane(cpu, original);
        if (fault?.vector === FaultVector.XM) throw fault;
        original(cpu, instruction);
      };
    });
  }),

  bug('a vector result in a mask register keeps the bits above its lanes', (emulator) => {
    const { state } = emulator.cpu;
    aroundInstruction(emulator, ({ form, registers }) => {
      // VP2INTERSECT writes its pair of masks by itself.
      if (!form.evex || form.operands[0]?.file !== 'mask' || form.operation.startsWith('vp2')) return undefined;
      const offset = maskOffset(registers[0]);
      const lanes = BigInt(form.evex.lanes);
      const upperBits = (state.get(offset, 8) >> lanes) << lanes;
      return () => state.set(offset, 8, state.get(offset, 8) | upperBits);
    });
  }),

  bug('signed saturation is symmetric, and stops one short of the most negative number', (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      const bits = signedSaturationBits(form.mnemonic);
      if (!bits) return undefined;
      const mostNegative = -(2 ** (bits - 1));
      return (cpu, instruction) => {
        original(cpu, instruction);
        const result = readVector(cpu, 0, new Vector());
        for (let lane = 0; lane < result.lanes(bits); lane++) {
          if (result.signed(bits, lane) === mostNegative) result.set(bits, lane, mostNegative + 1);
        }
        writeVector(cpu, 0, result);
      };
    });
  }),

  bug('a merging mask keeps the lanes of the first source, not of the destination', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form, mask, zeroing }) => {
      const [destination, source] = form.operands;
      if (mask === 0 || zeroing || source?.location !== 'vvvv') return undefined;
      // A destination that is read too is itself the first source.
      if (destination.file !== 'vector' || destination.access !== 'write') return undefined;
      const kept = readVector(cpu, 1, new Vector());
      const laneBytes = form.evex.laneBits / 8;
      return (completed) => {
        if (!completed) return;
        for (let byte = 0; byte < form.evex.lanes * laneBytes; byte++) {
          const isLeftOut = !isSelected(cpu, Math.floor(byte / laneBytes));
          if (isLeftOut) cpu.state.bytes[destinationOffset(cpu, byte)] = kept.u8[byte];
        }
      };
    });
  }),
];
