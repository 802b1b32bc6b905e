import { add, divide, maximum, minimum, multiply, subtract } from '../../../dist/emulator/float/index.js';
import { ALL_SHAPES, complete, laneCount, laneValue } from '../../../dist/emulator/simd-float/lanes.js';
import { environmentOf } from '../../../dist/emulator/simd-float/mxcsr.js';
import { isSelected } from '../../../dist/emulator/vector/masking.js';
import { withMmxTransition } from '../../../dist/emulator/vector/mmx.js';
import { firstSource, readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { binary, signedLanes, unary } from '../../../dist/emulator/vector/shapes.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { maskOffset, vectorHalfOffset } from '../../../dist/machine/state.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { aroundInstruction, bug, replaceOperations } from '../planting.js';

const LANE_BITS = { b: 8, w: 16, d: 32, q: 64 };

const SHIFTS = {
  ll: (value, count) => value << count,
  rl: (value, count) => value >> count,
  ra: (value, count, bits) => BigInt.asIntN(bits, value) >> count,
};

const saturate = (value, bits) => Math.min(Math.max(value, 0), 2 ** bits - 1);

const ON_UNSIGNED_LANES = {
  minu: (a, b) => Math.min(a, b),
  maxu: (a, b) => Math.max(a, b),
  avg: (a, b) => (a + b + 1) >> 1,
  addus: (a, b, bits) => saturate(a + b, bits),
  subus: (a, b, bits) => saturate(a - b, bits),
  mulhu: (a, b) => (a * b) >> 16,
};

const ON_FLOATS = { add, sub: subtract, mul: multiply, div: divide, min: minimum, max: maximum };

const writesVectorRegister = ({ form: { operands }, registers }) =>
  operands[0]?.file === 'vector' && operands[0].access !== 'read' && registers[0] >= 0;

export const LANES = [
  bug('a pack or horizontal operation fills half of the whole register from each source', (emulator) => {
    replaceOperations(emulator, ({ form, mask }, original) => {
      const isHalving = /^(pack[su]s|ph(add|sub)|h(add|sub)p)/.test(form.operation);
      if (!isHalving || form.operands[0].width <= 128 || mask !== 0) return undefined;
      return (cpu, instruction) => {
        original(cpu, instruction);
        const sound = readVector(cpu, 0, new Vector());
        const result = new Vector().reset(sound.size);
        const blocks = sound.lanes(128);
        for (let block = 0; block < blocks; block++) {
          result.copyLane(64, block, sound, block * 2);
          result.copyLane(64, blocks + block, sound, block * 2 + 1);
        }
        writeVector(cpu, 0, result);
      };
    });
  }),

  bug('a packed shift reads its one count as a lane, not as the whole low quadword', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, direction, suffix] = /^ps(ll|rl|ra)([wd])$/.exec(form.operation) ?? [];
      if (!direction) return undefined;
      const bits = LANE_BITS[suffix];
      return withMmxTransition(
        binary((result, source, counts) => {
          const count = BigInt(Math.min(counts.unsigned(bits, 0), bits));
          for (let lane = 0; lane < result.lanes(bits); lane++) {
            result.setWide(bits, lane, BigInt.asUintN(bits, SHIFTS[direction](source.wide(bits, lane), count, bits)));
          }
        }),
      );
    });
  }),

  bug('the lane accessor sign-extends, even for the operations on unsigned lanes', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, stem, suffix] = /^p(minu|maxu|avg|addus|subus|mulhu)([bwd])$/.exec(form.operation) ?? [];
      if (!stem) return undefined;
      const bits = LANE_BITS[suffix];
      return withMmxTransition(signedLanes(bits, (a, b) => ON_UNSIGNED_LANES[stem](a, b, bits)));
    });
  }),

  bug('a scalar result is masked like a packed one, so that zeroing clears its upper lanes too', (emulator) => {
    replaceOperations(emulator, ({ form, mask, zeroing }, original) => {
      if (!form.scalar || !zeroing || form.operands[0].file !== 'vector') return undefined;
      return (cpu, instruction) => {
        original(cpu, instruction);
        const { laneBits } = form.evex;
        const selected = cpu.state.bytes[maskOffset(mask)];
        const result = readVector(cpu, 0, new Vector());
        for (let lane = 1; lane < result.lanes(laneBits); lane++) {
          if (!((selected >> lane) & 1)) result.setAll(laneBits, lane, false);
        }
        writeVector(cpu, 0, result);
      };
    });
  }),

  bug('a move of one lane into an XMM register keeps the other lanes, where it should clear them', (emulator) => {
    replaceOperations(emulator, (decoded, original) => {
      const { form, mask } = decoded;
      const movesOneLane = /^v?mov(d|q|ss|sd)$/.test(form.mnemonic) && /^(movq|copyVector)$/.test(form.operation);
      if (!movesOneLane || !writesVectorRegister(decoded) || mask !== 0) return undefined;
      return (cpu, instruction) => {
        const result = readVector(cpu, 0, new Vector());
        original(cpu, instruction);
        result.copyLane(Math.min(cpu.widthOf(1), 64), 0, readVector(cpu, 0, new Vector()), 0);
        writeVector(cpu, 0, result);
      };
    });
  }),

  bug('a widening move starts again at lane 0 of its source for each block of 128 bits', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, kind, from, to] = /^pmov([sz])x([bwd])([wdq])$/.exec(form.operation) ?? [];
      if (!kind || form.operands[0].width === 128) return undefined;
      const [narrow, wide] = [LANE_BITS[from], LANE_BITS[to]];
      return unary((result, source) => {
        for (let lane = 0; lane < result.lanes(wide); lane++) {
          const value = source.wide(narrow, lane % (128 / wide));
          result.setWide(wide, lane, kind === 's' ? BigInt.asIntN(narrow, value) : value);
        }
      });
    });
  }),

  bug('scalar arithmetic is the packed kind and a blend, so that the unused lanes raise exceptions', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const [, stem, suffix] = /^(add|sub|mul|div|min|max)(s[sd])$/.exec(form.operation) ?? [];
      if (!stem) return undefined;
      const { format } = ALL_SHAPES.find((shape) => shape.suffix === suffix);
      return (cpu, instruction) => {
        const env = environmentOf(cpu);
        const result = readVector(cpu, firstSource(instruction), new Vector());
        const source = readVector(cpu, firstSource(instruction) + 1, new Vector());
        for (let lane = 0; lane < source.lanes(format.width); lane++) {
          if (!isSelected(cpu, lane)) continue;
          const [a, b] = [result, source].map((vector) => laneValue(vector, format, lane, env));
          const bits = ON_FLOATS[stem](format, a, b, env);
          if (lane === 0) result.setWide(format.width, 0, bits);
        }
        complete(cpu, env, result);
      };
    });
  }),

  bug(
    "a saturating sum or difference is held in the lane's own type, and so has wrapped before its clamp",
    (emulator) => {
      replaceOperations(emulator, ({ form }) => {
        const [, stem, suffix] = /^p(add|sub)u?s([bw])$/.exec(form.operation) ?? [];
        if (!stem) return undefined;
        return withMmxTransition(signedLanes(LANE_BITS[suffix], (a, b) => (stem === 'add' ? a + b : a - b)));
      });
    },
  ),

  bug('a comparison that holds gives its lane 1, as in C, instead of all ones', (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      const [, integerSuffix, floatSuffix] = /^(?:pcmp(?:eq|gt)([bwdq])|cmp([ps][sd]))$/.exec(form.operation) ?? [];
      if (!(integerSuffix || floatSuffix) || form.operands[0].file === 'mask') return undefined;
      const shape = ALL_SHAPES.find(({ suffix }) => suffix === floatSuffix);
      const bits = shape ? shape.format.width : LANE_BITS[integerSuffix];
      return (cpu, instruction) => {
        original(cpu, instruction);
        const result = readVector(cpu, 0, new Vector());
        const count = shape ? laneCount(cpu, shape) : result.lanes(bits);
        for (let lane = 0; lane < count; lane++) result.setWide(bits, lane, result.wide(bits, lane) & 1n);
        writeVector(cpu, 0, result);
      };
    });
  }),

  bug('a VEX or EVEX write clears its register only up to bit 255, as it did before AVX-512', (emulator) => {
    const { bytes } = emulator.cpu.state;
    aroundInstruction(emulator, (instruction) => {
      const { form, registers } = instruction;
      if (!form.vex || !writesVectorRegister(instruction) || form.operands[0].width > 256) return undefined;
      const start = vectorHalfOffset(registers[0], 1);
      const upperHalf = bytes.slice(start, start + 32);
      return () => bytes.set(upperHalf, start);
    });
  }),

  bug('each lane of SSE arithmetic starts with clear exception flags, so that only the last counts', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      env.flags = 0;
      return compute(format, env);
    });
  }),
];
