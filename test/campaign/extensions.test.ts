import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { CaseBatch, CaseWord } from '../../src/case/case-batch.js';
import { CaseGenerator } from '../../src/generators/case-generator.js';
import { selectForms } from '../../src/isa/selection.js';
import { FORMS } from '../../src/isa/table/index.js';
import { LONG64 } from '../../src/machine/modes.js';
import { buggy, ON_BUILTIN, scratchFolder, summaryOf, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';

function generated(only, count) {
  const generator = new CaseGenerator(LONG64, selectForms(LONG64, only, []), false);
  const cases = new CaseBatch();
  for (let index = 0; index < count; index++) generator.generate(1, index, cases);
  return cases;
}

describe('AVX-512 in a run', () => {
  it('gets no more than a quarter of the cases by default', () => {
    const cases = generated([], 20_000);
    const own = cases.starts.filter((_, index) => FORMS[cases.field(index, CaseWord.form)]?.set === 'avx512');
    expect(own.length / cases.count).toBeGreaterThan(0.15);
    expect(own.length / cases.count).toBeLessThan(0.25);
  });

  it('has no state in the cases of a selection without it', () => {
    const cases = generated(['avx', 'sse', 'xsave', 'xrstor'], 10_000);
    expect(cases.starts.filter((_, index) => cases.setupOf(index).state.holdsAvx512)).toEqual([]);
  });

  it('is left out, with its state, for a target that lacks it', async (context) => {
    needs(context, 'qemu-x86_64');
    const only = ['--only', 'avx512,vpaddd,vzeroupper', '--ignore', 'faults,odd-encodings,invalid-encodings'];
    const run = await summaryOf(['fuzz', '--target', 'qemu', ...ON_BUILTIN, ...only, '--cases', 1000, '--seed', 1]);
    expect(run).toMatchObject({ agreed: 1000 });
  });

  it('is skipped by an exported program where CPUID lacks it', async (context) => {
    needs(context, 'native', 'qemu-x86_64');
    const program = join(scratchFolder(), 'x86test');
    await x86diff(['export', '--reference', 'builtin', '--only', 'vpternlogd', '--cases', 50, '--out', program]);
    const { exitCode } = await execa('qemu-x86_64', ['-cpu', 'max', program], { reject: false });
    expect(exitCode).toBe(3);
  });
});

describe('planted bugs in AVX-512', () => {
  const titlesOf = async (bug, only) => {
    const options = ['--only', only, '--length', 1, '--cases', 600, '--seed', 1];
    return (await summaryOf(['fuzz', ...buggy(bug), ...ON_BUILTIN, ...options])).findings.map(({ title }) => title);
  };

  it('are put down to zeroing', async () => {
    expect(await titlesOf('merges', 'vpternlogd,vprold')).toEqual([expect.stringContaining('ignore zeroing')]);
  });

  it('are put down to the bits that a VEX instruction must clear', async () => {
    expect(await titlesOf('keepsTop', 'vpaddd')).toEqual([expect.stringContaining('bits 511:256')]);
  });
});

it.each([
  ['vaddph', 'VADDPH is an instruction of AVX512-FP16, and x86diff does not cover it'],
  ['xop', 'XOP is an extension that x86diff does not cover'],
  ['vpternlgod', 'did you mean "vpternlogd"'],
])('says why --only %s selects nothing', async (name, message) => {
  const { stderr, exitCode } = await x86diff(['fuzz', '--only', name]);
  expect(stderr).toContain(message);
  expect(exitCode).toBe(2);
});
