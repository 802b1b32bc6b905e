import {
  ALL_EXCEPTIONS,
  add,
  convert,
  divide,
  FLOAT32,
  FLOAT64,
  FLOAT80,
  multiply,
  OVERFLOW,
  Rounding,
  repack,
  subtract,
  toInteger,
  toUnsigned,
  UNDERFLOW,
  unpack,
  x87Environment,
} from '../../../dist/emulator/float/index.js';
import { roundValue } from '../../../dist/emulator/float/round.js';
import { complete, laneValue } from '../../../dist/emulator/simd-float/lanes.js';
import { environmentOf } from '../../../dist/emulator/simd-float/mxcsr.js';
import { isSelected } from '../../../dist/emulator/vector/masking.js';
import { readVector } from '../../../dist/emulator/vector/operands.js';
import { Vector } from '../../../dist/emulator/vector/vector.js';
import { deliver, operationOf } from '../../../dist/emulator/x87/computation.js';
import { sourceValue, stValue } from '../../../dist/emulator/x87/operands.js';
import { readSt, topOf, writeSt } from '../../../dist/emulator/x87/register-stack.js';
import { controlWord } from '../../../dist/emulator/x87/words.js';
import { SAE } from '../../../dist/isa/evex.js';
import { NONE } from '../../../dist/isa/instruction.js';
import { Access } from '../../../dist/machine/modes.js';
import { Offset } from '../../../dist/machine/state.js';
import { NAMED_BITS, shiftOfMask } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { withControl } from '../misread-control.js';
import { afterDecoding, aroundInstruction, bug, replaceOperations } from '../planting.js';

const { FTZ, RC } = NAMED_BITS.mxcsr;

/** For working a value out with no effect on the instruction. */
const sideEnvironment = (env) => ({ ...env, flushToZero: false, masks: ALL_EXCEPTIONS, flags: 0 });

const OPPOSITE = { [Rounding.Down]: Rounding.Up, [Rounding.Up]: Rounding.Down };

const ROUNDS_TO_INTEGER = /^v?cvt[ps](?<precision>[sd])2(?<unsigned>u?)(?<integer>si|dq|qq)$/;

function isHalfInteger({ kind, exponent, significand }) {
  const fractionBits = 63 - exponent;
  if (kind !== 'finite' || fractionBits < 1) return false;
  return BigInt.asUintN(fractionBits, significand) === 1n << BigInt(fractionBits - 1);
}

const X87_BASIC = { add, sub: subtract, mul: multiply, div: divide };
const FORMAT_OF_PRECISION = { 24: FLOAT32, 53: FLOAT64 };

export const ROUNDING = [
  bug('SSE arithmetic rounds the magnitude up or down, whatever the sign', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const trial = sideEnvironment(env);
      const { kind, negative } = unpack(FLOAT80, compute(FLOAT80, trial), trial);
      if (kind !== 'finite' || !negative) return compute(format, env);
      const mirrored = { ...env, rounding: OPPOSITE[env.rounding] ?? env.rounding };
      const result = compute(format, mirrored);
      env.flags = mirrored.flags;
      return result;
    });
  }),

  bug('SSE conversions to integers round a tie upwards, as Math.round does', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const match = ROUNDS_TO_INTEGER.exec(form.operation);
      if (!match) return undefined;
      const { precision, unsigned, integer } = match.groups;
      const format = precision === 's' ? FLOAT32 : FLOAT64;
      const bits = { si: form.operands[0].width, dq: 32, qq: 64 }[integer];
      return (cpu) => {
        const env = environmentOf(cpu);
        const source = readVector(cpu, 1, new Vector());
        const result = new Vector().reset(cpu.widthOf(0) / 8);
        for (let lane = 0; lane < Math.min(result.lanes(bits), source.lanes(format.width)); lane++) {
          if (!isSelected(cpu, lane)) continue;
          const value = laneValue(source, format, lane, env);
          const rounding = env.rounding === Rounding.Nearest && isHalfInteger(value) ? Rounding.Up : env.rounding;
          result.setWide(bits, lane, (unsigned ? toUnsigned : toInteger)(bits, value, env, rounding));
        }
        complete(cpu, env, result);
      };
    });
  }),

  bug("EVEX's embedded rounding mode is put into MXCSR, and never taken out again", (emulator) => {
    const { view } = emulator.cpu.state;
    aroundInstruction(emulator, ({ rounding }) => {
      if (rounding === NONE || rounding === SAE) return;
      view.setUint16(Offset.mxcsr, (view.getUint16(Offset.mxcsr, true) & ~RC) | (rounding << shiftOfMask(RC)), true);
    });
  }),

  bug('SSE ignores FTZ, and so rounds tiny results to denormals', (emulator) => {
    withControl(emulator, 'mxcsr', (mxcsr) => mxcsr & ~FTZ);
  }),

  bug("the x87's precision control rounds what is loaded too", (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      if (!/^f(i|b)?ld(pi|l2t|l2e|lg2|ln2)?$/.test(form.operation)) return undefined;
      return (cpu, instruction) => {
        const top = topOf(cpu);
        original(cpu, instruction);
        // An unmasked exception calls the push off.
        if (topOf(cpu) === top) return;
        const env = sideEnvironment(x87Environment(controlWord(cpu.state)));
        const value = unpack(FLOAT80, readSt(cpu, 0), env);
        if (value.kind === 'finite' && env.precision < FLOAT80.precision) {
          writeSt(cpu, 0, roundValue(FLOAT80, value, env.precision, env));
        }
      };
    });
  }),

  bug("the x87's precision control rounds to a float or a double, and so narrows the exponent too", (emulator) => {
    replaceOperations(emulator, ({ form, registers, usesMemory }) => {
      const [, stem, reversed, pops] = /^f(add|sub|mul|div)(r?)(p?)$/.exec(form.operation) ?? [];
      if (!stem) return undefined;
      const { precision, masks } = x87Environment(controlWord(emulator.cpu.state));
      const format = FORMAT_OF_PRECISION[precision];
      // A handler still gets its result with a wrapped exponent.
      if (!format || ~masks & (OVERFLOW | UNDERFLOW)) return undefined;
      return operationOf((cpu, env) => {
        const destination = usesMemory ? 0 : registers[0];
        const source = sourceValue(cpu, env);
        const operands = [stValue(cpu, env, destination), source];
        if (reversed) operands.reverse();
        const areFinite = operands.every(({ kind }) => kind === 'finite' || kind === 'zero');
        const bits = X87_BASIC[stem](areFinite ? format : FLOAT80, ...operands, env);
        deliver(cpu, env, destination, areFinite ? repack(FLOAT80, unpack(format, bits, env)) : bits, pops === 'p');
      }, Access.read);
    });
  }),

  bug("a rounding immediate always gives the mode itself, even where it asks for MXCSR's", (emulator) => {
    const USE_MXCSR_ROUNDING = 4n;
    afterDecoding(emulator, ({ form, immediates }) => {
      if (!/^(round|vreduce)[ps][sd]$|^vcvtps2ph$/.test(form.operation)) return;
      immediates[form.operands.length - 1] &= ~USE_MXCSR_ROUNDING;
    });
  }),

  bug('SSE arithmetic rounds a denormal result twice: to full precision, and again as it shifts it', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      const isTiny = (result & format.infinity) === 0n;
      if (!isTiny || env.flushToZero) return result;
      const side = sideEnvironment(env);
      const wide = unpack(FLOAT80, compute(FLOAT80, side), side);
      return convert(format, unpack(FLOAT80, roundValue(FLOAT80, wide, format.precision, side), side), side);
    });
  }),
];
