import { describe, expect, it } from 'vitest';
import { CaseBatch } from '../../../src/case/case-batch.js';
import { parseCase } from '../../../src/case/parse.js';
import { ResultBatch } from '../../../src/case/result-batch.js';
import { Emulator } from '../../../src/emulator/emulator.js';
import { AMD_PROFILE } from '../../../src/emulator/profile.js';
import { Offset } from '../../../src/machine/state.js';
import { Judge } from '../../../src/oracle/compare/judge.js';
import { BuiltinEngine } from '../../../src/oracle/executors/builtin.js';

/** The verdict on a target whose result is the emulator's but for this ST(0) and, if given, this status word. */
function verdictOn(code, regs, st0, fsw?) {
  const { setup } = parseCase({ code, regs });
  const [cases, results, emulator] = [CaseBatch.of([setup]), new ResultBatch(), new Emulator()];
  emulator.run(cases, 0, results);
  const usual = results.outcomeOf(0);
  const state = emulator.cpu.state.clone();
  state.set(Offset.st0, 10, st0);
  if (fsw !== undefined) state.set(Offset.fsw, 2, fsw);
  const flipped = [...state.slots].map((slot, index) => [index, slot ^ setup.state.slots[index]]);
  const actual = { ...usual, registers: new Map(flipped.filter(([, bits]) => bits !== 0n)) };
  const { traits } = new BuiltinEngine();
  return new Judge(traits, traits, AMD_PROFILE).judgeOutcomes(cases, 0, usual, actual).kind;
}

describe('transcendental results', () => {
  // atan(1/1) is pi/4, whose significand is c90fdaa22168c234.c4c6...
  const operands = { st0: '0x3fff8000000000000000', st1: '0x3fff8000000000000000' };
  const below = 0x3ffe_c90f_daa2_2168_c234n;

  it.each([
    ['0x37f', -1n, 'differed'],
    ['0x37f', 0n, 'agreed'],
    ['0x37f', 1n, 'agreed'],
    ['0x37f', 2n, 'differed'],
    ['0xb7f', -1n, 'differed'],
    ['0xb7f', 2n, 'agreed'],
    ['0xb7f', 3n, 'differed'],
  ])('with control word %s, pi/4 truncated plus %s units is %s', (fcw, units, verdict) => {
    expect(verdictOn('d9f3', { ...operands, fcw }, below + units)).toBe(verdict);
  });

  it('compares the result for a special operand exactly', () => {
    expect(verdictOn('d9ff', { st0: '0x0' }, 0x3ffe_ffff_ffff_ffff_ffffn)).toBe('differed');
  });

  it('lets an exact power be called exact or inexact, but nothing else', () => {
    const one = 0x3fff_8000_0000_0000_0000n;
    const verdicts = [0n, 0x20n, 0x10n].map((fsw) => verdictOn('d9f0', { st0: operands.st0 }, one, fsw));
    expect(verdicts).toEqual(['agreed', 'agreed', 'differed']);
  });
});

describe('an incomplete FPREM', () => {
  // 2^100 mod 3 × 2^(99 - N) is 2^(99 - N) for odd N, and twice that for even N.
  const regs = { st0: '0x40638000000000000000', st1: '0x4000c000000000000000' };
  const power = (exponent) => (BigInt(0x3fff + exponent) << 64n) | (1n << 63n);

  it.each([
    [30, 70, 'differed'],
    [32, 68, 'agreed'],
    [47, 52, 'agreed'],
    [63, 36, 'agreed'],
    [65, 34, 'differed'],
  ])('with a step of %i, which leaves 2^%i, has %s', (_, exponent, verdict) => {
    expect(verdictOn('d9f8', regs, power(exponent))).toBe(verdict);
  });
});
