import { cpSync, existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, it, onTestFinished } from 'vitest';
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
import { needs } from '../support/needs.js';
import { freePort } from '../support/sshd.js';

const SIDES = [...buggy('flag'), ...ON_BUILTIN];
const CASES = ['--only', 'adc,add,mov,sub', '--seed', 3, '--cases', 5000];

async function started(child, stream, sign) {
  let text = '';
  child[stream].on('data', (chunk) => {
    text += chunk;
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  await until(() => text.includes(sign));
  return { child };
}

async function startServer(port) {
  const server = execa('redis-server', ['--bind', '127.0.0.1', '--port', `${port}`, '--save', ''], {
    reject: false,
    cwd: scratchFolder(),
  });
  const { child } = await started(server, 'stdout', 'Ready to accept');
  return { child, redis: ['--redis', `redis://127.0.0.1:${port}`] };
}

const startRedis = async () => (await startServer(await freePort())).redis;

const startWorker = (redis, sides = SIDES) => started(launch(['worker', ...redis, ...sides]), 'stderr', 'worker ready');

it('loses nothing and counts nothing twice when a worker is killed in mid-range', async (context) => {
  needs(context, 'redis-server');
  const redis = await startRedis();
  const out = scratchFolder();
  const doomed = await startWorker(redis);
  const running = summaryOf(['fuzz', ...redis, ...CASES, '--jobs', 4, '--out', out]);
  await until(() => existsSync(join(out, 'summary.json')) && readJson(out, 'summary.json').cases > 0);
  doomed.child.kill('SIGKILL');
  expect(readJson(out, 'summary.json').cases).toBeLessThan(5000);
  await startWorker(redis);

  const counts = ({ cases, agreed, differed, findings }) => [
    cases,
    agreed,
    differed,
    findings.map(({ id, count }) => [id, count]),
  ];
  expect(counts(await running)).toEqual(counts(await summaryOf(['fuzz', ...SIDES, ...CASES])));
});

it("never runs the coordinator's command on a worker", async (context) => {
  needs(context, 'redis-server');
  const redis = await startRedis();
  const marker = join(scratchFolder(), 'ran');
  await startWorker(redis);
  const run = await x86diff(['fuzz', ...redis, '--cases', 10, '--target', `exec:touch ${marker}`]);
  expect(run).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('its own command line') });
  expect(existsSync(marker)).toBe(false);
});

it('says when Redis refuses it, without the password', async (context) => {
  needs(context, 'redis-server');
  const [, url] = await startRedis();
  const run = await x86diff(['fuzz', '--redis', url.replace('//', '//nobody:secret@'), '--cases', 10]);
  expect(run).toMatchObject({ exitCode: 3, stderr: expect.stringContaining('cannot use Redis') });
  expect(run.stderr).not.toContain('secret');
});

it('does not let a worker join if its target cannot run', async (context) => {
  needs(context, 'redis-server');
  const run = await x86diff(['worker', ...(await startRedis()), ...ON_BUILTIN, '--target', 'exec:exit 1']);
  expect(run).toMatchObject({ exitCode: 3, stderr: expect.not.stringContaining('worker ready') });
});

it('lets a worker say once that Redis has gone, and still stop', async (context) => {
  needs(context, 'redis-server');
  const server = await startServer(await freePort());
  const { child } = await startWorker(server.redis, ON_BUILTIN);
  server.child.kill('SIGKILL');
  await started(child, 'stderr', 'lost Redis');
  child.kill('SIGTERM');
  const { exitCode, stderr } = await child;
  expect({ exitCode, notices: stderr.match(/lost Redis/g) }).toEqual({ exitCode: 0, notices: ['lost Redis'] });
});

const hasCases = (out) => existsSync(join(out, 'summary.json')) && readJson(out, 'summary.json').cases > 0;

it('waits for a range whose diagnosis outlasts the time limit', async (context) => {
  needs(context, 'redis-server');
  const redis = await startRedis();
  await startWorker(redis, [...buggy('hang'), ...ON_BUILTIN]);
  const run = await summaryOf(['fuzz', ...redis, '--only', 'clc,add', '--seed', 1, '--time', '8s']);
  expect(run.exitCode).toBe(1);
  expect(run.findings[0].actual).toHaveProperty('hung');
});

it('does not pass if a worker took a range to its grave', async (context) => {
  needs(context, 'redis-server');
  const [redis, out] = [await startRedis(), scratchFolder()];
  const { child } = await startWorker(redis, ON_BUILTIN);
  const running = launch(['fuzz', ...redis, '--only', 'add', '--time', '1h', '--out', out]);
  await until(() => hasCases(out) && readJson(out, 'summary.json').cases > 50_000);
  child.kill('SIGKILL');
  running.kill('SIGTERM');
  expect(await running).toMatchObject({ exitCode: 3, stdout: expect.stringContaining('never reported them') });
});

it('goes on after Redis restarts empty', async (context) => {
  needs(context, 'redis-server');
  const [port, out] = [await freePort(), scratchFolder()];
  const { child, redis } = await startServer(port);
  await startWorker(redis);
  const running = summaryOf(['fuzz', ...redis, ...CASES, '--jobs', 4, '--out', out]);
  await until(() => hasCases(out));
  child.kill('SIGKILL');
  await child;
  await startServer(port);
  expect(await running).toMatchObject({
    cases: 5000,
    complete: true,
    stderr: expect.stringContaining('handing them out again'),
  });
});

it('turns away a worker with another module or version, and goes on', async (context) => {
  needs(context, 'redis-server');
  const redis = await startRedis();
  const library = JSON.stringify(join(ROOT, 'dist/index.js'));
  const sidesWith = (run) => {
    const path = scratchFile('adapter.mjs', `import { runCase } from ${library}; export default { run: ${run} };`);
    return ['--target', `module:${path}`, ...ON_BUILTIN];
  };
  const other = scratchFolder();
  cpSync(join(ROOT, 'dist/bin'), join(other, 'dist/bin'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(other, 'node_modules'));
  writeFileSync(join(other, 'package.json'), '{"type": "module", "version": "99.0.0"}');
  const newer = execa(
    process.execPath,
    [join(other, 'dist/bin/x86diff.js'), 'worker', ...redis, '--reference', 'builtin'],
    { reject: false },
  );
  await started(newer, 'stderr', 'worker ready');
  await startWorker(redis, sidesWith('runCase'));
  const stranger = await startWorker(redis, sidesWith("(one) => ({ ...runCase(one), mem: { '0x20000000': '01' } })"));
  const told = started(stranger.child, 'stderr', 'turned away');
  const run = await summaryOf(['fuzz', ...redis, '--only', 'add', '--time', '6s']);
  expect(run).toMatchObject({ exitCode: 0, differed: 0 });
  expect(run.stderr).toMatch(/turned away .*99\.0\.0/);
  expect(run.stderr).toMatch(/turned away .*adapter\.mjs/);
  await told;
});

it('knows what is left of a bug that was fixed in part', async (context) => {
  needs(context, 'redis-server');
  const path = join(scratchFolder(), 'known.json');
  const options = [...ON_BUILTIN, '--only', 'add,sub,neg', '--length', 1, '--baseline', path];
  await x86diff(['fuzz', ...buggy('arithmeticAdjust'), ...options, '--seed', 1, '--cases', 400, '--update-baseline']);
  const redis = await startRedis();
  await startWorker(redis, [...buggy('negAdjust'), ...ON_BUILTIN, '--jobs', 1]);
  const run = await summaryOf(['fuzz', ...redis, ...options, '--seed', 2, '--cases', 400, '--jobs', 1]);
  expect(run).toMatchObject({ exitCode: 0, findings: [{ known: true }] });
});
