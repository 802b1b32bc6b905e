// --ignore, --cpu, --vendor and x86diff.json.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { buggy, ON_BUILTIN, scratchFile, scratchFolder, summaryOf, x86diff } from '../support/cli.js';

const linesOf = ({ stdout }) => stdout.split('\n').map((line) => JSON.parse(line));
const generate = (...options) =>
  x86diff(['generate', '--reference', 'builtin', '--seed', 1, '--cases', 1500, ...options]);
const ranOn = async (...options) =>
  linesOf(await x86diff(['run', '-', '--json'], { input: (await generate(...options)).stdout }));
const mnemonicsOf = async (...options) => (await x86diff(['forms', ...options])).stdout.toLowerCase();

describe('--ignore', () => {
  it('generates no case of an ignored kind, and still the others', async () => {
    const faultsOf = async (...options) =>
      new Set((await ranOn('--only', 'gp', ...options)).map((one) => one.expect.fault?.name));
    expect([...(await faultsOf())]).toEqual(expect.arrayContaining(['#DB', '#PF', '#GP']));
    const some = await faultsOf('--ignore', '#PF,trap-flag', '--skip', 'int1');
    expect([some.has('#PF'), some.has('#DB'), some.has('#GP')]).toEqual([false, false, true]);
    expect(await faultsOf('--ignore', 'faults')).toEqual(new Set([undefined]));
  });

  it('leaves out a field, says so, and hides nothing else', async () => {
    const fuzz = ['fuzz', ...buggy('flag', 'zeroFlag'), ...ON_BUILTIN, '--only', 'adc', '--cases', 300, '--seed', 1];
    const run = await summaryOf([...fuzz, '--ignore', 'cf']);
    expect(run.ignore).toEqual(['rflags.CF']);
    expect(new Set(run.findings.flatMap(({ fields }) => fields))).toEqual(new Set(['rflags.ZF']));
  });

  it('is suggested where one topic makes up the run', async () => {
    const run = await x86diff(['fuzz', ...buggy('fault'), ...ON_BUILTIN, '--only', 'div', '--cases', 300, '--seed', 1]);
    expect(run.stdout).toContain("--ignore '#DE'");
  });

  it('is suggested for all faults where a target raises none', async () => {
    const selection = ['--only', 'div,movaps,ud2', '--length', 1, '--cases', 300, '--seed', 1];
    const run = await x86diff(['fuzz', ...buggy('neverFaults'), ...ON_BUILTIN, ...selection]);
    expect(run.stdout).toContain('--ignore faults ');
  });

  it('is named by minimize, whose verdict rests on it', async () => {
    const { stdout } = await x86diff([
      'minimize',
      'f8',
      ...buggy('carry'),
      '--reference',
      'builtin',
      '--ignore',
      'rflags.CF',
    ]);
    expect(stdout).toMatch(/does not differ.*\n {2}Ignored: rflags.CF/);
  });

  it('takes any NaN for another under nan-payloads, but no number', async () => {
    const replay = async (xmm0) => {
      const testCase = {
        code: 'f30f58c1',
        regs: { xmm1: '0x7fc00001' },
        expect: { regs: { rip: '0x10000004', xmm0 } },
      };
      return summaryOf(['replay', '-', '--ignore', 'nan-payloads'], { input: JSON.stringify(testCase) });
    };
    expect(await replay('0xffc00000')).toMatchObject({ agreed: 1 });
    expect(await replay('0x7f800000')).toMatchObject({ differed: 1 });
  });

  it('skips a program that has come to start from an x87 stack that the target cannot be given', async () => {
    const programs = ['--only', 'x87,mmx', '--programs', 1, '--cases', 1000, '--seed', 1];
    const run = await summaryOf([
      'fuzz',
      ...buggy('mmxKeepsTop'),
      ...ON_BUILTIN,
      ...programs,
      '--ignore',
      'x87-layout',
    ]);
    expect(run).toMatchObject({ differed: 0, findings: [] });
    expect(Object.keys(run.skipReasons)).toContainEqual(expect.stringContaining('cannot be given this x87 stack'));
  });

  it('reports only cases that replay runs under the same option, and finds them fixed afterwards', async () => {
    const [folder, ignore] = [scratchFolder(), ['--ignore', 'odd-encodings,faults,x87-layout,x87-precision,trap-flag']];
    const known = ['--baseline', join(folder, 'known.json')];
    const fuzz = [
      'fuzz',
      ...ON_BUILTIN,
      '--only',
      'adc,cdq,sete,vmaxss',
      '--cases',
      400,
      '--seed',
      1,
      ...ignore,
      ...known,
    ];
    const bugs = buggy('flag', 'register', 'memory');
    const run = await summaryOf([...fuzz, ...bugs, '--update-baseline']);
    const input = run.findings.map((finding) => JSON.stringify(finding.case)).join('\n');
    const replayed = await summaryOf(['replay', '-', ...bugs, ...ignore], { input });
    expect(replayed).toMatchObject({ exitCode: 1, agreed: 0, skipped: 0 });
    const { entries } = await summaryOf([...fuzz, ...buggy()]);
    expect(new Set(entries.map(({ status }) => status))).toEqual(new Set(['fixed']));
  });

  it('generates next to no case that replay would skip as ignored', async () => {
    const ignore = ['--ignore', 'odd-encodings,invalid-encodings,nan-payloads,float-status,trap-flag'];
    const recorded = await x86diff(['run', '-', '--json'], { input: (await generate(...ignore)).stdout });
    const { skipReasons, agreed } = await summaryOf(['replay', '-', ...ignore], { input: recorded.stdout });
    expect(agreed).toBeGreaterThan(1400);
    expect(Object.keys(skipReasons).filter((reason) => reason.startsWith('ignored'))).toEqual([]);
  });

  it('makes minimize skip a case of an ignored kind', async () => {
    const run = await summaryOf([
      'minimize',
      'f3f3f8',
      ...buggy('carry'),
      '--reference',
      'builtin',
      '--ignore',
      'odd-encodings',
    ]);
    expect(run).toMatchObject({ findings: [], skipReasons: { 'ignored: it is an odd encoding': 1 } });
  });

  it('names what was probably meant', async () => {
    expect(await generate('--ignore', 'trap-flags')).toMatchObject({
      exitCode: 2,
      stderr: expect.stringContaining('"trap-flag"'),
    });
  });
});

it('limits the forms by processor and by CPUID name', async () => {
  expect(await mnemonicsOf('--cpu', 486)).toMatch(/bswap/);
  expect(await mnemonicsOf('--cpu', 486)).not.toMatch(/cmove|paddb/);
  expect(await mnemonicsOf('--cpu', 'x86-64-v2')).not.toMatch(/vpaddb/);
  expect(await mnemonicsOf('--only', 'SSE4.2')).toMatch(/crc32/);
  expect(await mnemonicsOf('--only', 'sse', '--skip', 'sse2')).not.toMatch(/^addpd/m);
  expect(await generate('--cpu', 386, '--mode', 'long64')).toMatchObject({ exitCode: 2 });
});

it("holds a target to one vendor's behaviour only when asked", async () => {
  // In 64-bit mode, AMD lets a 66 prefix shorten a near jump, and Intel does not.
  const asAmd = JSON.stringify({ code: '66eb00', expect: { regs: { rip: '0x3' } }, cpu: 'AuthenticAMD/26/2' });
  const runAs = async (vendor) =>
    linesOf(await x86diff(['run', '-', '--json', '--vendor', vendor], { input: asAmd }))[0];
  expect((await runAs('intel')).expect.regs.rip).toBe('0x10000003');
  const minimize = (vendor) =>
    summaryOf(['minimize', '66eb00', ...buggy(), '--reference', 'builtin', '--vendor', vendor]);
  expect(await minimize('either')).toMatchObject({ agreed: 1 });
  expect(await minimize('amd')).toMatchObject({ agreed: 1 });
  expect(await minimize('intel')).toMatchObject({ differed: 1 });
});

describe('x86diff.json', () => {
  it('is read from the working folder, and the command line wins', async () => {
    const cwd = scratchFolder();
    const options = { reference: 'builtin', only: ['add', 'sub'], cases: 50, seed: 3, ignore: ['faults'] };
    writeFileSync(join(cwd, 'x86diff.json'), JSON.stringify(options));
    expect(await summaryOf(['fuzz', '--cases', 20, '--only', 'xor'], { cwd })).toMatchObject({
      cases: 20,
      seed: 3,
      ignore: ['faults'],
      selection: { only: ['xor'] },
    });
  });

  it("may name export's format, which record does not have", async () => {
    const config = scratchFile('options.json', '{"format": "dos"}');
    expect((await x86diff(['run', '90', '--json', '--config', config])).exitCode).toBe(0);
  });

  it.for([
    ['{"out": "seed",\n"seed": "x"}', /options\.json:2: seed: /],
    ['{\n"seeds": 1}', /options\.json:2: unknown option "seeds"; did you mean "seed"/],
    ['{\n\n"time": "soon"}', /options\.json:3: time: /],
    ['[]', /options\.json:1: expected a JSON object/],
    ['{"seed": ', /options\.json:1/],
  ])('names the line of a mistake in %j', async ([text, message]) => {
    expect(await x86diff(['forms', '--config', scratchFile('options.json', text)])).toMatchObject({
      exitCode: 2,
      stderr: expect.stringMatching(message),
    });
  });
});

describe('a target that throws at all but plain integer instructions', () => {
  it('is told of the processor that it could imitate, and of how to skip an encoding', async () => {
    const selection = ['--only', 'add,andn,aesenc,vaddps,vfmadd132ps', '--length', 1, '--cases', 100, '--seed', 1];
    const { stdout } = await x86diff(['fuzz', ...buggy('onlyPlainIntegers'), ...ON_BUILTIN, ...selection]);
    expect(stdout).toContain('--cpu x86-64 leaves out 4 extensions');
    expect(stdout).toContain('answers "unsupported"');
  });

  it('passes the doctor, who names what could not be checked', async () => {
    const { stdout } = await x86diff(['doctor', ...buggy('onlyPlainIntegers'), '--ignore', 'faults']);
    expect(stdout).toContain('the x87 registers: not checked (it needs "fld st, st(1)": threw LiftError');
    expect(stdout).toContain('No step failed.');
  });
});
