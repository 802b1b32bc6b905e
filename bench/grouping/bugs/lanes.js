import { faultOf } from '../../../dist/emulator/rival-faults.js';
import { isSelected } from '../../../dist/emulator/vector/masking.js';
import { withMmxTransition } from '../../../dist/emulator/vector/mmx.js';
import { destinationOffset, readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { binary, unary } from '../../../dist/emulator/vector/shapes.js';
import { SHUFFLE_OPERATIONS } from '../../../dist/emulator/vector/shuffles.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { Vector as FaultVector } from '../../../dist/machine/faults.js';
import { maskOffset, Offset, ymmOffset } from '../../../dist/machine/state.js';
import { afterDecoding, aroundInstruction, bug, override, replaceOperations } from '../planting.js';

const [XMM_BYTES, ZMM_BYTES] = [16, 64];
const UNPACKED_BITS = { bw: 8, wd: 16, dq: 32, qdq: 64 };

/** Returns a function that puts these bytes of the destination register back. */
function saveDestination(cpu, start, end) {
  const { bytes } = cpu.state;
  const saved = Array.from({ length: end - start }, (_, index) => bytes[destinationOffset(cpu, start + index)]);
  return () => {
    for (const [index, byte] of saved.entries()) bytes[destinationOffset(cpu, start + index)] = byte;
  };
}

const PACKED_SHIFT = /^v?ps(?<direction>ll|rl|ra)(?<variable>v?)(?<suffix>[wdq])$/;

const SHIFTS = {
  ll: (value, count) => value << count,
  rl: (value, count) => value >> count,
  ra: (value, count, bits) => BigInt.asIntN(bits, value) >> count,
};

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

/** Returns a function that gives the destination what the XMM register `from` now holds from this byte up. */
function takeUpperLanes(cpu, from, byte) {
  const [destination] = cpu.instruction.registers;
  const lanes = cpu.state.bytes.slice(ymmOffset(from) + byte, ymmOffset(from) + XMM_BYTES);
  return (completed) => {
    if (completed) cpu.state.bytes.set(lanes, cpu.reachVector(destination) + byte);
  };
}

const NARROWS = /^v?cvt(t?pd2(ps|u?dq)|u?qq2ps|ps2ph)$|^vpmov(u?s)?(wb|d[bw]|q[bwd])$/;

/** How many bits of the immediate each block of 128 bits uses up. */
const CONTROL_BITS = { blendps: 4, blendpd: 2, shufpd: 2, pshufq: 2, mpsadbw: 3 };

const LANE_BITS = { b: 8, w: 16, d: 32, q: 64, i128: 128, i256: 256 };

const isGatherOrScatter = ({ operands }) => operands.some(({ vectorIndexWidth }) => vectorIndexWidth !== 0);

export const LANES = [
  bug('a legacy SSE write clears the upper half of the YMM register', ({ cpu }) => {
    override(cpu, 'reachVector', (reachVector, register) => {
      const offset = reachVector(register);
      const { vex, operands } = cpu.instruction.form;
      if (!vex && operands.some(({ file }) => file === 'vector')) cpu.state.set(offset + 16, 16, 0n);
      return offset;
    });
  }),

  bug('a scalar VEX instruction keeps the other lanes of its destination, as in SSE', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form, registers }) => {
      const scalar = /^v(?!f)(?:cvt..2|[a-z]+)s([sd])$/.exec(form.mnemonic);
      if (!scalar || !form.scalar || form.operands[1]?.location !== 'vvvv') return undefined;
      const laneBytes = scalar[1] === 's' ? 4 : 8;
      const start = ymmOffset(registers[0]) + laneBytes;
      const kept = cpu.state.get(start, 16 - laneBytes);
      return () => cpu.state.set(start, 16 - laneBytes, kept);
    });
  }),

  bug('both halves of a 256-bit load come from its first 16 bytes', ({ memories }) => {
    for (const memory of memories) {
      override(memory, 'readBytes', (readBytes, address, target, size) => {
        readBytes(address, target, size);
        if (size === 32) target.copyWithin(16, 0, 16);
      });
    }
  }),

  bug('an unpack takes half of the whole register, not of each 128 bits', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, half, suffix] = /^punpck([lh])(\w+)$/.exec(form.operation) ?? [];
      if (!half || form.operands[0].width <= XMM_BYTES * 8) return undefined;
      const bits = UNPACKED_BITS[suffix];
      return binary((result, a, b) => {
        const pairs = result.lanes(bits) / 2;
        const start = half === 'l' ? 0 : pairs;
        for (let pair = 0; pair < pairs; pair++) {
          result.copyLane(bits, pair * 2, a, start + pair);
          result.copyLane(bits, pair * 2 + 1, b, start + pair);
        }
      });
    });
  }),

  bug('a shuffle writes each lane in place, and so spoils a source that is its destination', (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      if (!Object.hasOwn(SHUFFLE_OPERATIONS, form.operation)) return undefined;
      const { width, elementBits } = form.operands[0];
      const [size, laneSize] = [width / 8, elementBits / 8];
      // The shuffle runs once for each lane, on the register as it is by then, and only that lane is kept.
      return (cpu, instruction) => {
        for (let start = 0; start < size; start += laneSize) {
          const restoreEarlierLanes = saveDestination(cpu, 0, start);
          const restoreLaterLanes = saveDestination(cpu, start + laneSize, size);
          original(cpu, instruction);
          restoreEarlierLanes();
          restoreLaterLanes();
        }
      };
    });
  }),

  bug('a VEX or EVEX write to an XMM register keeps the lanes above it, as in SSE', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form: { vex, operands } }) => {
      const writesXmm = operands[0]?.file === 'vector' && operands[0].width === XMM_BYTES * 8 && !cpu.isMemory(0);
      return vex && writesXmm ? saveDestination(cpu, XMM_BYTES, ZMM_BYTES) : undefined;
    });
  }),

  bug('a mask merges even where it should zero', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      instruction.zeroing = false;
    });
  }),

  bug('a packed shift takes its count modulo the width of a lane', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const match = PACKED_SHIFT.exec(form.operation);
      if (!match) return undefined;
      const { direction, variable, suffix } = match.groups;
      const bits = LANE_BITS[suffix];
      const shiftLanes = binary((result, source, counts) => {
        for (let lane = 0; lane < result.lanes(bits); lane++) {
          const count = counts.wide(bits, variable ? lane : 0) % BigInt(bits);
          const shifted = SHIFTS[direction](source.wide(bits, lane), count, bits);
          result.setWide(bits, lane, BigInt.asUintN(bits, shifted));
        }
      });
      return withMmxTransition(shiftLanes);
    });
  }),

  bug("a lane's mask bit is found by a 32-bit shift, so that lanes 32 to 63 obey bits 0 to 31", (emulator) => {
    const { state } = emulator.cpu;
    aroundInstruction(emulator, ({ form, mask, registers }) => {
      if (mask === 0 || form.evex.lanes <= 32) return undefined;
      const [lowHalf, highHalf] = [maskOffset(mask), maskOffset(mask) + 4];
      const highBits = state.get(highHalf, 4);
      state.set(highHalf, 4, state.get(lowHalf, 4));
      const replacesMask = form.operands[0].file === 'mask' && registers[0] === mask;
      return (completed) => {
        if (!completed || !replacesMask) state.set(highHalf, 4, highBits);
      };
    });
  }),

  bug('a scalar SSE result clears the other lanes of its register, as on Arm', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form, registers }) => {
      const [destination] = form.operands;
      const writesXmm = destination?.file === 'vector' && destination.access !== 'read' && !cpu.isMemory(0);
      if (!form.scalar || form.vex || !writesXmm) return undefined;
      const laneBytes = destination.elementBits / 8;
      return (completed) => {
        if (!completed) return;
        const start = cpu.reachVector(registers[0]);
        cpu.state.bytes.fill(0, start + laneBytes, start + XMM_BYTES);
      };
    });
  }),

  bug("EVEX's broadcast repeats 32 bits, even of a 64-bit element", ({ cpu, memories }) => {
    for (const memory of memories) {
      override(memory, 'readBytes', (readBytes, address, target, size) => {
        readBytes(address, target, size);
        if (cpu.instruction.broadcast && size === 8) target.copyWithin(4, 0, 4);
      });
    }
  }),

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

  bug('a mask bit covers 32 bits of an integer result, even where its lanes have 64', (emulator) => {
    aroundInstruction(emulator, (instruction) => {
      const { form, mask } = instruction;
      if (mask === 0 || isGatherOrScatter(form) || form.operation.includes('cvt')) return undefined;
      const { evex, operands } = form;
      const hasQuadwords = operands[0].file === 'vector' && operands[0].element === 'i64';
      if (!hasQuadwords || evex.tuple === 'packed') return undefined;
      // A source of narrower elements has no halves to select.
      if (instruction.usesMemory && operands[form.memoryOperand].elementBits < 64) return undefined;
      instruction.form = { ...form, evex: { ...evex, lanes: evex.lanes * 2, laneBits: 32 } };
      return () => {
        instruction.form = form;
      };
    });
  }),

  bug('a mask is applied only to results in registers, so that a store writes every lane', (emulator) => {
    afterDecoding(emulator, (instruction) => {
      const { form, usesMemory } = instruction;
      const isStore = form.evex && usesMemory && form.memoryOperand === 0;
      if (isStore && form.evex.tuple !== 'packed' && !isGatherOrScatter(form)) instruction.mask = 0;
    });
  }),

  bug('the lane number of an insert or extract is not wrapped, so that a large one names no lane', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, verb, suffix] = /^(?:p|v)(insr|extr|insert|extract)([bwdq]|i128|i256)$/.exec(form.operation) ?? [];
      if (!verb) return undefined;
      const bits = LANE_BITS[suffix];
      const insert = binary((result, a, b, lane) => {
        result.copyFrom(a);
        if (lane < result.lanes(bits)) result.copyLane(bits, lane, b, 0);
      });
      const extract = unary((result, source, lane) => {
        if (lane < source.lanes(bits)) result.copyLane(bits, 0, source, lane);
      });
      return withMmxTransition(verb.startsWith('ins') ? insert : extract);
    });
  }),

  bug('a narrowing result that does not fill its XMM register leaves the rest of that as it was', (emulator) => {
    const { cpu } = emulator;
    aroundInstruction(emulator, ({ form, registers }) => {
      if (!NARROWS.test(form.mnemonic) || cpu.isMemory(0)) return undefined;
      const [to, from] = form.operands;
      const size = ((cpu.widthOf(1) / from.elementBits) * to.elementBits) / 8;
      return size < XMM_BYTES ? takeUpperLanes(cpu, registers[0], size) : undefined;
    });
  }),

  bug('a scalar operation of one operand takes its other lanes from that operand', (emulator) => {
    const { cpu } = emulator;
    const UNARY = /^v?(sqrt|rcp(14)?|rsqrt(14)?|round|rndscale|reduce|getexp|getmant)s[sd]$/;
    aroundInstruction(emulator, ({ form, registers, usesMemory }) => {
      if (!UNARY.test(form.mnemonic) || usesMemory) return undefined;
      return takeUpperLanes(cpu, registers[form.memoryOperand], form.mnemonic.endsWith('ss') ? 4 : 8);
    });
  }),

  bug('each block of 128 bits starts again at bit 0 of an immediate that should run on', (emulator) => {
    afterDecoding(emulator, ({ form: { operation, operands }, immediates }) => {
      if (!Object.hasOwn(CONTROL_BITS, operation)) return;
      const [last, bits] = [operands.length - 1, CONTROL_BITS[operation]];
      const control = BigInt.asUintN(bits, immediates[last]);
      let repeated = 0n;
      for (let shift = 0; shift < 8; shift += bits) repeated |= control << BigInt(shift);
      immediates[last] = BigInt.asUintN(8, repeated);
    });
  }),

  bug(
    'a vector that serves as a mask selects each lane that is not zero, not each with its top bit set',
    (emulator) => {
      const { signOf } = Vector.prototype;
      function isNotZero(bits, lane) {
        return this.wide(bits, lane) !== 0n;
      }
      aroundInstruction(emulator, ({ form }) => {
        if (!/blendv|maskmov/.test(form.mnemonic)) return undefined;
        Vector.prototype.signOf = isNotZero;
        // Every emulator shares the class.
        return () => {
          Vector.prototype.signOf = signOf;
        };
      });
    },
  ),

  bug('a masked comparison merges into its mask register, where it should zero', (emulator) => {
    const { state } = emulator.cpu;
    aroundInstruction(emulator, ({ form, mask, registers }) => {
      if (mask === 0 || form.operands[0].file !== 'mask') return undefined;
      const offset = maskOffset(registers[0]);
      const kept = BigInt.asUintN(form.evex.lanes, state.get(offset, 8) & ~state.get(maskOffset(mask), 8));
      return (completed) => {
        if (completed) state.set(offset, 8, state.get(offset, 8) | kept);
      };
    });
  }),

  bug('a mask field of 0 selects K0, where it should mean no mask', (emulator) => {
    const { state } = emulator.cpu;
    aroundInstruction(emulator, (instruction) => {
      const { form, mask, registers } = instruction;
      if (!form.evex?.masks || mask !== 0) return undefined;
      // The sound emulator cannot mask by K0, so a register that is no operand stands in for it.
      const spare = [1, 2, 3, 4, 5].find((register) => !registers.includes(register));
      const saved = state.get(maskOffset(spare), 8);
      state.set(maskOffset(spare), 8, state.get(maskOffset(0), 8));
      instruction.mask = spare;
      return () => {
        instruction.mask = 0;
        state.set(maskOffset(spare), 8, saved);
      };
    });
  }),
];
