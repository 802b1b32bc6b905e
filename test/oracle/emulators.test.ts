// These run the real programs, and look for bugs that Debian 12's versions have.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder, summaryOf, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';

const PROGRAMS = { qemu: 'qemu-x86_64', valgrind: 'valgrind', unicorn: 'unicorn' };

const versions = {};

async function needsVersion(context, target, version) {
  needs(context, 'native', PROGRAMS[target]);
  versions[target] ??= (await summaryOf(['minimize', '90', '--target', target])).target.version;
  const found = versions[target];
  if (process.env.X86DIFF_STRICT) expect(found).toMatch(version);
  context.skip(!version.test(found), `these bugs are those of another version of ${target} than ${found}`);
}

describe.each(Object.keys(PROGRAMS))('%s', (target) => {
  it('agrees on plain cases, faults and an undecodable instruction among them', async (context) => {
    needs(context, 'native', PROGRAMS[target]);
    const cases = ['4801d8', '06', '4801d8', 'f7f3', '488b00', 'eb10', 'd9e8', '660f74c0', 'cc'].map((code) =>
      JSON.stringify({ code }),
    );
    const recorded = await x86diff(['run', '-', '--on', 'native', '--json'], { input: cases.join('\n') });
    expect(await summaryOf(['replay', '-', '--target', target], { input: recorded.stdout })).toMatchObject({
      agreed: cases.length,
    });
  });
});

it('skips a case that starts with TF only where the target cannot start it', async (context) => {
  needs(context, 'native', 'valgrind', 'qemu-x86_64');
  expect(await summaryOf(['minimize', '90', 'TF=1', '--target', 'valgrind'])).toMatchObject({ skipped: 1 });
  expect(await summaryOf(['minimize', '90', 'TF=1', '--target', 'qemu'])).toMatchObject({ agreed: 1 });
});

it('names the package of a missing program', async (context) => {
  needs(context, 'native');
  await x86diff(['run', '90', '--on', 'native']);
  expect(await x86diff(['fuzz', '--target', 'qemu'], { env: { PATH: scratchFolder() } })).toMatchObject({
    exitCode: 3,
    stderr: expect.stringContaining('install the package qemu-user'),
  });
});

it('leaves out what a processor model lacks, TZCNT and LZCNT included', async (context) => {
  needs(context, 'native', 'qemu-x86_64');
  const old = 'wrap:qemu-x86_64 -cpu Nehalem';
  const run = await summaryOf([
    'fuzz',
    '--reference',
    old,
    '--only',
    'tzcnt,lzcnt,bsf,bsr,vpxor',
    '--cases',
    1500,
    '--seed',
    1,
    '--jobs',
    1,
  ]);
  expect(Object.keys(run.selection.leftOut).sort()).toEqual(
    ['AVX', 'AVX2', 'BMI1', 'LZCNT'].map((feature) => `${old} lacks ${feature}`),
  );
  // What is left are QEMU's own bugs, none of which needs F3.
  expect(run.agreed).toBeGreaterThan(1400);
  expect(run.findings.filter((finding) => /^(..)*?f3(..)*?0fb[cd]/.test(finding.case.code))).toEqual([]);
  const recorded = await x86diff(['run', 'f30fbdc3', 'rbx=1', '--json']);
  expect(await summaryOf(['replay', '-', '--target', old], { input: recorded.stdout })).toMatchObject({
    skipped: 1,
    exitCode: 3,
  });
});

it("groups QEMU's pervasive bugs, and finds the rare ones behind them", async (context) => {
  await needsVersion(context, 'qemu', /^7\.2/);
  const run = await summaryOf([
    'fuzz',
    '--target',
    'qemu',
    '--only',
    'ret,blsi,adcx,addss,mulpd,paddb,pxor',
    '--cases',
    2500,
    '--seed',
    1,
    '--jobs',
    1,
  ]);
  const ids = run.findings.map(({ id }) => id.replace(/-\w{4}$/, ''));
  const wanted = [
    'ret-result',
    'blsi-cf',
    'adx-flags',
    'sse-float-mxcsr-de',
    'mmx-bits-79-64',
    'all-rex-before-another',
    'all-non-canonical-address',
  ];
  for (const id of wanted) expect(ids.filter((other) => other === id)).toEqual([id]);
});

it('blames one instruction of a sequence even after a state with which no case can start', async (context) => {
  await needsVersion(context, 'qemu', /^7\.2/);
  const loadThenAdd = ['0fae13f30f58c1', 'rbx=0x20000000', 'mem[0x20000000]=000002', 'xmm1=1'];
  const run = await summaryOf(['minimize', ...loadThenAdd, '--target', 'qemu', '--reference', 'builtin']);
  // The #XM that is due follows from DE, which QEMU leaves clear even with the exception masked.
  expect(run.findings).toMatchObject([{ id: expect.stringMatching(/^sse-float-mxcsr-de/), case: { code: '0f58c1' } }]);
});

it.for([
  ['a RIP-relative operand at the end of the page', '660f3a0c0df20f001000 rip=0x10000ff6', 'vector-misaligned'],
  ['a repeated prefix that reaches past the page', '6666410f22d3 rip=0x10000ffb', 'all-false-gp'],
  [
    'an undefined flag from the instruction before',
    '0fbc03dbe9 rbx=0x20000000 mem[0x20000003]=f0 ftw=3',
    'x87-compare-flags',
  ],
  ['a plainer case that cannot be compared', '4c67c4c3791d496100 xmm1=1', 'all-rex-before'],
  ['#AC on a page far from the case', '0f381e03 rbx=0x40000007 AC=1 fsw=0x1000', 'mmx-float-state-fault'],
  ['a page fault of the other operand', 'a6 rsi=1 rdi=0x7000000000000000', 'all-non-canonical'],
  ['the kind of instruction that set the flags', 'c1e3010fc70e rbx=0x6000 rsi=0x20000000', 'cmpxchg8b-flags-67c0'],
  ['an instruction that only passes the flags on', 'ff060f40c90fc70e rsi=0x20000000', 'cmpxchg8b-flags-67c0'],
  [
    'a surplus prefix beside a RIP-relative address',
    '6644d105f61f00100fc74d41 rbp=0x20000000 mem[0x20001ffe]=0080',
    'cmpxchg8b-flags-67c0',
  ],
  [
    'an undefined flag that leads to a wrong status bit',
    'c4e2e8f3c8dadfdb5500 rbp=0x20000000 fsw=0x200 ftw=0x81 st7=0x4000f000000000000000',
    'x87-fsw-c1',
  ],
  ['a wrong status bit that the next instruction stores', 'd9e8d933 rbx=0x20000000 fsw=0x200', 'x87-fsw-c1'],
])('is not misled about a known bug by %s', async ([, testCase, id], context) => {
  await needsVersion(context, 'qemu', /^7\.2/);
  const run = await summaryOf(['minimize', ...testCase.split(' '), '--target', 'qemu', '--reference', 'builtin']);
  expect(run.findings[0].id).toContain(id);
});

it.for([
  [
    'a masked move, which stores an element at a time',
    'c4e2f98e13 rbx=0x20001ff8 xmm2=1 xmm0=0x80000000000000008000000000000000',
  ],
  ['a store behind a pending exception', 'df33 rbx=0x1ffffffc fcw=0x35f fsw=0x80a0 st0=0xc000d000000000000000'],
])('sees that an operand crosses a page in %s', async ([, testCase], context) => {
  await needsVersion(context, 'qemu', /^7\.2/);
  const run = await summaryOf(['minimize', ...testCase.split(' '), '--target', 'qemu', '--reference', 'builtin']);
  expect(run.findings[0].title).toContain('with an operand that crosses a page');
});

it.for([
  ['a status bit that a saved state holds beside the last instruction', 'unicorn', 'd9e8d933 fsw=0x200', 'x87-fsw-c1'],
  ['an ES that it has loaded wrongly', 'qemu', 'd923dfe0 mem[0x20000000]=7d080000800300', 'fsw-es'],
  ['a flag that is already set', 'qemu', 'd9fe fsw=0x22 st0=0x00000000000000000001', 'exception-flags'],
])('is not misled by %s', async ([, target, testCase, id], context) => {
  await needsVersion(context, target, target === 'qemu' ? /^7\.2/ : /^2\.0\.1/);
  const { findings } = await summaryOf(['minimize', ...testCase.split(' '), 'rbx=0x20000000', '--target', target]);
  expect(findings).toMatchObject([{ id: expect.stringContaining(id) }]);
});

it('blames a pair in a program, although another instruction shows the symptom', async (context) => {
  await needsVersion(context, 'qemu', /^7\.2/);
  // INC; CMPXCHG16B; JLE over an FCOMI of a NaN.
  const program = 'ffc0480fc74b107e02dbf4 rax=0xd0000000 rbx=0x20000000 ftw=0 st0=0x7fffc000000000000000';
  const run = await summaryOf(['minimize', ...program.split(' '), '--target', 'qemu']);
  expect(run.findings).toMatchObject([{ title: expect.stringMatching(/^CMPXCHG16B after /) }]);
});

it('does not take a single step for a breakpoint where the instruction has cleared TF', async (context) => {
  needs(context, 'qemu-x86_64');
  const testCase = ['9d9d', 'rsp=0x200010c0', 'mem[0x200010c0]=0001'];
  const { stdout } = await x86diff(['run', ...testCase, '--on', 'qemu', '--json']);
  expect(JSON.parse(stdout).expect.fault).toMatchObject({ name: '#DB' });
});

it('blames two instructions in a row, and not the program that brings about their values', async (context) => {
  await needsVersion(context, 'qemu', /^7\.2/);
  // MOV to the immediate of the ADD; JMP; ADD; CMPXCHG16B.
  const program = {
    code: '890504000000eb0081c2e3170000f0480fc74b30',
    regs: { rax: '0xf0', rbx: '0x20000000', rip: '0x10001000' },
    map: [{ address: '0x10001000', size: '0x1000', access: 'rwx' }],
  };
  const run = await summaryOf(['minimize', '-', '--target', 'qemu'], { input: JSON.stringify(program) });
  expect(run.findings).toMatchObject([{ title: expect.stringMatching(/^CMPXCHG16B after /) }]);
});

it('knows a known bug in other clothes, such as an alias of TEST at the end of a page', async (context) => {
  await needsVersion(context, 'qemu', /^7\.2/);
  const minimize = (...testCase) => summaryOf(['minimize', ...testCase, '--target', 'qemu', '--reference', 'builtin']);
  const [{ id }] = (await minimize('f7c800000000')).findings;
  expect((await minimize('f78a0100000000000000', 'rip=0x10000ff9')).findings).toMatchObject([{ id }]);
});

it.for([
  ['3e2e2ef2f236f236262ef2f2f20fe4c1', 'raise #UD instead of #GP if they are invalid too'],
  ['0f00577c rip=0x10000ffd', 'Instructions with code at the end of a page raise their own #GP before they are'],
  ['4d2699 rax=0x80000000', 'Instructions with a REX prefix before another prefix obey that REX'],
  ['c20080', 'RET sign-extends the immediate'],
  ['c4e2718c03 rbx=0x20010000', 'with a masked-out element that is not accessible raise #PF'],
  ['0fac1d9806001001 rbx=1', 'Double shifts count a RIP-relative address from before the immediate'],
])('titles %s by its trigger and its symptom', async ([testCase, title], context) => {
  await needsVersion(context, 'qemu', /^7\.2/);
  const run = await summaryOf(['minimize', ...testCase.split(' '), '--target', 'qemu']);
  expect(run.findings[0].title).toContain(title);
});

it.for([
  ['0f67c1 cr0=0x8000003d', 'MMX instructions with CR0.EM set do not raise #UD'],
  ['0fc2c200 cs_limit=1', 'Instructions with code beyond the limit of CS do not raise #GP'],
  [
    '0fb517 rbx=0xfffe mem[0x30000]=0010 --mode real',
    'Segment register loads with an operand that wraps at the end of its segment compute a wrong GS',
  ],
  [
    '0fae13 ds_attr=0',
    'Instructions with an address that its segment does not allow do not raise the #GP or #SS that is due',
  ],
])('lays %s to a check that a whole machine leaves out', async ([testCase, title], context) => {
  needs(context, 'native', 'qemu-system-x86_64');
  const sides = ['--mode', 'protected32', '--target', 'qemu-system', '--reference', 'builtin'];
  expect((await summaryOf(['minimize', ...sides, ...testCase.split(' ')])).findings).toMatchObject([{ title }]);
});

describe('protected mode under QEMU', () => {
  const sides = ['--mode', 'protected32', '--target', 'qemu-system', '--reference', 'builtin'];
  const minimize = (testCase, ...more) => summaryOf(['minimize', ...testCase.split(' '), ...sides, ...more]);

  it.for([
    ['0f00db cpl=0', 'LTR with a null selector does not raise #GP'],
    ['cf mem[0x20001800]=000000102300000002000200', 'IRET with a different VM flag on the stack'],
    ['cb mem[0x20001800]=000000100301 mem[0x30000100]=ffff000000facf', 'with a descriptor whose accessed bit is clear'],
  ])('names what %s needs', async ([testCase, title], context) => {
    needs(context, 'native', 'qemu-system-x86_64');
    expect((await minimize(testCase)).findings[0].title).toContain(title);
  });

  it.for([
    ['loading one', '0f00d3 cpl=0'],
    ['a selector in one', '8eda rdx=0x107 ldtr=0 ldtr_attr=0 mem[0x30000300]=ffff000000f3cf'],
  ])('does not blame it for how it keeps a null LDT: %s', async ([, testCase], context) => {
    needs(context, 'native', 'qemu-system-x86_64');
    expect(await minimize(testCase)).toMatchObject({ agreed: 1 });
  });

  it('allows any byte of a descriptor to be where setting its accessed bit faults', async (context) => {
    needs(context, 'native', 'qemu-system-x86_64');
    const inReadOnlyPage = '8eda rdx=0x107 ldtr_base=0x20002700 mem[0x20002800]=ffff000000f2cf';
    expect(await minimize(inReadOnlyPage)).toMatchObject({ agreed: 1 });
  });

  it('says which exception it might have raised instead, where it has raised that one wrongly', async (context) => {
    needs(context, 'native', 'qemu-system-x86_64');
    const out = scratchFolder();
    const twoFaults = 'cf rsp=0x20002ff4 mem[0x20002ff4]=00000000000100000000a2 mem[0x30000100]=000000000099';
    const { findings } = await minimize(twoFaults, '--out', out);
    const report = readFileSync(join(out, 'findings', findings[0].id, 'report.md'), 'utf8');
    expect(report).toContain('PF(0x4) at 0x20003000 would be right too');
  });
});

describe('C reproducers pass on the processor and fail on the target', () => {
  it.for([
    ['integer', ['c4e278f3db', 'rbx=0x18']],
    ['x87', ['d9e0']],
    ['SSE', ['f30f58c1', 'xmm1=0x1']],
    ['memory', ['0fa405f803001001', 'mem[0x20000400]=00000020']],
    ['fault', ['f6c801']],
    ['branch', ['c20080', 'mem[0x20001800]=00080010']],
  ])('%s', async ([, testCase], context) => {
    await needsVersion(context, 'qemu', /^7\.2/);
    const out = scratchFolder();
    const { findings } = await summaryOf(['minimize', ...testCase, '--target', 'qemu', '--out', out]);
    const options = { cwd: join(out, 'findings', findings[0].id), reject: false };
    expect(
      (await execa('gcc', ['-Wall', '-Wextra', '-Werror', '-static', 'repro.c', '-o', 'repro'], options)).stderr,
    ).toBe('');
    expect(await execa('./repro', options)).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('PASS') });
    expect(await execa('qemu-x86_64', ['-cpu', 'max', './repro'], options)).toMatchObject({
      exitCode: 1,
      stdout: expect.stringContaining('WRONG'),
    });
    expect((await x86diff(['replay', 'case.jsonl', '--target', 'qemu'], options)).exitCode).toBe(1);
  });

  it("through Unicorn's API", async (context) => {
    await needsVersion(context, 'unicorn', /^2\.0\.1/);
    const out = scratchFolder();
    const { findings } = await summaryOf([
      'minimize',
      'c4e270f7c3',
      'rbx=0x80000001',
      'rcx=0x4000',
      '--target',
      'unicorn',
      '--out',
      out,
    ]);
    const options = { cwd: join(out, 'findings', findings[0].id), reject: false };
    expect(
      (await execa('gcc', ['-Wall', '-Wextra', '-Werror', 'unicorn.c', '-o', 'repro', '-lunicorn'], options)).stderr,
    ).toBe('');
    const run = await execa('./repro', options);
    expect(run.stdout.split('\n').filter((line) => line.includes('WRONG'))).toEqual([
      expect.stringMatching(/^r[a-d]x/),
    ]);
  });
});

it.for(['exec:node examples/exec-adapter.js', 'module:examples/module-adapter.js'])(
  "finds the toy's one bug through %s",
  async (target, context) => {
    needs(context, 'native');
    const run = await summaryOf(
      ['fuzz', '--target', target, '--only', 'not,neg', '--cases', 10_000, '--seed', 1, '--jobs', 1],
      { cwd: ROOT },
    );
    expect(run.findings).toMatchObject([{ mnemonics: ['neg'], fields: ['rflags.OF'] }]);
    expect(run.skipped).toBeGreaterThan(0);
  },
);

it('blames a near branch with 66 as one instruction, and not as a program', async (context) => {
  needs(context, 'native', 'qemu-x86_64');
  const run = await summaryOf(['minimize', '66e911fceb00', '--target', 'qemu']);
  expect(run.findings).toMatchObject([{ title: expect.stringMatching(/^Near branches with 16-bit operands/) }]);
});

it('does not take an instruction for missing where only its reserved immediates are refused', async (context) => {
  needs(context, 'native', 'unicorn');
  const only = ['--only', 'cmpss', '--ignore', 'faults,float-status', '--length', 1];
  const run = await summaryOf(['fuzz', '--target', 'unicorn', ...only, '--cases', 100, '--seed', 1, '--jobs', 1]);
  expect(run.missing).toEqual([]);
  expect(run.findings.map(({ title }) => title)).toContainEqual(expect.stringMatching(/reserved immediate .* #UD/));
});
