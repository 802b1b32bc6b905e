// None of these measures time: what is wrong here shows as a command that never ends, or as a wrong answer.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { compareResults, InputError, runCase } from '../../src/index.js';
import { buggy, launch, ON_BUILTIN, scratchFile, scratchFolder, summaryOf, until, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';

const NOP = '{"code":"90","expect":{"regs":{"rip":"0x10000001"}}}\n';
const ENDLESS = '{"code":"ebfe","steps":1000000000,"expect":{"regs":{}}}\n';
const BOUNDED = { timeout: 60_000, killSignal: 'SIGKILL' };

describe('a case of a billion steps', () => {
  it.for(['builtin', 'native'])('gives way to --timeout and --time on %s', async (target, context) => {
    if (target === 'native') needs(context, 'native');
    const replay = (cases, ...rest) =>
      summaryOf(['replay', '-', '--target', target, ...rest], { input: cases, ...BOUNDED });
    expect(await replay(ENDLESS + NOP, '--timeout', '0.3s')).toMatchObject({ cases: 2, agreed: 1 });
    expect(await replay(ENDLESS.repeat(200), '--timeout', '1h', '--time', '1s')).toMatchObject({ complete: false });
  });

  it('gives way to signals, however long it is allowed', async () => {
    const running = launch(['replay', '-', '--timeout', '1h'], { input: ENDLESS, ...BOUNDED });
    const signals = setInterval(() => running.kill('SIGTERM'), 2000);
    expect((await running.finally(() => clearInterval(signals))).timedOut).toBe(false);
  });
});

it('passes over a pipe in a folder, and waits for a named one only until time is up', async (context) => {
  needs(context, 'mkfifo');
  const folder = join(scratchFile('good.jsonl', NOP), '..');
  await execa('mkfifo', [join(folder, 'a.jsonl')]);
  expect(await summaryOf(['replay', folder], BOUNDED)).toMatchObject({ agreed: 1, exitCode: 0 });
  const named = await x86diff(['replay', join(folder, 'a.jsonl'), '--time', '1s'], BOUNDED);
  expect(named).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('time ran out') });
});

it('reports megabytes that differ in a few lines, and within a small heap', async () => {
  const regs = { rax: '0x1122334455667788', rcx: '0x80000', rdi: '0x30000000' };
  const map = [{ address: '0x30000000', size: '0x400000', access: 'rw' }];
  const input = JSON.stringify({ code: 'f348ab', regs, map, expect: { regs: { rip: '0x10000003' } } });
  const run = await x86diff(['replay', '-'], { input, env: { NODE_OPTIONS: '--max-old-space-size=300' } });
  expect(run).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('and more that differs') });
});

it('shortens a long crash message', async () => {
  const { findings } = await summaryOf(['minimize', 'f8', ...buggy('rambles'), '--reference', 'builtin']);
  expect(findings[0].actual.crashed).toMatch(/^a {0,1000}\.\.\. {0,1001}b$/);
});

it('names a file that is nested too deep, and replays the others', async () => {
  const folder = join(scratchFile('b.jsonl', NOP), '..');
  writeFileSync(join(folder, 'a.jsonl'), `{"code":"90","regs":${'['.repeat(20_000)}${']'.repeat(20_000)}}`);
  expect(await summaryOf(['replay', folder])).toMatchObject({
    agreed: 1,
    exitCode: 2,
    errors: [expect.stringMatching(/a\.jsonl:1: .*nested/)],
  });
});

it('takes 2.01k cases, and no more workers than the machine can use', async () => {
  const run = await summaryOf(['fuzz', '--reference', 'builtin', '--only', 'add', '--cases', '2.01k', '--jobs', 1024]);
  expect(run).toMatchObject({ cases: 2010, stderr: expect.stringContaining('more than this machine can use') });
});

it('refuses a folder that cannot be made', async (context) => {
  context.skip(!existsSync('/proc/self'), 'this system has no /proc');
  const run = await x86diff(['fuzz', ...ON_BUILTIN, '--cases', 1, '--out', '/proc/x'], BOUNDED);
  expect(run).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('cannot write /proc/x') });
});

it('builds a damaged harness again, in a cache folder with a relative name', async (context) => {
  needs(context, 'native');
  const cwd = scratchFolder();
  const run = () => x86diff(['run', '90', '--on', 'native'], { cwd, env: { X86DIFF_CACHE: 'cache' } });
  expect((await run()).exitCode).toBe(0);
  const [name] = readdirSync(join(cwd, 'cache'));
  writeFileSync(join(cwd, 'cache', name), readFileSync(join(cwd, 'cache', name)).subarray(0, 3000));
  expect((await run()).exitCode).toBe(0);
});

it('leaves no hung module behind when it is killed outright', async (context) => {
  context.skip(!existsSync('/proc/self'), 'this system has no /proc');
  const pidFile = join(scratchFolder(), 'pid');
  const source = `import { writeFileSync } from 'node:fs';
    export default { run() { writeFileSync(${JSON.stringify(pidFile)}, String(process.pid)); for (;;); } };`;
  const running = launch(['run', '90', '--on', `module:${scratchFile('spin.mjs', source)}`, '--timeout', '1h']);
  await until(() => existsSync(pidFile) && readFileSync(pidFile, 'utf8') !== '');
  running.kill('SIGKILL');
  const state = async () =>
    (await execa('cat', [`/proc/${readFileSync(pidFile, 'utf8')}/stat`], { reject: false })).stdout;
  await expect.poll(state, { timeout: 30_000 }).toMatch(/^$|\) Z /);
});

describe('a run that has not checked enough', () => {
  const fuzz = (bug, ...rest) => [
    'fuzz',
    ...buggy(bug),
    ...ON_BUILTIN,
    '--only',
    'add',
    '--seed',
    1,
    '--cases',
    1000,
    ...rest,
  ];

  it('fails if it compared too few of its cases, unless told that that will do', async () => {
    const run = await x86diff(fuzz('picky', '--min-compared', '50%'));
    expect(run).toMatchObject({
      exitCode: 3,
      stdout: expect.stringMatching(/only [\d.]+% of the cases were compared/),
    });
    expect((await x86diff(fuzz('picky', '--min-compared', '0'))).exitCode).toBe(0);
    const unknown = '{"code":"62f57c4858c0","expect":{"regs":{}}}\n';
    expect((await x86diff(['replay', '-'], { input: NOP + unknown.repeat(20) })).exitCode).toBe(3);
  });

  it('goes on when an adapter gives up now and then, and reports that', async () => {
    const run = await summaryOf(fuzz('givesUp', '--cases', 300));
    expect(run).toMatchObject({ cases: 300, exitCode: 1, findings: [{ actual: { crashed: 'exited with status 1' } }] });
  });

  it('never says "No differences" when it broke off', async () => {
    const run = await x86diff(fuzz('exits', '--jobs', 1));
    expect(run).toMatchObject({ exitCode: 3, stdout: expect.not.stringContaining('No differences') });
  });

  it('fails if the harness crashes on the processor', async (context) => {
    needs(context, 'native');
    // A compiler that plants a crash on every case that ends in the byte F8.
    const planted = 's/^  set_float_slots(test, 0);/& if (code_of(test)[test->code_length - 1] == 0xf8) quit(9);/';
    const script = `#!/bin/sh\ncp -r . "$COPY" && cd "$COPY" && sed -i '${planted}' process/*.c && exec gcc "$@"\n`;
    const compiler = join(scratchFolder(), 'cc');
    writeFileSync(compiler, script, { mode: 0o755 });
    const env = { X86DIFF_CC: compiler, X86DIFF_CACHE: scratchFolder(), COPY: join(scratchFolder(), 'harness') };
    const run = await summaryOf(['fuzz', '--only', 'clc,add', '--length', 1, '--cases', 60, '--seed', 1], { env });
    expect(run).toMatchObject({ exitCode: 3, stderr: expect.stringContaining('native harness exited with status 9') });
    expect(run.agreed).toBeGreaterThan(10);
  });
});

it.each([
  ['a promise', Promise.resolve(runCase({ code: '90' }))],
  ['a map', new Map()],
  ['an empty object', {}],
  ['registers in a map', { regs: new Map([['rax', '0x1']]) }],
  ['nothing', undefined],
])('refuses to compare %s', (_, result) => {
  expect(() => compareResults({ code: '90' }, result, result)).toThrow(InputError);
});
