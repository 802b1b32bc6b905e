import { withMmxTransition } from '../../../dist/emulator/vector/mmx.js';
import { binary, unary } from '../../../dist/emulator/vector/shapes.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { maskOffset, ymmOffset } from '../../../dist/machine/state.js';
import { afterDecoding, aroundInstruction, bug, replaceOperations } from '../planting.js';

const XMM_BYTES = 16;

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
];
