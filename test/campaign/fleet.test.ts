import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, it, onTestFinished } from 'vitest';
import { buggy, ON_BUILTIN, readJson, scratchFolder, summaryOf, until, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';

const SIDES = [...buggy('flag'), ...ON_BUILTIN];
const CASES = ['--only', 'adc,add,mov,sub', '--seed', 3, '--cases', 12_000];

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await new Promise((resolve) => server.once('listening', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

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

const startWorker = (redis, sides = SIDES) =>
  started(x86diff(['worker', ...redis, ...sides]), 'stderr', 'worker ready');

it('loses nothing and counts nothing twice when a worker is killed in mid-range', async (context) => {
  needs(context, 'redis-server');
  const redis = await startRedis();
  const out = scratchFolder();
  const doomed = await startWorker(redis);
  const running = summaryOf(['fuzz', ...redis, ...CASES, '--jobs', 4, '--out', out]);
  await until(() => existsSync(join(out, 'summary.json')) && readJson(out, 'summary.json').cases > 0);
  doomed.child.kill('SIGKILL');
  expect(readJson(out, 'summary.json').cases).toBeLessThan(12_000);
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
