import { withMmxTransition } from '../../../dist/emulator/vector/mmx.js';
import { readVector, writeVector } from '../../../dist/emulator/vector/operands.js';
import { binary, signedLanes } from '../../../dist/emulator/vector/shapes.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { maskOffset } from '../../../dist/machine/state.js';
import { bug, replaceOperations } from '../planting.js';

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
];
