import { describe, expect, it } from 'vitest';
import { scratchFile, summaryOf, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { libraryFrom, libraryOf, moduleOf, pythonOf, resultsOn } from './support.js';

const failsWith = (text) => ({ exitCode: 3, stderr: expect.stringContaining(text) });

describe('a library', () => {
  it('loses only the case that crashes it, hangs it or never ends, and may print', async (context) => {
    needs(context, 'gcc');
    const library = await libraryOf(`#include <stdio.h>
      #include <stdlib.h>
      void x86diff_run(struct x86diff_guest *guest) {
        const volatile uint64_t what = guest->registers.general[15];
        puts("chatter");
        if (what == 1) abort();
        while (what == 2);
        while (what == 3 && x86diff_goes_on(guest, guest->code_address));
        guest->registers.rip++;
      }`);
    const cases = [0, 1, 0, 2, 3, 0].map((what) => ({ code: '90', regs: { r15: `0x${what}` } }));
    const ran = { regs: { rip: '0x10000001' } };
    expect(await resultsOn(library, cases, '--timeout', '1s')).toMatchObject([
      ran,
      { crashed: expect.stringContaining('SIGABRT') },
      ran,
      { hung: 'did not finish in time' },
      { hung: 'still running at the step limit' },
      ran,
    ]);
  });

  it('says why it cannot be loaded', async (context) => {
    needs(context, 'gcc');
    const exporting = (name) => libraryFrom(scratchFile('a.c', `void ${name}(void) {}`));
    const run = (target) => x86diff(['run', '90', '--on', target]);
    expect(await run('lib:/no/such.so')).toMatchObject(failsWith('no such file'));
    expect(await run(`lib:${scratchFile('text.so', 'text')}`)).toMatchObject(failsWith('cannot be loaded'));
    expect(await run(await exporting('x86diff_run'))).toMatchObject(failsWith('include x86diff.h'));
    expect(await run(await exporting('x86diff_run_v2'))).toMatchObject(failsWith('upgrade x86diff'));
    const dying = await libraryOf('void x86diff_run(struct x86diff_guest *guest) { (void)guest; __builtin_trap(); }');
    expect(await run(dying)).toMatchObject(failsWith('first case'));
  });
});

it.for(['lib', 'module'])('waits briefly for an instruction that has hung a %s', async (kind, context) => {
  needs(context, 'gcc');
  const adapter =
    kind === 'lib'
      ? await libraryOf(`#include <unistd.h>
        void x86diff_run(struct x86diff_guest *guest) {
          usleep(guest->registers.general[15] * 1000);
          guest->registers.rip++;
        }`)
      : moduleOf(`export default { runGuest(guest) {
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Number(guest.regs.r15));
          guest.regs.rip++;
        } };`);
  const taking = (code, milliseconds) => ({ code, regs: { r15: `0x${milliseconds.toString(16)}` } });
  const results = await resultsOn(adapter, [taking('f8', 60_000), taking('f8', 2500), taking('90', 600)]);
  expect(results.map((result) => 'hung' in result)).toEqual([true, true, false]);
});

it('takes an exception in Python for a crash, and lets the adapter print', async (context) => {
  needs(context, 'python3');
  const adapter = pythonOf(`def run(guest):
    print("chatter")
    guest.regs["rip"] += 1 // (guest.regs["r15"] - 1)**2
    guest.regs["rax"] = 0.5 if guest.regs["r15"] else 0
x86diff.serve(run)`);
  const cases = [1, 2, 0].map((what) => ({ code: '90', regs: { r15: `0x${what}` } }));
  expect(await resultsOn(adapter, cases)).toMatchObject([
    { crashed: expect.stringMatching(/ZeroDivisionError.*\(adapter\.py:4\)/) },
    { crashed: expect.stringMatching(/^threw TypeError/) },
    { regs: { rip: '0x10000001' } },
  ]);
});

it("names the module's line when a helper throws", async () => {
  const adapter = moduleOf('export default {\n  runGuest: (guest) => guest.goesOn(1),\n};');
  expect(await resultsOn(adapter, [{ code: '90' }])).toEqual([
    { crashed: expect.stringMatching(/^threw TypeError.*\(adapter\.mjs:2\)$/) },
  ]);
});

it.each([
  ['guest.read(0x2000, 1)', 'an address must be a bigint, not a number'],
  ['guest.read(0x2000n, 1n)', 'a size must be a whole number of bytes'],
  ['guest.write(0x2000n, 5n)', 'must be a Uint8Array, not a bigint'],
])('says what is wrong with %s', async (call, words) => {
  const adapter = moduleOf(`export default { runGuest: (guest) => ${call} };`);
  expect(await resultsOn(adapter, [{ code: '90' }])).toEqual([{ crashed: expect.stringContaining(words) }]);
});

it('names the line of a syntax error in a module', async () => {
  const { stderr } = await x86diff(['doctor', '--target', moduleOf('export default {\n  runGuest(;\n};')]);
  expect(stderr).toMatch(/SyntaxError.*\(adapter\.mjs:2\)/);
});

it('says what to fix in an adapter that never leaves a NOP', async () => {
  const stuck = moduleOf('export default { runGuest(guest) { while (guest.goesOn(guest.regs.rip)); } };');
  expect(await x86diff(['doctor', '--target', stuck])).toMatchObject(failsWith('RIP must advance'));
});

it('does not blame the registers where an adapter hands back memory that no case wrote', async () => {
  const untidy = moduleOf(`export default {
    run: ({ code }) => ({ regs: { rip: '0x' + (0x10000000 + code.length / 2).toString(16) }, mem: { '0x20000010': 'ff' } }),
  };`);
  const { steps } = await summaryOf(['doctor', '--target', untidy]);
  expect(steps).toMatchObject([{ status: 'failed', remark: expect.stringContaining('writes no memory') }]);
});

describe('an answer that is wrong but well meant is a finding', () => {
  const answering = (result) =>
    moduleOf(
      `export default { run: ({ code }) => code === '8803' ? ${JSON.stringify(result)} : { unsupported: 'no' } };`,
    );
  const minimize = (result) =>
    summaryOf([
      'minimize',
      '8803',
      'rbx=0x8000000000000000',
      'rax=1',
      '--reference',
      'builtin',
      '--target',
      answering(result),
    ]);

  it('for a store to a non-canonical address', async () => {
    const run = await minimize({ regs: { rip: '0x10000002' }, mem: { '0x8000000000000000': '01' } });
    expect(run).toMatchObject({ exitCode: 1, findings: [{ actual: { fault: null } }] });
  });

  it('for a value that overflows its register', async () => {
    const run = await minimize({ regs: { rax: '0x10000000000000000' } });
    expect(run).toMatchObject({ exitCode: 1, findings: [{ actual: { crashed: expect.stringContaining('64 bits') } }] });
  });
});

it("blames a register that an adapter drops on the adapter, and on no instruction's", async () => {
  const dropping = moduleOf(`import { runCase } from ${JSON.stringify(new URL('../../dist/index.js', import.meta.url))};
    export default { run(testCase) {
      const result = runCase(testCase);
      if (result.regs) result.regs.xmm9 = '0x0';
      return result;
    } };`);
  const run = await summaryOf([
    'fuzz',
    '--target',
    dropping,
    '--reference',
    'builtin',
    '--only',
    'pxor,add',
    '--cases',
    500,
    '--seed',
    1,
  ]);
  expect(run.findings).toMatchObject([{ title: expect.stringContaining('does nothing'), fields: ['xmm9'] }]);
  const { steps } = await summaryOf(['doctor', '--target', dropping]);
  expect(steps.filter(({ status }) => status === 'failed')).toMatchObject([
    { name: 'the XMM registers' },
    { name: 'every register over a NOP' },
  ]);
});
