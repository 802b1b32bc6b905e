import { Exception } from '../../dist/emulator/exceptions.js';
import { readVector, writeVector } from '../../dist/emulator/vector/operands.js';
import { Vector } from '../../dist/emulator/vector/vector.js';
import { aroundInstruction } from './planting.js';

const LANEWISE_ARITHMETIC = /^(add|sub|mul|div|addsub|sqrt|vfn?m(add|sub)+\d+)[ps][sd]$/;

const FORMATS = {
  s: { width: 32, sign: 1n << 31n, infinity: 0xffn << 23n, quiet: 1n << 22n },
  d: { width: 64, sign: 1n << 63n, infinity: 0x7ffn << 52n, quiet: 1n << 51n },
};

const isNan = (bits, { sign, infinity }) => (bits & ~sign) > infinity;
const laneOf = (vector, { width }, lane) => (width === 64 ? vector.u64[lane] : BigInt(vector.u32[lane]));

/** Empty if the instruction is about to fault on them. */
function sourcesOf(cpu) {
  const { operation, operands } = cpu.instruction.form;
  const count = operation.startsWith('sqrt') ? 1 : operation.startsWith('vf') ? 3 : 2;
  // A RIP-relative operand counts from the next instruction.
  const { rip } = cpu;
  cpu.rip = rip + BigInt(cpu.instruction.length);
  try {
    return [...operands.keys()].slice(-count).map((operand) => readVector(cpu, operand, new Vector()));
  } catch (thrown) {
    if (thrown instanceof Exception) return [];
    throw thrown;
  } finally {
    cpu.rip = rip;
  }
}

/** Where SSE or AVX arithmetic gives a NaN, `choose(result, nanOperands, format)` says which. */
export function onNanResult(emulator, choose) {
  const { cpu } = emulator;
  aroundInstruction(emulator, ({ form: { operation } }) => {
    if (!LANEWISE_ARITHMETIC.test(operation)) return undefined;
    const format = FORMATS[operation.at(-1)];
    const laneCount = operation.at(-2) === 's' ? 1 : cpu.widthOf(0) / format.width;
    const sources = sourcesOf(cpu);
    return (completed) => {
      if (!completed) return;
      const results = readVector(cpu, 0, new Vector());
      for (let lane = 0; lane < laneCount; lane++) {
        const result = laneOf(results, format, lane);
        if (!isNan(result, format)) continue;
        const nans = sources.map((source) => laneOf(source, format, lane)).filter((bits) => isNan(bits, format));
        results.setWide(format.width, lane, choose(result, nans, format));
      }
      writeVector(cpu, 0, results);
    };
  });
}
