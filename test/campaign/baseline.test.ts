import { existsSync, lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { emulatorOf } from '../../src/oracle/executors/identity.js';
import {
  buggy,
  launch,
  ON_BUILTIN,
  ROOT,
  readJson,
  scratchFile,
  scratchFolder,
  summaryOf,
  until,
  x86diff,
} from '../support/cli.js';

const fuzz = (bugs, seed, ...rest) =>
  summaryOf([
    'fuzz',
    ...buggy(...bugs),
    ...ON_BUILTIN,
    '--only',
    'adc,div',
    '--length',
    1,
    '--cases',
    1500,
    '--seed',
    seed,
    ...rest,
  ]);

describe('a baseline', () => {
  it('passes known findings under another seed, and fails a new bug in the same instruction', async () => {
    const out = scratchFolder();
    await fuzz(['flag'], 1, '--out', out);
    const baseline = ['--baseline', join(out, 'summary.json')];
    expect(await fuzz(['flag'], 2, ...baseline)).toMatchObject({ exitCode: 0, findings: [{ known: true }] });
    const worse = await fuzz(['flag', 'rareFlag'], 2, ...baseline);
    expect(worse.exitCode).toBe(1);
    expect(worse.findings.filter(({ known }) => !known)).toMatchObject([{ fields: ['rflags.OF'] }]);
  });

  it('lists an entry as fixed although its case still has another known bug', async () => {
    const baseline = ['--baseline', join(scratchFolder(), 'known.json')];
    await fuzz(['flag', 'zeroFlag'], 1, ...baseline, '--update-baseline');
    const run = await fuzz(['zeroFlag'], 2, ...baseline);
    expect(run).toMatchObject({ exitCode: 0, fixed: [{ title: expect.stringContaining('CF') }] });
  });

  it('is updated with its notes kept, and reports what is fixed', async () => {
    const path = join(scratchFolder(), 'known.json');
    await fuzz(['flag'], 1, '--baseline', path, '--update-baseline');
    const edited = readJson(path);
    Object.assign(edited.findings[0], { note: 'lazy flags', link: 'https://example.org/1' });
    writeFileSync(path, JSON.stringify(edited));

    await fuzz(['flag', 'fault'], 1, '--baseline', path, '--update-baseline');
    expect(readJson(path).findings).toMatchObject([
      { note: 'lazy flags', link: 'https://example.org/1' },
      { note: '' },
    ]);
    const mended = await fuzz(['fault'], 3, '--baseline', path);
    expect(mended).toMatchObject({ exitCode: 0, fixed: [{ id: edited.findings[0].id, note: 'lazy flags' }] });
  });

  it('keeps what is written in it during the run, and stays behind its link', async () => {
    const path = scratchFile('known.json', '{"findings": []}');
    const [link, out] = [join(scratchFolder(), 'link.json'), scratchFolder()];
    symlinkSync(path, link);
    const update = ['--baseline', link, '--update-baseline'];
    const running = launch(['fuzz', ...ON_BUILTIN, '--only', 'add', '--time', '1h', '--out', out, ...update]);
    await until(() => existsSync(join(out, 'summary.json')) && readJson(out, 'summary.json').cases > 0);
    const edited = { owner: 'the JIT team', findings: [{ id: 'old', note: 'written at midnight' }] };
    writeFileSync(path, JSON.stringify(edited));
    running.kill('SIGINT');
    expect((await running).exitCode).toBe(0);
    expect(readJson(path)).toMatchObject({ v: 1, ...edited });
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
  });

  it('is refused for another target, mode or role, unless that is meant', async () => {
    const path = join(scratchFolder(), 'known.json');
    await fuzz(['flag'], 1, '--baseline', path, '--update-baseline');
    const before = readJson(path);
    const update = (...rest) =>
      x86diff([
        'fuzz',
        ...ON_BUILTIN,
        '--cases',
        10,
        '--only',
        'add',
        '--baseline',
        path,
        '--update-baseline',
        ...rest,
      ]);
    for (const rest of [[], ['--reference', buggy('flag')[1]], [...buggy('flag'), '--mode', 'real']])
      expect(await update(...rest)).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('--force-baseline') });
    expect(readJson(path)).toEqual(before);
    expect((await update('--force-baseline')).exitCode).toBe(0);
    expect(readJson(path)).toMatchObject({ madeFor: { target: 'builtin' }, findings: [] });
  });

  it('that does not name its target is never emptied unasked', async () => {
    const path = scratchFile('known.json', readFileSync(join(ROOT, 'test/fixtures/formats/v1/baseline.json')));
    const run = await x86diff(['fuzz', ...ON_BUILTIN, '--cases', 10, '--baseline', path, '--update-baseline']);
    expect(run.stderr).toContain('--force-baseline');
    expect(readJson(path).findings).toHaveLength(1);
    expect(readJson(path)).not.toHaveProperty('madeFor');
  });

  it.each([
    ['qemu', 'wrap:/opt/qemu-10.0/bin/qemu-x86_64-static -cpu max', true],
    ['exec:./build/emu-1.2 --fast', 'exec:RUST_LOG=off "/home/a b/emu-v1.3"', true],
    ['exec:python3 old/lifter.py', 'exec:/usr/bin/python3.12 -u new/lifter.py', true],
    ['exec:node one.js', 'exec:node other.js', false],
    ['qemu', 'qemu-system', false],
    ['wrap:blink', 'wrap:box64', false],
  ])('takes %s and %s for one emulator: %s', (one, other, isSame) => {
    expect(emulatorOf(one) === emulatorOf(other)).toBe(isSame);
  });

  it.each([
    ['{"findings": 1}', 'a list of "findings"'],
    ['{"v": 2, "findings": []}', 'newer'],
    ['{\n"findings": [}', 'known.json:2: not valid JSON'],
    ['{"findings": [\n{"id": "a"},\n]\n}', "known.json:3: not valid JSON: Unexpected token ']'"],
    ['{"findings": [\n{"id": "a"},\n', 'known.json:2: not valid JSON: Unexpected end'],
    ['{"findings": [\n<<<<<<< HEAD\n]}', 'known.json:2: not valid JSON: a merge conflict'],
    ['{"findings": [\n{"id": "a"},\n{"id": "b", "case": {}}]}', 'known.json:3: findings[1]: case: a case needs "code"'],
    ['', 'known.json: it is empty'],
  ])('is refused before the run if it is %j', async (text, message) => {
    const run = await x86diff(['fuzz', ...ON_BUILTIN, '--time', '1h', '--baseline', scratchFile('known.json', text)]);
    expect(run).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(message) });
  });
});

it("adds new findings to the user's corpus once, where replay guards them", async () => {
  const corpus = scratchFolder();
  for (const seed of [1, 2]) await fuzz(['flag'], seed, '--add-to-corpus', corpus);
  expect(readdirSync(corpus)).toHaveLength(1);
  expect(await summaryOf(['replay', corpus, ...buggy('flag')])).toMatchObject({ differed: 1, exitCode: 1 });
  expect(await summaryOf(['replay', corpus])).toMatchObject({ agreed: 1, exitCode: 0 });
});

it('refuses a corpus with a broken file before the run starts', async () => {
  const corpus = join(scratchFile('broken.jsonl', '{"code"'), '..');
  const run = await x86diff(['fuzz', ...ON_BUILTIN, '--cases', 10, '--add-to-corpus', corpus]);
  expect(run).toMatchObject({ exitCode: 2, stdout: '', stderr: expect.stringContaining('broken.jsonl:1: ') });
});
