import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { caseArbitrary, compareResults, InputError, openExecutor, runCase } from '../../src/index.js';
import { ROOT, scratchFolder } from '../support/cli.js';
import { needs } from '../support/needs.js';

const result = (regs) => ({ regs: { rip: '0x10000003', ...regs }, mem: {}, fault: null });

it('compares exactly the bits that are defined for the operands', () => {
  const shift = (count) => ({ code: '48d3e0', regs: { rcx: count } });
  const [plain, overflow] = [result({ rflags: '0x246' }), result({ rflags: '0xa46' })];
  expect(compareResults(shift('0x1'), plain, overflow)).toEqual({ verdict: 'differed', fields: ['rflags.OF'] });
  expect(compareResults(shift('0x2'), plain, overflow).verdict).toBe('agreed');
});

it('takes memory in runs of any shape, and never counts unsupported as agreed', () => {
  const store = { code: '668903', regs: { rax: '0x201', rbx: '0x20000007' } };
  const stored = (mem) => ({ ...result({}), mem });
  const whole = stored({ '0x20000007': '0102' });
  expect(compareResults(store, whole, stored({ '0x20000006': '0001', '0x20000008': '0200' })).verdict).toBe('agreed');
  expect(compareResults(store, whole, stored({ '0x20000007': '01' })).fields).toEqual(['mem']);
  expect(compareResults(store, { unsupported: 'no' }, { unsupported: 'no' }).verdict).toBe('skipped');
});

it('shrinks a case to what matters', () => {
  const neverDividesByZero = fc.property(
    caseArbitrary({ only: 'div' }),
    (testCase) => runCase(testCase).fault?.name !== '#DE',
  );
  const [smallest] = fc.check(neverDividesByZero, { seed: 1 }).counterexample;
  expect(smallest).toEqual({ v: 1, code: expect.stringMatching(/^f[67]f.$/) });
});

it('says which of its arguments is wrong', () => {
  expect(() => caseArbitrary({ length: 9 })).toThrow('length: 9 is not a whole number from 1 to 8');
  expect(() => compareResults({ code: '90' }, result({}), undefined)).toThrow(/^actual: /);
  expect(() => runCase({ code: 0x90n })).toThrow(InputError);
});

it('starts an executor again after it was closed', async (context) => {
  needs(context, 'native');
  const processor = openExecutor('native');
  for (const _ of [1, 2]) {
    expect((await processor.run({ code: '90' })).regs).toEqual({ rip: '0x10000001' });
    await processor.close();
  }
});

it('runs outside the checkout, from what npm packs', async (context) => {
  needs(context, 'npm', 'tar');
  const cwd = scratchFolder();
  await execa('npm', ['pack', '--ignore-scripts', '--pack-destination', cwd], { cwd: ROOT });
  await execa('tar', ['xf', readdirSync(cwd)[0]], { cwd });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const { bin } = JSON.parse(readFileSync(join(cwd, 'package/package.json'), 'utf8'));
  const { stdout } = await execa(
    process.execPath,
    [join('package', bin.x86diff), 'replay', '--only', 'adc', '--out', 'out'],
    { cwd },
  );
  expect(stdout).toContain('No differences');
});
