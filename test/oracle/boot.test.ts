import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { resultOf } from '../../src/case/canonical.js';
import { CaseBatch } from '../../src/case/case-batch.js';
import { parseCase } from '../../src/case/parse.js';
import { ResultBatch } from '../../src/case/result-batch.js';
import { LONG64, MODE_NAMES } from '../../src/machine/modes.js';
import { ExecutorError } from '../../src/oracle/engine.js';
import { openEngine } from '../../src/oracle/executors/index.js';
import { ROOT, summaryOf } from '../support/cli.js';
import { itAgreesWith } from '../support/hardware.js';
import { findProgram, needs } from '../support/needs.js';

const PROGRAMS = { bochs: 'bochs', 'qemu-system': 'qemu-system-x86_64' };

async function runOn(name, cases) {
  const setups = cases.map((testCase) => parseCase(testCase).setup);
  const engine = await openEngine(name, setups[0].mode);
  const results = new ResultBatch();
  await engine.run(CaseBatch.of(setups), results).finally(() => engine.close());
  return setups.map((setup, index) => resultOf(setup, results.outcomeOf(index)));
}

const children = () => execFileSync('ps', ['-o', 'comm=', '--ppid', String(process.pid)], { encoding: 'utf8' });
const completed = (regs, mem = {}) => ({ regs, mem, fault: null });
const INCREMENT = { code: 'ffc0' };
const INCREMENTED = completed({ rax: '0x1', rip: '0x10000002' });

afterEach(() => vi.unstubAllEnvs());

describe.each(Object.entries(PROGRAMS))('%s', (name, program) => {
  it('ends a case where it leaves its code, or at its exception', async (context) => {
    needs(context, 'gcc', program);
    const results = await runOn(name, [
      { code: '488903', regs: { rax: '0x1122', rbx: '0x20000fff' } },
      { code: '488b03', regs: { rbx: '0x20000fff' } },
      { code: '488903', regs: { rbx: '0x20002000' } },
      { code: 'eb10' },
      { code: 'ffe0', regs: { rax: '0x20000000' } },
      { code: 'cc' },
      { code: 'cd03' },
      { code: '90', regs: { TF: '0x1' } },
      { code: 'f4' },
    ]);
    expect(results).toEqual([
      completed({ rip: '0x10000003' }, { '0x20000fff': '2211' }),
      completed({ rip: '0x10000003' }),
      { regs: {}, mem: {}, fault: { name: '#PF', error: 7, address: '0x20002000' } },
      completed({ rip: '0x10000012' }),
      completed({ rip: '0x20000000' }),
      { regs: { rip: '0x10000001' }, mem: {}, fault: { name: '#BP' } },
      { regs: { rip: '0x10000002' }, mem: {}, fault: { name: '#BP' } },
      { regs: { rip: '0x10000001' }, mem: {}, fault: { name: '#DB' } },
      { regs: {}, mem: {}, fault: { name: '#GP', error: 0 } },
    ]);
  });

  it('loads and shows system registers, and keeps none for the next case', async (context) => {
    needs(context, 'gcc', program);
    const kernel = (code, regs) => ({ code, regs: { cpl: '0x0', ...regs } });
    const results = await runOn(name, [
      kernel('0f22d0', { rax: '0x1234' }),
      kernel('0f20d0', {}),
      kernel('0f21d8', { dr3: '0x5678' }),
      kernel('0f01f8', { kernel_gs_base: '0x1000' }),
      kernel('0f30', { rcx: '0x175', rax: '0x2000' }),
      kernel('0f32', { rcx: '0xc0000080' }),
      kernel('0f01d1', { rax: '0x3' }),
      { ...kernel('0f0118', { rax: '0x20000000' }), mem: { '0x20000000': '0f000030000000000000' } },
      kernel('f4', {}),
      kernel('f4ffc0', {}),
      kernel('0f22c0', { rax: '0xc0050033', cr2: '0x1234' }),
    ]);
    expect(results).toEqual([
      completed({ rip: '0x10000003', cr2: '0x1234' }),
      completed({ rip: '0x10000003' }),
      completed({ rip: '0x10000003', rax: '0x5678' }),
      completed({ rip: '0x10000003', gs_base: '0x1000', kernel_gs_base: '0x0' }),
      completed({ rip: '0x10000002', sysenter_esp: '0x2000' }),
      completed({ rip: '0x10000002', rax: '0xd01' }),
      completed({ rip: '0x10000003', xcr0: '0x3' }),
      completed({ rip: '0x10000003', idtr_base: '0x3000', idtr_limit: '0xf' }),
      completed({ rip: '0x10000001' }),
      completed({ rip: '0x10000001' }),
      completed({ rip: '0x10000003', cr0: '0xc0050033' }),
    ]);
  });

  it('delivers a real-mode exception through the vector table, in memory that is all there', async (context) => {
    needs(context, 'gcc', program);
    const results = await runOn(name, [
      { mode: 'real', code: '0f0b', mem: { '0x18': '34127856' } },
      { mode: 'real', code: 'aa', regs: { rax: '0x7', es: '0xa000' } },
      { mode: 'real', code: 'e4e0' },
      { mode: 'real', code: 'cd0e' },
    ]);
    expect(results).toEqual([
      {
        regs: { rsp: '0x17fa', rip: '0x1234', rflags: '0x2', cs: '0x5678' },
        mem: { '0x217fd': '100202' },
        fault: { name: '#UD' },
      },
      completed({ rdi: '0x1', rip: '0x1' }, { '0xa0000': '07' }),
      completed({ rax: '0xff', rip: '0x2' }),
      {
        regs: { rsp: '0x17fa', rflags: '0x2', cs: '0x0' },
        mem: { '0x217fa': '02', '0x217fd': '100202' },
        fault: { name: '#PF' },
      },
    ]);
  });

  it('follows a fault during delivery to a double fault or a shutdown, and goes on', async (context) => {
    needs(context, 'gcc', program);
    const [ud, int, double, next] = await runOn(name, [
      { mode: 'real', code: '0f0b', regs: { idtr_limit: '0x0' } },
      { mode: 'real', code: 'cd21', regs: { idtr_limit: '0x0' } },
      // The table ends with the entry of #DF, before that of #GP.
      { mode: 'real', code: 'cd21', regs: { idtr_limit: '0x23' }, mem: { '0x20': '34127856' } },
      { mode: 'real', code: '90' },
    ]);
    const shutDown = { crashed: 'shut down with a triple fault' };
    expect([ud, int, next]).toEqual([shutDown, shutDown, completed({ rip: '0x1' })]);
    expect(double).toMatchObject({ regs: { cs: '0x5678', rip: '0x1234' }, fault: { name: '#DF' } });
  });

  it('skips what the harness would disturb', async (context) => {
    needs(context, 'gcc', program);
    const results = await runOn(name, [
      { mode: 'real', code: 'e664', regs: { rax: '0xfe' } },
      { mode: 'real', code: '2ea00008' },
      { mode: 'real', code: 'eb02', mem: { '0x10004': '40' } },
      { mode: 'real', code: '0f32', regs: { rcx: '0x1b' } },
      { mode: 'real', code: '90', regs: { ss_attr: '0xf3' } },
    ]);
    expect(results.map((result) => result.unsupported)).toEqual([
      expect.stringContaining('port'),
      expect.stringContaining('bytes around the code'),
      expect.stringContaining('branch to data'),
      expect.stringContaining('model-specific register'),
      expect.stringContaining('start state'),
    ]);
  });

  it('goes on after a hang, and leaves no process or file', async (context) => {
    needs(context, 'gcc', 'ps', program);
    const folder = mkdtempSync(join(tmpdir(), 'x86diff-test-'));
    context.onTestFinished(() => rmSync(folder, { recursive: true }));
    vi.stubEnv('TMPDIR', folder);
    const results = await runOn(name, [INCREMENT, { code: 'ebfe' }, INCREMENT]);
    expect(results).toEqual([INCREMENTED, { hung: 'did not finish in time' }, INCREMENTED]);
    expect(readdirSync(folder)).toEqual([]);
    expect(children()).not.toMatch(/bochs|qemu/);
  });

  it('names the package to install', async (context) => {
    needs(context, 'gcc', program);
    await (await openEngine(name, LONG64)).close();
    const folder = mkdtempSync(join(tmpdir(), 'x86diff-test-'));
    context.onTestFinished(() => rmSync(folder, { recursive: true }));
    execFileSync('ln', ['-s', ...['env', 'bash', 'cat'].map(findProgram), folder]);
    vi.stubEnv('PATH', folder);
    await expect(openEngine(name, LONG64)).rejects.toThrow(/is not installed; install the package/);
  });
});

describe('bochs', () => {
  for (const modeName of MODE_NAMES) {
    itAgreesWith('bochs', 'add,push,loop,movs*,paddb,addps', { cases: 600, modeName });
  }

  it('switches tasks, which VMX alone cannot', async (context) => {
    needs(context, 'gcc', 'bochs');
    // An available 32-bit task at 0x20000000, whose segments are all null: the fault comes in the new task.
    const [result] = await runOn('bochs', [
      { mode: 'protected32', code: 'ea000000000001', mem: { '0x30000100': '6700000000e90020' } },
    ]);
    expect(result).toMatchObject({ regs: { tr: '0x100', tr_base: '0x20000000' }, fault: { name: '#TS', error: 0 } });
  });

  it.for(['long64', 'protected16'])('has only the system bugs of its baseline in %s', async (mode, context) => {
    needs(context, 'gcc', 'bochs');
    const run = await summaryOf([
      ...['fuzz', '--target', 'bochs', '--reference', 'builtin', '--only', 'system', '--mode', mode],
      ...['--cases', 5000, '--seed', 99, '--jobs', 1, '--baseline', join(ROOT, 'examples/bochs-2.7-baseline.json')],
    ]);
    context.skip(run.target.version !== '2.7', 'the baseline is for Bochs 2.7');
    expect(run.findings.length).toBeGreaterThan(0);
    expect(run.findings.filter(({ known }) => !known).map(({ title }) => title)).toEqual([]);
  });

  it('is an Intel model with AVX2 unless another is chosen', async (context) => {
    needs(context, 'gcc', 'bochs');
    const traitsOf = async (model) => {
      vi.stubEnv('X86DIFF_BOCHS_CPU', model);
      const engine = await openEngine('bochs', LONG64);
      await engine.close();
      return engine.traits;
    };
    const traits = await traitsOf('');
    expect(traits).toMatchObject({ cpu: 'GenuineIntel/6/140', version: expect.stringMatching(/^\d+\.\d+/) });
    expect(traits.features).toContain('AVX2');
    expect((await traitsOf('ryzen')).cpu).toMatch(/^AuthenticAMD/);
    await expect(traitsOf('core2_penryn_t9600')).rejects.toThrow(/needs a processor that offers AVX/);
    await expect(traitsOf('no_such_model')).rejects.toThrow(/X86DIFF_BOCHS_CPU/);
  });
});

it.skipIf(existsSync('/dev/kvm'))('says that kvm needs /dev/kvm', async () => {
  await expect(openEngine('kvm', LONG64)).rejects.toThrow(
    new ExecutorError('kvm needs /dev/kvm, and this host has none'),
  );
});
