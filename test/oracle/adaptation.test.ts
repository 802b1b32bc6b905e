import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { resultsOn } from '../adapters/support.js';
import { ROOT, scratchFolder, summaryOf } from '../support/cli.js';
import { emulatorAt, needs } from '../support/needs.js';

const SMALL = ['--seed', 1, '--jobs', 1];
const PLAIN = ['--ignore', 'odd-encodings,invalid-encodings,trap-flag,faults', '--length', 1];
const titlesOf = ({ findings }) => findings.map(({ title }) => title);

describe('the processor, behind a kernel that lacks a call, still agrees with itself', () => {
  it.for([
    ['sigaltstack', 131, /no alternate signal stack/],
    ['rt_sigaction', 13, /delivers no signals/],
    ['mprotect', 10, /mprotect fails/],
    ['arch_prctl', 158, /cannot set fs_base or gs_base/],
  ])('%s', async ([, number, sentence], context) => {
    needs(context, 'native');
    const wrapper = join(scratchFolder(), 'without-calls');
    await execa('gcc', ['-Wall', '-Wextra', '-Werror', join(ROOT, 'test/support/without-calls.c'), '-o', wrapper]);
    const selection = ['--only', 'mov,je,div,push,addps,fadd', '--cases', 3000, ...SMALL];
    const run = await summaryOf(['fuzz', '--target', `wrap:${wrapper} ${number}`, ...selection]);
    expect(run).toMatchObject({
      exitCode: 0,
      findings: [],
      adaptations: expect.arrayContaining([expect.stringMatching(sentence)]),
    });
    expect(run.agreed).toBeGreaterThan(2500);
  });
});

it('adapts to blink, and finds its bugs and no others', async (context) => {
  needs(context, 'native', 'emulators');
  const target = `wrap:${emulatorAt('blink/bin/blink')}`;
  const only = ['--only', 'lodsd,cmpxchg8b,movnti,xor,pxor,fchs,fbld', '--cases', 1500];
  const run = await summaryOf(['fuzz', '--target', target, ...only, ...PLAIN, ...SMALL]);
  expect(run.adaptations.join()).toMatch(/plain moves.*doubles/);
  expect(run.scorecard.FPU).toMatchObject({ passing: ['fchs'], missing: ['fbld'] });
  expect(titlesOf(run)).toEqual(
    expect.arrayContaining([
      'LODS does not clear bits 63:32 of a register',
      'CMPXCHG8B does not clear bits 63:32 of a register',
      'MOVNTI stores wrong bytes',
      'The state is wrong even after an instruction that does nothing',
    ]),
  );
  expect(run.scorecard.gp.passing).toContain('xor');
});

it("adapts to box64's translator", async (context) => {
  needs(context, 'native', 'emulators', 'qemu-aarch64');
  const target = `wrap:${emulatorAt('box64')}`;
  const run = await summaryOf(['minimize', '0fb1cb', 'rax=0x100000000', '--target', target]);
  expect(run.adaptations.join()).toContain('dynamically linked');
  expect(run.findings).toMatchObject([{ fields: ['rax'] }]);
});

it('compares x87 values as doubles under Valgrind, and reports once what it loses over a NOP', async (context) => {
  needs(context, 'native', 'valgrind');
  const run = await summaryOf([
    'fuzz',
    '--target',
    'valgrind',
    '--only',
    'fchs,fxch,not',
    '--cases',
    400,
    ...PLAIN,
    ...SMALL,
  ]);
  expect(titlesOf(run)).toContain('The state is wrong even after an instruction that does nothing');
  expect(run.agreed).toBeGreaterThan(350);
});

it('loads MMX registers with plain moves under Valgrind, whose FXRSTOR converts them', async (context) => {
  needs(context, 'native', 'valgrind');
  const run = await summaryOf(['minimize', '0ffcc1', 'mm0=0x1122334455667788', 'mm1=3', '--target', 'valgrind']);
  expect(run).toMatchObject({ agreed: 1 });
});

it('is not disturbed by a banner on standard output', async (context) => {
  needs(context, 'native');
  const run = await summaryOf(['minimize', '4801d8', '--target', 'wrap:echo Welcome; exec'], {
    env: { X86DIFF_UNCONFINED: '1' },
  });
  expect(run).toMatchObject({ agreed: 1 });
});

it("still reaches box64's translator after an instruction that it cannot decode", async (context) => {
  needs(context, 'native', 'emulators', 'qemu-aarch64');
  // Its interpreter, unlike its translator, clears the rest of the register in a 16-bit POPCNT.
  const cases = [{ code: 'f2660f10ee' }, { code: '66f30fb8da', regs: { rdx: '0x7f', rbx: '0x10000' } }];
  const [, counted] = await resultsOn(`wrap:${emulatorAt('box64')}`, cases);
  expect(counted.regs.rbx).toBe('0x10007');
});
