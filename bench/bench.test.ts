// The measurements that count cases and branches. Nothing here is timed.
import { execa } from 'execa';
import { expect, it } from 'vitest';
import { ROOT } from '../test/support/cli.js';
import { needs } from '../test/support/needs.js';

const bench = async (...args) => (await execa(process.execPath, args, { cwd: ROOT })).stdout;

it("has a corpus that takes 95% of the emulator's user-mode branches", async () => {
  const [, share] = /64-bit user-mode instructions.*?'([\d.]+)%'/.exec(await bench('bench/coverage.js'));
  expect(Number(share)).toBeGreaterThanOrEqual(95);
});

it('finds planted bugs that share an instruction, each as a finding of its own', async (context) => {
  needs(context, 'native');
  const output = await bench('bench/strength/main.js', '--match', '^cmpxchg(8|16)b', '--parts', 'x86diff,together');
  const [, bugs] = /All +│ (\d+) +│ '100.0%'/.exec(output);
  expect(output).toMatch(new RegExp(`has a finding of its own │ ${bugs} `));
});

it('plants bugs in shared code that the comparison sees, every one', async (context) => {
  needs(context, 'native');
  const output = await bench('bench/grouping/main.js', '--set', 'all', '--check', '--cases', '400000');
  expect(output).toContain('Seen as a difference: 327 of 327');
});

const ALIKE_ON_ANY_HOST = ['--cpu', 'x86-64-v3', '--verbose'];

it('counts the findings of bugs in shared code, whose titles say no more than is true', async (context) => {
  needs(context, 'native');
  const bugs = '^a push that faults|always rounds to nearest|rounds up for down';
  const output = await bench('bench/grouping/main.js', '--match', bugs, ...ALIKE_ON_ANY_HOST);
  expect(output).toMatch(/^ +1 {2}the x87 always rounds to nearest/m);
  expect(output).toContain('x87 instructions ignore the rounding mode');
  expect(output).toContain('SSE and AVX instructions with directed rounding in MXCSR give wrong results');
  expect(output).toContain('Instructions that use the stack leave registers wrong at a fault');
});

it('tells two bugs of one target apart', async (context) => {
  needs(context, 'native');
  const bugs = 'a RIP-relative address counts|66 wins over F2';
  const output = await bench('bench/grouping/main.js', '--match', bugs, '--together', '2', ...ALIKE_ON_ANY_HOST);
  expect(output).toContain('One or two findings: 2 of 2');
  expect(output).toContain("Only in another bug's finding: 0");
});

it.for([
  ['a RIP-relative address counts', 'Instructions count a RIP-relative address from before the immediate'],
  ['AH to BH even with REX', 'Instructions with SPL, BPL, SIL or DIL use AH, CH, DH or BH instead'],
  ['66 wins over F2', 'let 66 win over F2 or F3'],
  ['FTZ flushes operands', 'act as if DAZ were set'],
  ['SSE writes its result before', 'write the result before raising #XM'],
  ['a mandatory 66 still sets', 'have a mandatory 66 prefix give wrong results'],
  ['RIP has already moved on', 'Instructions raise exceptions at the wrong RIP'],
])('gives one finding, which names the mistake, where %s', async ([bug, title], context) => {
  needs(context, 'native');
  const output = await bench('bench/grouping/main.js', '--match', bug, '--cases', '10000', ...ALIKE_ON_ANY_HOST);
  expect(output).toContain('Most findings: 1');
  expect(output).toContain(title);
});

it("finds rare bugs on top of QEMU's own as new, even a pair whose smallest case has an old bug too", async (context) => {
  needs(context, 'native', 'qemu-x86_64');
  const small = ['--baseline-cases', '500', '--cases', '1000'];
  const bugs = '^cmpxchg16b: only the low|^fnstsw: after fcompp';
  const output = await bench('bench/grouping/over-qemu.js', '--match', bugs, ...small);
  expect(output).toContain('New, of all bugs: 2 of 2');
});
