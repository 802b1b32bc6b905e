// The adapters in examples/, around real emulators. The bugs are those of the versions that CI installs.
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder, summaryOf } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { libraryFrom } from './support.js';

const titlesOf = ({ findings }) => findings.map(({ title }) => title);
const SMALL = ['--seed', 1, '--jobs', 1, '--length', 1];

it("finds libx86emu's crash in AAM, and knows it again with another seed", async (context) => {
  needs(context, 'gcc', 'libx86emu');
  const target = ['--target', await libraryFrom(join(ROOT, 'examples/libx86emu.c'), 'gcc', '-lx86emu'), '--cpu', 386];
  expect(await summaryOf(['doctor', ...target])).toMatchObject({ exitCode: 0, mode: 'real' });
  const out = scratchFolder();
  const ignored = ['--ignore', '#GP,#SS,odd-encodings,invalid-encodings,trap-flag'];
  const fuzz = ['fuzz', ...target, ...ignored, '--only', 'aam,xor', '--cases', 1500, ...SMALL];
  const run = await summaryOf([...fuzz, '--out', out]);
  expect(titlesOf(run)).toContain('AAM with a divisor of zero crashes the target');
  expect(run.reference.name).toBe('builtin');
  expect((await summaryOf([...fuzz, '--seed', 2, '--baseline', join(out, 'summary.json')])).exitCode).toBe(0);
});

describe("libx86emu's bugs in real mode", () => {
  const minimized = async (context, ...words) => {
    needs(context, 'gcc', 'libx86emu');
    const target = await libraryFrom(join(ROOT, 'examples/libx86emu.c'), 'gcc', '-lx86emu');
    return summaryOf(['minimize', ...words, '--target', target, '--cpu', 386, '--mode', 'real', '--timeout', '2s']);
  };

  it.for([
    ['a wrong BH', 'c0d720 rbx=0xc00', /^Shifts and rotates with a count that must be masked/],
    ['a stack segment far from DS', '67875500 rbp=0x77a7 ss=0x3000 rdx=1', /^Instructions with the stack or frame/],
    [
      'a jump that finds itself',
      '6766ff6501 rbp=0x100 ss=0x3000 mem[0x30101]=40',
      /^Instructions with the stack or frame/,
    ],
    ['a bit offset', '0fa307 rax=0xfee0 rbx=0x20 mem[0x2fffc]=01', /^Bit tests (?!with an operand)/],
    ['a large count', '66c2feff rsp=0x3ab0 mem[0x23ab0]=10', /^RET with a stack pointer that wraps/],
  ])('are named by their cause, despite %s', async ([, words, title], context) => {
    expect(titlesOf(await minimized(context, ...words.split(' ')))).toEqual([expect.stringMatching(title)]);
  });

  it('do not shrink to a return that comes back to itself', async (context) => {
    const { findings } = await minimized(context, '66c20070', 'rsp=0xa000', 'mem[0x2a000]=80', 'mem[0x21004]=40');
    const { regs, mem } = findings[0].case;
    expect(Object.keys(mem).map(Number)).toEqual([0x20000 + Number(regs?.rsp ?? 0x1800)]);
  });
});

it('runs v86 as a whole machine, and finds that BOUND checks nothing', async () => {
  const target = ['--target', `module:${join(ROOT, 'examples/v86.js')}`];
  const checkup = await summaryOf(['doctor', ...target]);
  expect(checkup).toMatchObject({ exitCode: 0, mode: 'compat32' });
  expect(checkup.steps.filter(({ status }) => status !== 'ok')).toEqual([]);
  const ignored = ['--ignore', '#GP,#AC,#PF,odd-encodings,invalid-encodings,trap-flag'];
  const run = await summaryOf([
    'fuzz',
    ...target,
    '--reference',
    'builtin',
    ...ignored,
    '--only',
    'bound,add,jmp,div',
    '--cases',
    400,
    ...SMALL,
  ]);
  expect(titlesOf(run)).toEqual(['BOUND does not raise #BR']);
});

it("reaches v86's compiler with programs, and not with single instructions", async () => {
  const target = ['--target', `module:${join(ROOT, 'test/support/v86-compiled.js')}`, '--reference', 'builtin'];
  const cases = ['--only', 'add,xor', '--ignore', 'faults,odd-encodings,trap-flag', '--cases', 60, '--seed', 1];
  const compiledIn = async (...mix) => {
    const { skipReasons } = await summaryOf(['fuzz', ...target, '--mode', 'compat32', ...cases, '--jobs', 1, ...mix]);
    return Object.keys(skipReasons).some((reason) => reason.includes('ran compiled code'));
  };
  expect([await compiledIn('--programs', '100%'), await compiledIn('--length', 1)]).toEqual([true, false]);
});

it("runs Unicorn's Python binding, and finds that RET sign-extends", async (context) => {
  needs(context, 'python3-unicorn');
  const options = { cwd: ROOT, env: { PYTHONPATH: 'adapters', PYTHONDONTWRITEBYTECODE: '1' } };
  const target = ['--target', 'exec:/usr/bin/python3 examples/unicorn_adapter.py'];
  expect((await summaryOf(['doctor', ...target], options)).exitCode).toBe(0);
  const run = await summaryOf(['minimize', 'c20080', ...target, '--reference', 'builtin'], options);
  expect(titlesOf(run)).toEqual([expect.stringMatching(/^RET /)]);
});
