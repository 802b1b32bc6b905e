// The versions that come after Debian 12's.
import { delimiter, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchFile, scratchFolder, summaryOf, x86diff } from '../support/cli.js';
import { emulatorAt, needs } from '../support/needs.js';

const first = (folder) => ({ env: { PATH: emulatorAt(folder) + delimiter + process.env.PATH } });
const SMALL = ['--seed', 1, '--jobs', 1];
const XSAVE = [
  '--only',
  'xgetbv,xsave,xrstor',
  '--ignore',
  'faults,odd-encodings,trap-flag',
  '--length',
  1,
  '--cases',
  600,
  ...SMALL,
];
const WITHOUT_AVX = /has XSAVE but no AVX/;

it('does not blame QEMU 10 for INT1', async (context) => {
  needs(context, 'native', 'emulators');
  const run = await summaryOf(
    [
      'fuzz',
      '--target',
      'qemu',
      '--only',
      'int1,int3',
      '--ignore',
      'odd-encodings',
      '--length',
      1,
      '--cases',
      200,
      ...SMALL,
    ],
    first('qemu10/usr/bin'),
  );
  expect(run).toMatchObject({ target: { version: expect.stringMatching(/^10\./) }, agreed: 200 });
});

it('names the Unicorn that was loaded, and runs it', async (context) => {
  needs(context, 'native', 'emulators', 'unicorn');
  const env = { LD_LIBRARY_PATH: emulatorAt('newer/lib') };
  const run = await summaryOf(['fuzz', '--target', 'unicorn', ...XSAVE, '--only', 'add'], { env });
  expect(run.target.version).toMatch(/^2\.1\./);
  expect(run.scorecard.gp.passing).toEqual(['add']);
  expect(run.findings.flatMap(({ mnemonics }) => mnemonics)).not.toContain('xgetbv');
});

it('does not blame a processor without AVX for its XCR0', async (context) => {
  needs(context, 'native', 'qemu-x86_64');
  const run = await summaryOf(['fuzz', '--target', 'wrap:qemu-x86_64 -cpu Denverton', ...XSAVE]);
  expect(Object.keys(run.skipReasons).join()).toMatch(WITHOUT_AVX);
  expect(run.agreed).toBeGreaterThan(20);
  const withAvx = await summaryOf(['fuzz', '--target', 'qemu', ...XSAVE]);
  expect(withAvx.findings.map(({ id }) => id)).toEqual(expect.arrayContaining(run.findings.map(({ id }) => id)));
});

it('runs a current Valgrind, and says that none runs 32-bit cases', async (context) => {
  needs(context, 'native', 'emulators');
  const run = await summaryOf(['minimize', '4801d8', '--target', 'valgrind'], first('newer/bin'));
  expect(run).toMatchObject({ agreed: 1, target: { version: expect.not.stringMatching(/^3\.19/) } });
  expect(await x86diff(['run', '90', '--on', 'valgrind', '--mode', 'compat32'])).toMatchObject({
    exitCode: 3,
    stderr: expect.stringContaining('long64 only'),
  });
});

describe('Bochs 3.0', () => {
  it.for([
    ['long64', 'add,paddb,fadd'],
    ['real', 'int,add'],
    ['protected32', 'jmp,xsetbv,invd'],
  ])('agrees in %s, on both of its machines', async ([mode, only], context) => {
    needs(context, 'gcc', 'emulators', 'bochs');
    const run = await summaryOf(
      ['fuzz', '--target', 'bochs', '--reference', 'builtin', '--mode', mode, '--only', only, '--cases', 300, ...SMALL],
      first('bochs3/bin'),
    );
    expect(run.target.version).toMatch(/^3\./);
    expect(run.agreed).toBeGreaterThan(270);
  });
});

it('titles a regression by its own case, though experiments lead from there to an old bug', async (context) => {
  needs(context, 'native', 'emulators', 'qemu-x86_64');
  const noise = Object.fromEntries([8, 9, 10, 11, 12].map((number) => [`r${number}`, '0x1']));
  const callOf = (code) => ({ code, regs: { rbx: '0x20000000', ...noise }, mem: { '0x20000000': 'ffffffffffffff7f' } });
  const input = ['ff13', '66ff13'].map((code) => JSON.stringify(callOf(code))).join('\n');
  const recorded = await x86diff(['run', '-', '--on', 'builtin', '--vendor', 'amd', '--json'], { input });
  const [cases, known] = [scratchFile('calls.jsonl', recorded.stdout), join(scratchFolder(), 'known.json')];
  const replay = ['replay', cases, '--target', 'qemu', '--vendor', 'amd', '--baseline', known];
  await x86diff([...replay, '--update-baseline']);
  const { stdout, exitCode } = await x86diff(replay, first('qemu10/usr/bin'));
  expect(exitCode).toBe(1);
  expect(stdout).toMatch(/^1\. CALL .*goes on at the wrong address, in a case that used to get this right/m);
  expect(stdout).toContain('5 registers with values that the code does not use');
});
