import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, it } from 'vitest';
import { launch, summaryOf, until, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { startSshd } from '../support/sshd.js';

async function far(context, ...programs) {
  needs(context, 'native', 'ssh', 'sshd', 'pgrep', ...programs);
  return startSshd();
}

const processesOf = async (cache) => (await execa('pgrep', ['-f', `^${cache}`], { reject: false })).stdout;

it('borrows a processor, and copies the harness once', async (context) => {
  const { env, cache } = await far(context);
  const fuzz = () => summaryOf(['fuzz', '--reference', 'ssh:far', '--cases', 1500, '--seed', 1], { env });
  expect(await fuzz()).toMatchObject({ agreed: 1500, reference: { name: 'ssh:far', hardware: true } });
  const copies = () => readdirSync(cache).map((name) => statSync(join(cache, name)).ino);
  const first = copies();
  await fuzz();
  expect(first).toHaveLength(1);
  expect(copies()).toEqual(first);
});

it('finds under an emulator there what it finds here, a crash included', async (context) => {
  const { env } = await far(context, 'qemu-x86_64');
  const selection = ['--only', 'ret,blsi,idiv', '--ignore', 'odd-encodings', '--cases', 1200, '--seed', 1, '--jobs', 1];
  const idsOn = async (target) =>
    (await summaryOf(['fuzz', '--target', target, ...selection], { env })).findings.map(({ id }) => id).sort();
  const local = await idsOn('wrap:qemu-x86_64 -cpu max');
  expect(local.join()).toMatch(/idiv-crash.*ret-result/);
  expect(await idsOn('ssh:far:qemu-x86_64 -cpu max')).toEqual(local);
});

it('ends a case that hangs there', async (context) => {
  const { env, cache } = await far(context);
  const { stdout } = await x86diff(['run', 'ebfe', '--on', 'ssh:far', '--json'], { env });
  expect(JSON.parse(stdout).expect).toHaveProperty('hung');
  await until(async () => (await processesOf(cache)) === '');
});

it('takes a dropped link for a failure, and not for a finding', async (context) => {
  const { env, cache, sshd } = await far(context);
  const fuzz = [
    'fuzz',
    '--target',
    'ssh:far',
    '--reference',
    'builtin',
    '--only',
    'add',
    '--time',
    '1h',
    '--jobs',
    1,
    '--json',
  ];
  const running = launch(fuzz, { env });
  await new Promise((resolve) => running.stderr.once('data', resolve));
  await until(async () => (await processesOf(cache)) !== '');
  await execa('pkill', ['-KILL', '-P', String(sshd.pid)]);
  sshd.kill();
  const { exitCode, stderr, stdout } = await running;
  expect({ exitCode, stderr }).toEqual({ exitCode: 3, stderr: expect.stringContaining('lost its link') });
  expect(JSON.parse(stdout || '{"findings":[]}').findings).toEqual([]);
});

it.for(['ssh:', 'ssh:-V', 'ssh:-oProxyCommand=false', 'ssh:me@-V', 'ssh:a b', 'ssh:far:', 'ssh:far:22'])(
  'refuses %s',
  async (name) => {
    expect((await x86diff(['run', '90', '--on', name], { env: { PATH: '' } })).exitCode).toBe(2);
  },
);
