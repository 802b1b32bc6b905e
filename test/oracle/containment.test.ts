// An INC stands where a stranger would put a system call.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchFolder, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';

const INC = '48ffc0';
const pages = (access) => [{ address: '0x30000000', size: '0x2000', access }];

async function runOn(executor, cases, options = {}) {
  const input = cases.map((one) => JSON.stringify(one)).join('\n');
  const { stdout } = await x86diff(['run', '-', '--on', executor, '--json'], { input, ...options });
  return stdout.split('\n').map((line) => JSON.parse(line).expect);
}

describe.each([
  ['native', 'native'],
  ['qemu', 'qemu-x86_64'],
  ['valgrind', 'valgrind'],
])('a process under %s', (executor, program) => {
  it('stops where a case leaves its code, whatever lies there', async (context) => {
    needs(context, 'native', program);
    const jump = (rbx, rest) => ({ code: 'ffe3', mem: { [rbx]: INC }, ...rest, regs: { rbx, ...rest?.regs } });
    const cases = [
      jump('0x10000800'),
      jump('0x20000800'),
      jump('0x30001800', { map: pages('rwx') }),
      jump('0x30001800', { map: pages('rx') }),
      jump('0x30000800', { map: pages('rwx'), regs: { rip: '0x30000000' } }),
      jump('0x10000800', { regs: { rip: '0x30000000' } }),
      { ...jump('0x30000001', { map: pages('rwx'), regs: { rip: '0x30000000' } }), code: '90' },
    ];
    const results = await runOn(executor, cases);
    expect(results.map(({ regs, fault }) => [regs?.rip, regs?.rax, fault])).toEqual(
      cases.map(({ regs }) => [regs.rbx, undefined, null]),
    );
  });

  it('does not run what a case has written beside its code', async (context) => {
    needs(context, 'native', program);
    const writesAndJumps = {
      code: `c703${INC}ccffe3`,
      regs: { rbx: '0x30000800', rip: '0x30000000' },
      map: pages('rwx'),
    };
    const overStops = { ...writesAndJumps, mem: { '0x30000800': 'cccccccc' } };
    for (const result of await runOn(executor, [writesAndJumps, overStops]))
      expect(result).toHaveProperty('unsupported');
  });

  it('still reads data beside the code', async (context) => {
    needs(context, 'native', program);
    const [result] = await runOn(executor, [
      { code: '8b0b', regs: { rbx: '0x10000800' }, mem: { '0x10000800': '78563412' } },
    ]);
    expect(result.regs.rcx).toBe('0x12345678');
  });
});

it('keeps from an emulator the bytes that a wrong branch could turn into a call, and its own addresses', async (context) => {
  needs(context, 'native', 'qemu-x86_64');
  const results = await runOn('qemu', [
    { code: 'b80f059090' },
    { code: 'ffe3', regs: { rbx: '0x4000001000' } },
    { code: '8903', regs: { rbx: '0x4000001000' } },
  ]);
  for (const result of results) expect(result.unsupported).toMatch(/^never /);
});

it.for([
  ['cuts an emulator off from files once it has started', {}, false],
  ['leaves an emulator free when asked to', { X86DIFF_UNCONFINED: '1' }, true],
])('%s', async ([, env, isFree], context) => {
  needs(context, 'native', 'qemu-x86_64');
  const folder = scratchFolder();
  // A wrapper that creates one file as it starts, and another with each piece of input from the second on.
  const wrapper = `
    const { writeFileSync } = require('node:fs');
    const qemu = require('node:child_process').spawn('qemu-x86_64', [process.argv[2]], { stdio: ['pipe', 1, 2] });
    let name = 'early';
    process.stdin.on('data', (chunk) => {
      try { writeFileSync(name, ''); } catch {}
      name = 'late';
      qemu.stdin.write(chunk);
    });`;
  writeFileSync(join(folder, 'wrapper.cjs'), wrapper);
  const [result] = await runOn(`wrap:"${process.execPath}" wrapper.cjs`, [{ code: INC }], { cwd: folder, env });
  expect(result.regs.rax).toBe('0x1');
  expect(['early', 'late'].map((name) => existsSync(join(folder, name)))).toEqual([true, isFree]);
});
