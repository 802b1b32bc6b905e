import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFile, scratchFolder, summaryOf, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';

const generate = async (...args) => (await x86diff(['generate', '--seed', 9, ...args])).stdout.split('\n');

describe('generate', () => {
  it('gives the same case for the same number, whatever the count or shard', async () => {
    const [many, few, odd] = await Promise.all([
      generate('--cases', 40),
      generate('--cases', 10),
      generate('--cases', 40, '--shard', '2/2'),
    ]);
    expect(few).toEqual(many.slice(0, 10));
    expect(odd).toEqual(many.filter((_, index) => index % 2 === 1));
  });

  it('prints the cases that fuzz runs', async () => {
    const log = join(scratchFolder(), 'seen');
    const spy = `import { appendFileSync } from 'node:fs';
      export default { run(testCase) { appendFileSync(${JSON.stringify(log)}, JSON.stringify(testCase) + '\\n'); return { unsupported: 'spy' }; } };`;
    const sides = ['--target', `module:${scratchFile('spy.mjs', spy)}`, '--reference', 'builtin', '--cases', 50];
    expect((await x86diff(['fuzz', '--seed', 9, '--jobs', 1, ...sides])).exitCode).toBe(3);
    const seen = readFileSync(log, 'utf8').trim().split('\n').slice(-50);
    expect(await generate(...sides)).toEqual(seen);
  });
});

it('fuzzes the emulator against this processor, with about one fault in ten', async (context) => {
  needs(context, 'native');
  const run = await summaryOf(['fuzz', '--cases', 100_000, '--seed', 1]);
  expect(run).toMatchObject({ exitCode: 0, cases: 100_000, differed: 0, findings: [] });
  expect(run.skipped).toBeLessThan(1000);
  expect(run.faulted / run.cases).toBeGreaterThan(0.05);
  expect(run.faulted / run.cases).toBeLessThan(0.17);
});

it.for(['cases', 'singlestep'])('replays what it records as %s', async (format, context) => {
  needs(context, 'native');
  const out = join(scratchFolder(), 'recorded.json');
  await x86diff([
    'record',
    '--only',
    'add,div,fsin,addps',
    '--cases',
    300,
    '--seed',
    1,
    '--format',
    format,
    '--out',
    out,
  ]);
  expect(await summaryOf(['replay', out])).toMatchObject({ agreed: 300, exitCode: 0 });
});

it('does not replace a special file with a recording', async (context) => {
  needs(context, 'mkfifo');
  const out = join(scratchFolder(), 'pipe');
  await execa('mkfifo', [out]);
  const run = await x86diff(['record', '--reference', 'builtin', '--cases', 1, '--out', out]);
  expect(run).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('not a plain file') });
  expect(statSync(out).isFIFO()).toBe(true);
});

describe('replay', () => {
  it('passes on the bundled corpus, which is under 5 MB', async () => {
    const run = await summaryOf(['replay']);
    expect(run).toMatchObject({ differed: 0, skipped: 0, exitCode: 0 });
    const files = readdirSync(join(ROOT, 'corpus'), { recursive: true });
    expect(files.reduce((sum, name) => sum + statSync(join(ROOT, 'corpus', name)).size, 0)).toBeLessThan(5e6);
  });

  it('fails on a wrong expectation, and goes on past a broken or missing file', async () => {
    const wrong = scratchFile('wrong.jsonl', '{"code":"48ffc0","expect":{"regs":{"rax":"0x2","rip":"0x10000003"}}}');
    expect(await summaryOf(['replay', wrong])).toMatchObject({
      exitCode: 1,
      findings: [{ fields: ['rax'], source: `${wrong}:1` }],
    });
    expect(await summaryOf(['replay', scratchFile('broken.jsonl', '{"code'), 'missing.jsonl', wrong])).toMatchObject({
      exitCode: 2,
      errors: [expect.stringContaining('broken.jsonl:1: '), expect.stringContaining('cannot read missing.jsonl')],
      differed: 1,
    });
  });

  it("passes on other projects' recordings", async (context) => {
    needs(context, 'traces');
    const suites = ['80286', '80286-json', '80386', 'x86tester'].map((name) => join(process.env.X86DIFF_TRACES, name));
    const run = await summaryOf(['replay', ...suites]);
    expect(run).toMatchObject({ differed: 0, exitCode: 0 });
    expect(run.agreed).toBeGreaterThan(65_000);
  });
});

it('lists each form with what has checked it', async () => {
  const forms = JSON.parse((await x86diff(['forms', '--only', 'ADC', '--json'])).stdout);
  expect(forms.find(({ syntax }) => syntax === 'ADC r/m8, r8').checked).toMatchObject({
    long64: 'hardware',
    real: 'recording',
  });
});

it('says what works, and how to get the rest', async () => {
  const { stdout, exitCode } = await x86diff(['doctor'], {
    env: { PATH: scratchFolder(), X86DIFF_CACHE: scratchFolder() },
  });
  expect(exitCode).toBe(0);
  expect(stdout).toMatch(/^yes {2}builtin.*long64.*real$/m);
  expect(stdout).toMatch(/^no {3}nasm.*install the package nasm$/m);
});

it.each([
  ['db03', 'fild dword ptr [rbx]'],
  ['df1b', 'fistp word ptr [rbx]'],
  ['d8c1', 'fadd st, st(1)'],
])('shows the x87 instruction %s as an assembler takes it', async (code, text) => {
  expect((await x86diff(['run', code])).stdout).toContain(`${text}  ;`);
});
