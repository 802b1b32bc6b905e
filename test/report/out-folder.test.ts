import {
  appendFileSync,
  cpSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { buggy, launch, ON_BUILTIN, ROOT, readJson, scratchFolder, until, x86diff } from '../support/cli.js';

const cleanRun = (out) => x86diff(['fuzz', ...ON_BUILTIN, '--cases', 10, '--out', out]);
const reportInto = (out) => x86diff(['merge', join(ROOT, 'test/fixtures/formats/v1'), '--out', out]);
const filesIn = (folder) => readdirSync(folder, { recursive: true }).filter((name) => !name.startsWith('.x86diff'));

async function folderWithFinding() {
  const out = scratchFolder();
  await reportInto(out);
  return { out, finding: join(out, 'findings', readJson(out, 'summary.json').findings[0].id) };
}

it("clears an earlier run's files, and leaves those that the user made or changed", async () => {
  const { out, finding } = await folderWithFinding();
  cpSync(finding, join(out, 'findings/my-bug'), { recursive: true });
  const copied = readdirSync(finding);
  appendFileSync(join(finding, 'report.md'), 'My notes.');
  writeFileSync(join(out, '.summary.json.0123abcd.partial'), '');
  expect((await cleanRun(out)).exitCode).toBe(0);
  expect(readdirSync(join(out, 'findings/my-bug'))).toEqual(copied);
  expect(readdirSync(finding)).toEqual(['report.md']);
  expect(filesIn(out).filter((name) => name.endsWith('partial'))).toEqual([]);

  expect((await reportInto(out)).stderr).toContain('report.md is not as x86diff wrote it');
  expect(readFileSync(join(finding, 'report.md'), 'utf8')).toMatch(/My notes\.$/);
});

it('knows the files of a run that kept no ledger by its summary', async () => {
  const { out, finding } = await folderWithFinding();
  rmSync(join(out, '.x86diff-files'));
  expect((await cleanRun(out)).exitCode).toBe(0);
  expect(existsSync(finding)).toBe(false);
});

it.each(['report.html', 'summary.json', 'junit.xml'])('refuses to replace a foreign %s', async (name) => {
  const out = scratchFolder();
  writeFileSync(join(out, name), 'mine');
  expect(await cleanRun(out)).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(name) });
  expect([filesIn(out), readFileSync(join(out, name), 'utf8')]).toEqual([[name], 'mine']);
});

it('refuses to replace what the run itself reads', async () => {
  const { out, finding } = await folderWithFinding();
  const before = filesIn(out);
  const stored = join(finding, 'case.jsonl');
  const runs = [
    [['replay', join(out, 'findings')]],
    [['minimize', stored, '--reference', 'builtin']],
    [['replay', '-'], { stdin: openSync(stored) }],
    [['merge', out]],
    [['fuzz', ...buggy('flag'), ...ON_BUILTIN, '--cases', 10, '--baseline', join(out, 'summary.json')]],
  ];
  for (const [args, options] of runs) {
    const run = await x86diff([...args, '--out', out], options);
    expect(run).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('which this run reads') });
  }
  expect(filesIn(out)).toEqual(before);
});

it('refuses a second run while the first is alive, and not once it has been killed', async () => {
  const out = scratchFolder();
  const first = launch(['fuzz', ...ON_BUILTIN, '--only', 'add', '--time', '1h', '--out', out]);
  await until(() => existsSync(join(out, 'summary.json')));
  const second = await cleanRun(out);
  first.kill('SIGKILL');
  await first;
  expect(second).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('in use by another run') });
  expect((await cleanRun(out)).exitCode).toBe(0);
});
