// The files in test/fixtures/formats were written by released versions. Never change them: add a folder for a new version.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { buggy, ON_BUILTIN, ROOT, readJson, scratchFolder, summaryOf, x86diff } from '../support/cli.js';

const FIXTURES = join(ROOT, 'test/fixtures/formats');

describe.each(readdirSync(FIXTURES))('format %s', (version) => {
  const folder = join(FIXTURES, version);

  it('has case files that replay', async () => {
    expect(await summaryOf(['replay', join(folder, 'cases.jsonl')])).toMatchObject({ cases: 3, agreed: 3 });
  });

  it('has summaries that open whole', async () => {
    const { findings, cases } = readJson(folder, 'summary.json');
    expect(await summaryOf(['merge', folder, '--out', scratchFolder()])).toMatchObject({ findings, cases });
  });

  it.each(['baseline.json', 'summary.json'])('has a %s that still knows its finding', async (name) => {
    const run = ['fuzz', ...buggy('flag'), ...ON_BUILTIN, '--only', 'adc', '--length', 1, '--cases', 50, '--seed', 1];
    expect(await summaryOf([...run, '--baseline', join(folder, name)])).toMatchObject({
      exitCode: 0,
      findings: [{ known: true }],
    });
  });
});

it.each([
  ['"seconds" cannot be "soon"', (summary) => Object.assign(summary, { seconds: 'soon' })],
  ['"opcodes.10" cannot be', (summary) => Object.assign(summary.opcodes, { 10: null })],
  ['it lacks "selection.only"', (summary) => delete summary.selection.only],
  ['findings[0]: it lacks "cause"', (summary) => delete summary.findings[0].cause],
  ['findings[0]: "count" cannot be "27"', (summary) => Object.assign(summary.findings[0], { count: '27' })],
  ['findings[0]: "id" cannot be "../up"', (summary) => Object.assign(summary.findings[0], { id: '../up' })],
])('refuses a damaged summary: %s', async (message, damage) => {
  const summary = readJson(FIXTURES, 'v1', 'summary.json');
  const folder = scratchFolder();
  damage(summary);
  writeFileSync(join(folder, 'summary.json'), JSON.stringify(summary));
  const run = await x86diff(['merge', folder, '--out', scratchFolder()]);
  expect(run).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(message) });
});
