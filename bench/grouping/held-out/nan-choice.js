import {
  FLOAT32,
  FLOAT64,
  FLOAT80,
  fusedMultiplyAdd,
  isNotNumber,
  repack,
} from '../../../dist/emulator/float/index.js';
import { propagateNaN } from '../../../dist/emulator/float/nan.js';
import { faultOf } from '../../../dist/emulator/rival-faults.js';
import { sourceValue, stValue } from '../../../dist/emulator/x87/operands.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { replaceFusedLanes } from '../fused-lanes.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';

/** In an unpacked significand. */
const [LEADING_BIT, QUIET_BIT] = [1n << 63n, 1n << 62n];

/** Of two NaNs with unlike signs that an x87 instruction is about to combine, the negative one. */
function negativeOfTwoNans(cpu) {
  const { form, registers, usesMemory } = cpu.instruction;
  const destination = usesMemory || form.operands.length === 0 ? 0 : registers[0];
  const unreported = { flags: 0 };
  let operands = [];
  // If the source faults, the instruction itself will say so.
  faultOf(() => {
    operands = [stValue(cpu, unreported, destination), sourceValue(cpu, unreported)];
  });
  const nans = operands.filter(({ kind }) => kind.endsWith('nan'));
  if (nans.length < 2 || nans[0].negative === nans[1].negative) return undefined;
  return nans.find(({ negative }) => negative);
}

export const NAN_CHOICE = [
  bug('SSE arithmetic answers a signalling NaN with the default NaN, like any invalid operation', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      const result = compute(format, env);
      return operands.some(({ kind }) => kind === 'signalling-nan') ? format.indefinite : result;
    });
  }),

  bug("FMA prefers its addend's NaN to those of its factors, as Arm does", (emulator) => {
    replaceFusedLanes(emulator, (format, a, b, c, negate, env) => {
      return isNotNumber(c) ? propagateNaN(format, env, c, a, b) : fusedMultiplyAdd(format, a, b, c, negate, env);
    });
  }),

  bug("the x87's default NaN has a payload of all ones", (emulator) => {
    const soundNans = new Map([FLOAT32, FLOAT64, FLOAT80].map((format) => [format, format.indefinite]));
    aroundInstruction(emulator, ({ form }) => {
      // FBSTP's indefinite only happens to have the same bits.
      if (form.set !== 'x87' || form.operation === 'fbstp') return undefined;
      for (const format of soundNans.keys()) format.indefinite = BigInt.asUintN(format.width, -1n);
      // Every emulator shares the formats.
      return () => {
        for (const [format, indefinite] of soundNans) format.indefinite = indefinite;
      };
    });
  }),

  bug('the x87 compares two NaNs with their sign bits, so that a negative one always wins', (emulator) => {
    const COMBINES_TWO = /^f((add|mul|subr?|divr?)p?|scale|prem1?|patan|yl2x(p1)?)$/;
    let winner;
    override(emulator.cpu.state, 'set', (set, offset, size, bits) => {
      if (!winner) set(offset, size, bits);
      else set(offset, size, repack(FLOAT80, { ...winner, significand: winner.significand | QUIET_BIT }));
    });
    replaceOperations(emulator, ({ form }, original) => {
      if (!COMBINES_TWO.test(form.operation)) return undefined;
      return (cpu, instruction) => {
        winner = negativeOfTwoNans(cpu);
        try {
          original(cpu, instruction);
        } finally {
          winner = undefined;
        }
      };
    });
  }),

  bug('SSE arithmetic tells a NaN from infinity by the upper 32 bits of a double alone', (emulator) => {
    // The lower 32 bits, and the 11 that unpacking puts below them.
    const OVERLOOKED = (1n << 43n) - 1n;
    replaceArithmeticLanes(emulator, (compute, format, env, operands) => {
      for (const operand of operands) {
        const looksInfinite = operand.kind === 'signalling-nan' && (operand.significand & ~OVERLOOKED) === LEADING_BIT;
        if (format === FLOAT64 && looksInfinite) Object.assign(operand, { kind: 'infinity', significand: LEADING_BIT });
      }
      return compute(format, env);
    });
  }),
];
