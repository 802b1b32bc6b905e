import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { buggy, ON_BUILTIN, scratchFolder, summaryOf, x86diff } from '../support/cli.js';

const CASES = ['--length', 1, '--cases', 400];
const previous = (...bugs) => ['--previous', buggy(...bugs)[1]];
const fuzz = (bugs, only, ...rest) =>
  summaryOf(['fuzz', ...buggy(...bugs), ...ON_BUILTIN, '--only', only, ...CASES, '--seed', 1, ...rest]);

const LOST = { title: expect.stringContaining('stopped supporting'), actual: { unsupported: 'not yet' }, known: false };
const lostIn = ({ findings }) => findings.filter(({ cause }) => cause.symptom === 'unsupported');

async function recordedJumps() {
  const file = join(scratchFolder(), 'cases.jsonl');
  await x86diff(['record', '--reference', 'builtin', '--only', 'jmp', ...CASES, '--seed', 1, '--out', file]);
  return file;
}

describe('a target that answers as unsupported what it used to get right', () => {
  // Without CMC, which that bug refuses too, the single forms of JMP are not tried before the run.
  it.each(['jmp', 'jmp,cmc'])('fails against a baseline of %s until that is updated', async (only) => {
    const baseline = ['--baseline', join(scratchFolder(), 'known.json')];
    await fuzz([], only, ...baseline, '--update-baseline');
    const run = await fuzz(['noIndirectJumps'], only, ...baseline);
    expect(run.exitCode).toBe(1);
    expect(lostIn(run)).toMatchObject([{ ...LOST, mnemonics: ['jmp'] }]);
    await fuzz(['noIndirectJumps'], only, ...baseline, '--update-baseline');
    expect(await fuzz(['noIndirectJumps'], only, ...baseline)).toMatchObject({ exitCode: 0 });
  });

  it.each(['jmp', 'jmp,cmc'])('fails beside the earlier build, in %s', async (only) => {
    const run = await fuzz(['noIndirectJumps'], only, ...previous());
    expect(run.exitCode).toBe(1);
    expect(lostIn(run)).toMatchObject([{ ...LOST, change: 'regressed' }]);
  });

  it('passes beside a build that refuses the same cases', async () => {
    const run = await fuzz(['noIndirectJumps'], 'jmp', ...previous('noIndirectJumps'));
    expect(run).toMatchObject({ exitCode: 0, findings: [] });
    expect(run.skipped).toBeGreaterThan(0);
  });

  it('fails a replay, beside the earlier build or against a baseline', async () => {
    const file = await recordedJumps();
    const replay = (bugs, ...rest) => summaryOf(['replay', file, ...buggy(...bugs), ...rest]);
    const baseline = ['--baseline', join(scratchFolder(), 'known.json')];
    await replay([], ...baseline, '--update-baseline');
    for (const past of [previous(), baseline]) {
      const run = await replay(['noIndirectJumps'], ...past);
      expect(run).toMatchObject({ exitCode: 1, findings: [{ ...LOST, source: expect.stringContaining(file) }] });
    }
    await replay(['noIndirectJumps'], ...baseline, '--update-baseline');
    expect(await replay(['noIndirectJumps'], ...baseline)).toMatchObject({ exitCode: 0 });
  });
});
