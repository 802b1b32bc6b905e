import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { CaseBatch } from '../../src/case/case-batch.js';
import { parseCase } from '../../src/case/parse.js';
import { ResultBatch } from '../../src/case/result-batch.js';
import { LONG64 } from '../../src/machine/modes.js';
import { HarnessProcess } from '../../src/oracle/executors/harness/harness-process.js';
import { buildProcessHarness } from '../../src/oracle/executors/harness/process-harness.js';
import { launch, ROOT, scratchFolder, summaryOf, until, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';

async function runNatively(...cases) {
  const { stdout } = await x86diff(['run', '-', '--on', 'native', '--json'], {
    input: cases.map((one) => JSON.stringify(one)).join('\n'),
  });
  return stdout.split('\n').map((line) => JSON.parse(line).expect);
}

const INCREMENT = { code: '48ffc0' };
const INCREMENTED = { regs: { rax: '0x1', rip: '0x10000003' }, mem: {}, fault: null };

describe('the native harness', () => {
  it('refuses system calls, hypercalls and split locks, even inside another instruction', async (context) => {
    needs(context, 'native');
    const hidden = 'eb01b80f05909090';
    const cases = [
      ...['0f05', '0f34', 'cd80', '0f01c1', '0f01d9', hidden].map((code) => ({ code })),
      { code: 'ed', regs: { rdx: '0x5658' } },
      { code: '8703', regs: { rbx: '0x2000003e' } },
    ];
    for (const result of await runNatively(...cases)) expect(result).toHaveProperty('unsupported');
  });

  it('is in a seccomp filter, with nothing open but its pipes', async (context) => {
    needs(context, 'native');
    const file = await buildProcessHarness('native', LONG64);
    const harness = execa(file, { reject: false });
    harness.stdin.write(Buffer.alloc(4));
    await new Promise((resolve) => harness.stdout.once('data', resolve));
    expect(readFileSync(`/proc/${harness.pid}/status`, 'utf8')).toMatch(/NoNewPrivs:\s+1\nSeccomp:\s+2/);
    expect(readdirSync(`/proc/${harness.pid}/fd`)).toEqual(['0', '1', '2']);
    harness.stdin.end();
    await harness;
  });

  it('names a case that hangs, and loses no other', async (context) => {
    needs(context, 'native');
    expect(await runNatively(INCREMENT, { code: 'ebfe' }, INCREMENT)).toEqual([
      INCREMENTED,
      { hung: expect.any(String) },
      INCREMENTED,
    ]);
  });

  it('names a case that kills it, and loses no other', async (context) => {
    needs(context, 'native');
    const patience = { cpuSeconds: 5, seconds: 30 };
    const harness = new HarnessProcess({
      name: 'native',
      file: await buildProcessHarness('native', LONG64),
      args: [],
      setting: 0,
      patience,
    });
    const cases = CaseBatch.of([INCREMENT, INCREMENT, INCREMENT].map((one) => parseCase(one).setup));
    // A record that claims a billion regions makes the harness read past its memory.
    cases.words[cases.starts[1] + 4] = 1 << 28;
    const results = new ResultBatch();
    await harness.run(cases, results);
    await harness.close();
    expect(results.starts.map((_, index) => results.outcomeOf(index).kind)).toEqual(['ran', 'crashed', 'ran']);
  });

  it('lets no case affect the next', async (context) => {
    needs(context, 'native');
    const dirty = {
      code: '48891bd9e8660f74c0fd0f0b',
      regs: { rbx: '0x20000400', gs_base: '0x20000000', AC: '1', mxcsr: '0x7f80' },
      mem: { '0x20002000': 'ff', '0x30000000': '01' },
    };
    const probes = ['488b042500040020', '488b042500200020', '660fd7c0'].map((code) => ({ code, regs: { rax: '0x1' } }));
    const unmapped = ['65488b00', '488b042500000030'].map((code) => ({ code }));
    const [, ...results] = await runNatively(dirty, ...probes, ...unmapped);
    expect(results.slice(0, 3).map(({ regs }) => regs.rax)).toEqual(['0x0', '0x0', '0x0']);
    expect(results.slice(3).map(({ fault }) => fault.address)).toEqual(['0x0', '0x30000000']);
  });

  it('is built safely by two runs at once, and outlives neither', async (context) => {
    needs(context, 'native');
    const env = { X86DIFF_CACHE: scratchFolder() };
    const runs = await Promise.all([1, 2].map(() => summaryOf(['fuzz', '--cases', 100], { env })));
    expect(runs.map(({ agreed }) => agreed)).toEqual([100, 100]);
    expect(readdirSync(env.X86DIFF_CACHE)).toHaveLength(1);

    const isRunning = async () =>
      !(
        await execa(
          'grep',
          ['-qsa', `^${env.X86DIFF_CACHE}`, ...readdirSync('/proc').map((pid) => `/proc/${pid}/cmdline`)],
          { reject: false },
        )
      ).failed;
    const endless = launch(['run', 'ebfe', '--on', 'native'], { env });
    await until(isRunning);
    endless.kill('SIGKILL');
    await until(async () => !(await isRunning()));
  });
});

describe('without gcc', () => {
  const withoutGcc = () => ({ env: { X86DIFF_CACHE: scratchFolder(), X86DIFF_CC: 'no-such-gcc' }, reject: false });

  it('fuzz says what is missing', async () => {
    expect(await x86diff(['fuzz'], withoutGcc())).toMatchObject({
      exitCode: 3,
      stderr: expect.stringMatching(/package gcc|x86-64 Linux/),
    });
  });

  it('npm start replays the bundled corpus, and says so', async () => {
    const run = await execa(process.execPath, [join(ROOT, 'dist/bin/start.js')], withoutGcc());
    expect(run).toMatchObject({ exitCode: 0, stderr: expect.stringContaining('replaying the bundled corpus') });
    expect(run.stdout).toContain(' 0 differed, 0 skipped');
  });
});
