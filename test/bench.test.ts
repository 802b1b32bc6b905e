// The measurements that count cases and branches. Nothing here is timed.
import { execa } from 'execa';
import { expect, it } from 'vitest';
import { ROOT } from './support/cli.js';
import { needs } from './support/needs.js';

const bench = async (...args) => (await execa(process.execPath, args, { cwd: ROOT })).stdout;

it("has a corpus that takes 95% of the emulator's user-mode branches", async () => {
  const [, share] = /64-bit user-mode instructions.*?'([\d.]+)%'/.exec(await bench('bench/coverage.js'));
  expect(Number(share)).toBeGreaterThanOrEqual(95);
});

it('finds planted bugs that share an instruction, each as a finding of its own', async (context) => {
  needs(context, 'native');
  const output = await bench('bench/strength/main.js', '--match', '^cmpxchg(8|16)b', '--parts', 'x86diff,together');
  const [, bugs] = /All +│ (\d+) +│ '100.0%'/.exec(output);
  expect(output).toMatch(new RegExp(`has a finding of its own │ ${bugs} `));
});
