import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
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

const RUN = ['fuzz', ...buggy('flag', 'fault'), ...ON_BUILTIN, '--only', 'adc,div,add,mov', '--seed', 5];
const FINISHED_RUN = join(ROOT, 'test/fixtures/formats/v1');
const { version } = readJson(ROOT, 'package.json');
const countsOf = ({ cases, agreed, differed, skipped, findings }) => ({
  ...{ cases, agreed, differed, skipped },
  findings: findings.map(({ id, count }) => [id, count]),
});
/** A copy of the finished run, as `change` leaves its summary. */
function editedRun(change) {
  const summary = readJson(FINISHED_RUN, 'summary.json');
  change(summary);
  return join(scratchFile('summary.json', JSON.stringify(summary)), '..');
}

const hasFindings = (out) => existsSync(join(out, 'summary.json')) && readJson(out, 'summary.json').findings.length > 0;

describe('shards', () => {
  it('merge to the counts and ids of one run, as several jobs do', async () => {
    const folders = [1, 2, 3].map(() => scratchFolder());
    for (const [index, folder] of folders.entries())
      await x86diff([...RUN, '--cases', 450, '--shard', `${index + 1}/3`, '--out', folder]);
    const whole = countsOf(await summaryOf([...RUN, '--cases', 450]));
    expect(whole.differed).toBeGreaterThan(0);
    expect(countsOf(await summaryOf(['merge', ...folders]))).toEqual(whole);
    expect(countsOf(await summaryOf([...RUN, '--cases', 450, '--jobs', 2]))).toEqual(whole);
  });

  it('report the forms that any of their processors lacked', async () => {
    const shard = (index, leftOut) =>
      editedRun((summary) =>
        Object.assign(summary, { shard: { index, count: 2 }, selection: { ...summary.selection, leftOut } }),
      );
    const merged = await summaryOf(['merge', shard(1, {}), shard(2, { 'native lacks ADX': ['ADCX'] })]);
    expect(merged.selection.leftOut).toEqual({ 'native lacks ADX': ['ADCX'] });
  });

  it('do not pass while one is unfinished', async () => {
    const run = await x86diff([
      'merge',
      editedRun((summary) => Object.assign(summary, { complete: false, findings: [] })),
    ]);
    expect(run).toMatchObject({
      exitCode: 3,
      stdout: expect.stringMatching(/Not checked in full: .*has not reached its end/),
    });
  });

  it('are refused if one is missing, repeated or of another run', async () => {
    const [first, second, stranger] = [1, 2, 3].map(() => scratchFolder());
    const run = (seed, shard, out) =>
      x86diff(['fuzz', ...ON_BUILTIN, '--cases', 10, '--seed', seed, '--shard', shard, '--out', out]);
    await Promise.all([run(1, '1/3', first), run(1, '3/3', second), run(2, '2/3', stranger)]);
    const refusal = async (...folders) => {
      const { exitCode, stderr } = await x86diff(['merge', ...folders]);
      return `${exitCode} ${stderr}`;
    };
    expect(await refusal(first, second)).toMatch(/^2 .*shard 2\/3 is missing/);
    expect(await refusal(first, first, second)).toMatch(/^2 .*shard 1\/3 is repeated/);
    expect(await refusal(first, stranger, second)).toMatch(/^2 .*the seed is 1 in .* but 2 in/);
  });
});

describe('a run that is stopped', () => {
  it.each(['SIGINT', 'SIGTERM'])('writes a whole report on %s', async (signal) => {
    const out = scratchFolder();
    const running = launch([...RUN, '--time', '1h', '--out', out]);
    await until(() => hasFindings(out));
    running.kill(signal);
    expect((await running).exitCode).toBe(1);
    const summary = readJson(out, 'summary.json');
    expect(summary).toMatchObject({ complete: false, cases: summary.agreed + summary.differed + summary.skipped });
    expect(existsSync(join(out, 'report.html'))).toBe(true);
  });

  const onBuiltin = (targetVersion) =>
    editedRun((summary) => {
      const builtin = { name: 'builtin', version, hardware: false };
      Object.assign(summary, { x86diff: version, target: { ...builtin, version: targetVersion }, reference: builtin });
      summary.findings[0].known = true;
    });

  it('is not resumed on another version of its target', async () => {
    const run = await x86diff(['fuzz', '--out', onBuiltin('0.0.0'), '--resume']);
    expect(run).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('target was builtin 0.0.0') });
  });

  it('knows no finding when it is resumed without its baseline, and says so', async () => {
    const run = await summaryOf(['fuzz', '--out', onBuiltin(version), '--resume']);
    expect(run).toMatchObject({
      exitCode: 1,
      findings: [{ known: false }],
      stderr: expect.stringContaining('--baseline'),
    });
  });

  it('resumes after SIGKILL with no case lost or counted twice', async () => {
    const out = scratchFolder();
    const running = launch([...RUN, '--cases', 2500, '--out', out]);
    await until(() => hasFindings(out));
    running.kill('SIGKILL');
    await running;
    expect(readJson(out, 'summary.json').cases).toBeLessThan(2500);
    expect((await x86diff([...RUN, '--seed', 6, '--out', out, '--resume'])).exitCode).toBe(2);
    expect((await x86diff(['fuzz', '--out', out, '--resume'])).stderr).toContain('needs --target again');
    const resumed = await summaryOf([...RUN, '--out', out, '--resume']);
    expect(countsOf(resumed)).toEqual(countsOf(await summaryOf([...RUN, '--cases', 2500])));
  });
});

it.each([
  ['a file', () => join(scratchFile('file', ''), 'out')],
  ['a file called findings', () => join(scratchFile('findings', ''), '..')],
])('refuses a folder with %s in the way before the run starts', async (_, makeOut) => {
  const run = await x86diff(['fuzz', ...ON_BUILTIN, '--time', '1h', '--out', makeOut()]);
  expect(run).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(/^x86diff: cannot write .*$/) });
});

it('keeps its reports and its exit status when nobody reads its output', async () => {
  const out = scratchFolder();
  const running = launch(['merge', FINISHED_RUN, '--out', out]);
  running.stdout.destroy();
  expect((await running).exitCode).toBe(1);
  expect(existsSync(join(out, 'report.html'))).toBe(true);
});

it('prints its findings when they cannot be saved, and does not claim that they were', async () => {
  const out = scratchFolder();
  mkdirSync(join(out, 'findings'));
  writeFileSync(join(out, 'findings', readJson(FINISHED_RUN, 'summary.json').findings[0].id), '');
  const { exitCode, stdout, stderr } = await x86diff(['merge', FINISHED_RUN, '--out', out]);
  expect({ exitCode, stderr }).toEqual({ exitCode: 2, stderr: expect.stringMatching(/cannot write .*$/) });
  expect(stdout).toMatch(/new finding\.$/);
});
