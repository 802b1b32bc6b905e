import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { readJson, scratchFolder, summaryOf, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';

const LANGUAGES = {
  c: {
    file: 'adapter.c',
    programs: ['gcc', 'make'],
    flip: 'guest->registers.rflags ^= CF',
    set: 'guest->registers.rflags |= CF',
  },
  python: { file: 'adapter.py', programs: ['python3'], flip: '["rflags"] ^= CF', set: '["rflags"] |= CF' },
  js: { file: 'adapter.mjs', programs: [], flip: 'rflags ^= CF', set: 'rflags |= CF' },
};

async function starter(context, language, edit = (source) => source) {
  const { file, programs } = LANGUAGES[language];
  needs(context, ...programs);
  const cwd = join(scratchFolder(), 'my adapter');
  expect((await x86diff(['init', language, cwd])).exitCode).toBe(0);
  writeFileSync(join(cwd, file), edit(readFileSync(join(cwd, file), 'utf8')));
  if (language === 'c') await execa('make', ['CFLAGS=-Werror'], { cwd });
  return { cwd };
}

const stepsWith = (status, { steps }) => steps.filter((step) => step.status === status).map(({ name }) => name);

describe.each(Object.keys(LANGUAGES))('the starter in %s', (language) => {
  it('passes the doctor, and agrees with the processor', async (context) => {
    needs(context, 'native');
    const there = await starter(context, language);
    const checkup = await summaryOf(['doctor'], there);
    expect(checkup.exitCode).toBe(0);
    expect(stepsWith('ok', checkup)).toEqual(expect.arrayContaining(['the general registers', 'the memory map']));
    const run = await summaryOf(['fuzz', '--only', 'not,cmc,ud2', '--cases', 3000, '--seed', 1, '--jobs', 1], there);
    expect(run).toMatchObject({ exitCode: 0, differed: 0, missing: [] });
    expect(run.agreed).toBeGreaterThan(500);
  });

  it('fails the one step that a bug spoils', async (context) => {
    const { flip, set } = LANGUAGES[language];
    const checkup = await summaryOf(
      ['doctor'],
      await starter(context, language, (source) => source.replace(flip, set)),
    );
    expect(checkup.exitCode).toBe(1);
    expect(stepsWith('failed', checkup)).toEqual(['the flags']);
  });
});

it('lists what the starter lacks once for each extension, and spends no case on it', async (context) => {
  const only = ['--only', 'cmc,add,sub,paddb,fadd', '--reference', 'builtin'];
  const { cwd } = await starter(context, 'js');
  const { stdout } = await x86diff(['fuzz', ...only, '--cases', 200, '--seed', 1, '--length', 1, '--out', 'out'], {
    cwd,
  });
  const run = readJson(cwd, 'out/summary.json');
  expect(stdout).toMatch(/^General-purpose +1 +0 +0 +2 +0 +add sub$/m);
  expect(readFileSync(join(cwd, 'out/report.html'), 'utf8')).toMatch(/class="missing">.{0,40}add sub</);
  expect(run.missing).toEqual(['add', 'fadd', 'paddb', 'sub']);
  expect(run.findings.map(({ title }) => title).sort()).toEqual([
    'The MMX instruction PADDB is missing',
    'The SSE2 instruction PADDB is missing',
    'The general-purpose instructions ADD and SUB are missing',
    'The x87 instruction FADD is missing',
  ]);
  expect(run.scorecard.gp).toEqual({
    passing: ['cmc'],
    partial: [],
    failing: [],
    missing: ['add', 'sub'],
    untested: [],
  });
  expect(run.agreed).toBe(200);
});

it('writes nothing where a file is in the way, and names the languages', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'x86diff.json'), 'mine');
  expect(await x86diff(['init', 'js', folder])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('exists already'),
  });
  expect(readFileSync(join(folder, 'x86diff.json'), 'utf8')).toBe('mine');
  expect(await x86diff(['init', 'rust', folder])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('c, python or js'),
  });
});
