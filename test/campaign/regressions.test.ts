import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { buggy, ON_BUILTIN, readJson, scratchFile, scratchFolder, summaryOf, x86diff } from '../support/cli.js';

const options = (only, seed) => [...ON_BUILTIN, '--only', only, '--length', 1, '--cases', 400, '--seed', seed];
const fuzz = (bugs, only, seed, ...rest) => summaryOf(['fuzz', ...buggy(...bugs), ...options(only, seed), ...rest]);
const newIn = ({ findings }) => findings.filter(({ known }) => !known);

const baselines = new Map();

/** A copy that the test may change. */
async function baselineOf(bugs, only) {
  const key = `${bugs} ${only}`;
  if (!baselines.has(key)) {
    const path = join(scratchFolder(), 'known.json');
    await fuzz(bugs, only, 1, '--baseline', path, '--update-baseline');
    baselines.set(key, readFileSync(path, 'utf8'));
  }
  return scratchFile('known.json', baselines.get(key));
}

describe("a baseline's entries", () => {
  it('are each replayed, also by a run that never meets them', async () => {
    const path = await baselineOf(['flag', 'carry', 'register'], 'adc,clc,cdq');
    const run = await fuzz(['flag', 'zeroFlag', 'carry'], 'not', 2, '--baseline', path);
    const statuses = Object.fromEntries(run.entries.map(({ title, status }) => [title.split(' ')[0], status]));
    expect(statuses).toEqual({ ADC: 'changed', CLC: 'failing', CDQ: 'fixed' });
    expect(run.fixed).toHaveLength(1);
  });

  it('are handed on by the summary of a run that did not meet them', async () => {
    const out = scratchFolder();
    await fuzz(['flag'], 'not', 2, '--baseline', await baselineOf(['flag'], 'adc'), '--out', out);
    const run = await fuzz(['flag'], 'adc', 3, '--baseline', join(out, 'summary.json'));
    expect(run).toMatchObject({ exitCode: 0, findings: [{ known: true }] });
  });

  it('cover nothing once their case agrees', async () => {
    const path = await baselineOf(['oddCarry'], 'clc');
    const run = await fuzz(['evenCarry'], 'clc', 2, '--baseline', path);
    expect(run).toMatchObject({ exitCode: 1, entries: [{ status: 'fixed' }] });
    expect(run.findings.map(({ known }) => known)).not.toContain(true);
  });

  it('are fixed in part where other cases still go wrong as they did', async () => {
    const path = await baselineOf(['carry'], 'clc');
    const run = await x86diff(['fuzz', ...buggy('oddCarry'), ...options('clc', 2), '--baseline', path]);
    expect(run).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/^fixed in part CLC /m) });
  });

  it('stay known when an assertion moves to another file and line', async () => {
    const path = join(scratchFolder(), 'known.json');
    const run = (bug, ...rest) => fuzz([bug], 'clc', 1, '--cases', 2, '--baseline', path, ...rest);
    await run('asserts', '--update-baseline');
    expect(await run('assertsElsewhere')).toMatchObject({
      exitCode: 0,
      findings: [{ severity: 'crash', known: true }],
    });
  });

  it('are diagnosed again if their case lacks a need that another version saw in it', async () => {
    const path = await baselineOf(['carry'], 'clc');
    const [entry] = readJson(path).findings;
    const cause = { ...entry.cause, when: { needs: ['TF set'] } };
    writeFileSync(path, JSON.stringify({ v: 1, findings: [{ ...entry, id: 'clc-old-name', cause }] }));
    expect(await fuzz(['carry'], 'clc', 2, '--baseline', path)).toMatchObject({ exitCode: 0 });
  });

  it('are carried over from version 0.1 by their cases, with their notes', async () => {
    const [{ case: stored }] = readJson(await baselineOf(['flag'], 'adc')).findings;
    const cause = { scope: 'adc', symptom: 'rflags.CF', when: { width: ['8-bit operands'] }, survey: 'abcd' };
    const entry = { id: 'adc-cf-0000', title: 'ADC: wrong CF', note: 'mine', link: 'https://example.org/1' };
    const path = scratchFile('old.json', JSON.stringify({ v: 1, findings: [{ ...entry, cause, case: stored }] }));
    for (const rest of [[], ['--update-baseline'], []]) {
      const run = await fuzz(['flag'], 'adc', 2, '--baseline', path, ...rest);
      expect(run).toMatchObject({ exitCode: 0, findings: [{ known: true, note: entry.note, link: entry.link }] });
    }
    expect(readJson(path).findings).toMatchObject([entry]);
  });
});

describe('two symptoms with one trigger', () => {
  it('are one finding, but two entries, also in a summary that serves as a baseline', async () => {
    const out = scratchFolder();
    const run = await fuzz(['lockedParity', 'lockedSign'], 'neg', 1, '--out', out);
    const [{ id, members }] = run.findings;
    expect(run.findings).toMatchObject([{ title: expect.stringMatching(/with a LOCK prefix get PF and SF wrong$/) }]);
    expect(members.map(({ fields }) => fields.join()).sort()).toEqual(['rflags.PF', 'rflags.SF']);
    expect(readFileSync(join(out, 'findings', id, 'report.md'), 'utf8')).toContain(members[1].title);
    const replayed = await summaryOf(['replay', join(out, 'findings', id), ...buggy('lockedSign')]);
    expect(replayed).toMatchObject({ cases: 2, exitCode: 1 });
    const later = await fuzz(['lockedSign'], 'neg', 2, '--baseline', join(out, 'summary.json'));
    expect(later).toMatchObject({ exitCode: 0, entries: [{}, {}], findings: [{ fields: ['rflags.SF'] }] });
  });

  it('stay apart while only one is known', async () => {
    const path = await baselineOf(['lockedParity'], 'neg');
    const run = await fuzz(['lockedParity', 'lockedSign'], 'neg', 2, '--baseline', path);
    expect(newIn(run).map(({ fields }) => fields)).toEqual([['rflags.SF']]);
  });
});

it('does not let a known bug that even a NOP shows hide a wrong result elsewhere', async () => {
  const path = await baselineOf(['anyWritesR9'], 'stc');
  expect(readJson(path).findings).toMatchObject([{ cause: { level: 'target' } }]);
  const run = await fuzz(['anyWritesR9', 'clcWritesRdx'], 'clc', 2, '--baseline', path);
  expect(newIn(run)).toMatchObject([{ mnemonics: ['clc'], fields: ['rdx'] }]);
});

describe("a baseline's probes", () => {
  it('make a regression new although it looks just like a known bug', async () => {
    const path = await baselineOf(['oddCarry'], 'clc');
    expect(await fuzz(['oddCarry'], 'clc', 2, '--baseline', path)).toMatchObject({ exitCode: 0 });
    const run = await fuzz(['oddCarry', 'evenCarry'], 'clc', 2, '--baseline', path);
    expect(run.exitCode).toBe(1);
    expect(run.probed.run).toBe(run.probed.of);
    expect(newIn(run)).toMatchObject([{ agreedBefore: true }]);
    expect(BigInt(newIn(run)[0].case.regs.rsi) & 7n).toBe(6n);
    const known = run.findings.filter((finding) => finding.known);
    expect(known).toMatchObject([{ case: readJson(path).findings[0].case, fields: ['rflags.CF'] }]);
  });

  it('do so too where another bug lets no case agree', async () => {
    const path = await baselineOf(['clcSetsZero', 'oddCarry'], 'clc');
    expect(await fuzz(['clcSetsZero', 'oddCarry'], 'clc', 2, '--baseline', path)).toMatchObject({ exitCode: 0 });
    const run = await fuzz(['clcSetsZero', 'oddCarry', 'evenCarry'], 'clc', 2, '--baseline', path);
    expect(newIn(run)).toMatchObject([{ agreedBefore: true, cause: { symptom: 'rflags.CF' } }]);
    expect(BigInt(newIn(run)[0].case.regs.rsi) & 7n).toBe(6n);
  });

  it("make a bug new that a family's entry would explain, and show it with its own case", async () => {
    const path = await baselineOf(['carryingResult'], 'adc,sbb,neg');
    const run = await fuzz(['carryingResult', 'negParity'], 'adc,sbb,neg', 2, '--baseline', path);
    expect(newIn(run)).toMatchObject([{ mnemonics: ['neg'], fields: ['rflags.PF'], minimized: true }]);
    expect(newIn(run)[0].members.at(-1)).toMatchObject({ agreedBefore: true });
  });

  it('are not titled with the need of an old bug that they turn into as they are reduced', async () => {
    const more = ['--cases', 3000, '--ignore', 'odd-encodings', '--baseline', join(scratchFolder(), 'known.json')];
    await fuzz(['lockedParityInDs'], 'neg', 1, ...more, '--update-baseline');
    const run = await fuzz(['lockedParityInDs', 'parityInFsOrGs'], 'neg', 2, ...more);
    const titles = newIn(run).flatMap(({ title, members = [] }) => [title, ...members.map((member) => member.title)]);
    expect(titles.join()).toMatch(/segment/);
    expect(titles.join()).not.toMatch(/LOCK/);
  });

  it('outlast an update by a shorter run', async () => {
    const path = await baselineOf(['oddCarry'], 'clc');
    await fuzz(['oddCarry'], 'clc', 2, '--cases', 20, '--baseline', path, '--update-baseline');
    const { probed } = await fuzz(['oddCarry'], 'clc', 3, '--baseline', path);
    expect(probed.of).toBeGreaterThan(200);
  });

  it('do not hold a wrong result to the flags that came with it', async () => {
    const path = await baselineOf(['clcWritesRdx', 'oddCarry'], 'clc');
    const run = await fuzz(['clcWritesRdx', 'carryAboveOne'], 'clc', 2, '--baseline', path);
    expect(run.findings.filter(({ agreedBefore }) => agreedBefore)).toEqual([]);
    expect(run.probed.run).toBeGreaterThan(300);
  });

  it('raise no alarm where a case agreed only thanks to the one before it', async () => {
    const bugs = ['flag', 'carryButAfterAdc'];
    const run = await fuzz(bugs, 'adc,clc', 2, '--baseline', await baselineOf(bugs, 'adc,clc'));
    expect(run.findings.filter(({ agreedBefore }) => agreedBefore)).toEqual([]);
    expect(run.probed.run).toBeGreaterThan(0);
  });

  it('are set aside, with a word, if this version would make other cases', async () => {
    const path = await baselineOf(['oddCarry'], 'clc');
    writeFileSync(path, readFileSync(path, 'utf8').replace('"seed":1,', '"seed":7,'));
    const run = await fuzz(['oddCarry'], 'clc', 2, '--baseline', path);
    expect(run).toMatchObject({ exitCode: 0, stderr: expect.stringContaining('--update-baseline') });
  });
});

describe('a bug that no entry stands for', () => {
  it('is known, with its note, if it is what is left of one that was fixed in part', async () => {
    const path = await baselineOf(['arithmeticAdjust'], 'add,sub,neg');
    writeFileSync(path, readFileSync(path, 'utf8').replace('"note": ""', '"note": "mine"'));
    const run = await fuzz(['negAdjust'], 'add,sub,neg', 2, '--baseline', path, '--update-baseline');
    expect(run.entries.map(({ status, title }) => `${status}: ${title}`)).toEqual([
      'fixed: Instructions get AF wrong',
      expect.stringMatching(/^failing: Integer arithmetic .* AF/),
    ]);
    expect(run.findings).toMatchObject([{ mnemonics: ['neg'], known: true, note: 'mine' }]);
    expect(readJson(path).findings).toMatchObject([{ id: expect.stringMatching(/^alu-af-.*-old$/), note: 'mine' }]);
  });

  it('is new if it has also spread to cases that agreed', async () => {
    const run = await fuzz(['carryAboveOne'], 'clc', 2, '--baseline', await baselineOf(['oddCarry'], 'clc'));
    expect(run).toMatchObject({ exitCode: 1, entries: [{ status: 'fixed' }], findings: [{ known: false }] });
  });

  it('is new if the user has taken its entry out', async () => {
    const path = await baselineOf(['flag', 'carry', 'register'], 'adc,clc,cdq');
    const { findings, ...rest } = readJson(path);
    writeFileSync(path, JSON.stringify({ ...rest, findings: findings.filter(({ id }) => !id.startsWith('clc')) }));
    const run = await fuzz(['flag', 'carry', 'register'], 'adc,clc,cdq', 2, '--baseline', path);
    expect(newIn(run)).toMatchObject([{ mnemonics: ['clc'] }]);
  });
});

describe('replay with a baseline', () => {
  it('reports a recorded case that used to agree, though it looks like a known bug, until an update accepts it', async () => {
    const [file, path] = ['cases.jsonl', 'known.json'].map((name) => join(scratchFolder(), name));
    await x86diff([
      'record',
      '--reference',
      'builtin',
      '--only',
      'clc',
      '--length',
      1,
      '--cases',
      200,
      '--seed',
      1,
      '--out',
      file,
    ]);
    const replay = (bugs, ...rest) => summaryOf(['replay', file, ...buggy(...bugs), '--baseline', path, ...rest]);
    await replay(['oddCarry'], '--update-baseline');
    expect(await replay(['oddCarry'])).toMatchObject({ exitCode: 0 });
    expect((await replay(['oddCarry'], '--ignore', 'af')).stderr).toContain('does not remember 1 file');
    const spread = await replay(['oddCarry', 'evenCarry'], '--update-baseline');
    expect(newIn(spread)).toMatchObject([{ agreedBefore: true, source: expect.stringContaining('cases.jsonl') }]);
    expect(BigInt(newIn(spread)[0].case.regs.rsi) & 7n).toBe(6n);
    expect(await replay(['oddCarry', 'evenCarry'])).toMatchObject({ exitCode: 0 });
  });

  it('does not take the case of a regression for the bug that it looks like', async () => {
    const path = await baselineOf(['oddCarry'], 'clc');
    const [regression] = newIn(await fuzz(['oddCarry', 'evenCarry'], 'clc', 2, '--baseline', path));
    const replay = ['replay', '-', ...buggy('oddCarry', 'evenCarry'), '--baseline', path];
    expect(await summaryOf(replay, { input: JSON.stringify(regression.case) })).toMatchObject({ exitCode: 1 });
  });
});

describe('--previous', () => {
  const previous = (...bugs) => ['--previous', buggy(...bugs)[1]];

  it('tells regressed, fixed, changed and unchanged apart', async () => {
    const now = ['flag', 'zeroFlag', 'carry', 'memory'];
    const run = await fuzz(now, 'adc,clc,cdq,sete', 1, ...previous('flag', 'register', 'memory'));
    const changes = run.findings.map(({ mnemonics, fields, change }) => `${mnemonics} ${fields} ${change}`);
    expect(changes).toEqual(
      expect.arrayContaining(['adc rflags.ZF changed', 'clc rflags.CF regressed', 'sete mem unchanged']),
    );
    expect(newIn(run)).toHaveLength(2);
    expect(run).toMatchObject({ exitCode: 1, fixed: [{ title: expect.stringContaining('CDQ') }] });
    expect(Math.min(...Object.values(run.changes))).toBeGreaterThan(0);
  });

  it('passes a build that is wrong only as it was', async () => {
    expect(await fuzz(['flag'], 'adc,clc', 1, ...previous('flag', 'carry'))).toMatchObject({ exitCode: 0 });
  });

  it('fails a bug that has spread, and shows a case that the earlier build gets right', async () => {
    const run = await fuzz(['oddCarry', 'evenCarry'], 'clc', 1, ...previous('oddCarry'));
    expect(newIn(run)).toMatchObject([{ change: 'regressed' }]);
    expect(BigInt(newIn(run)[0].case.regs.rsi) & 7n).toBe(6n);
  });

  it('keeps minimize from turning a regression into the old bug', async () => {
    const sides = [...buggy('carry'), ...previous('carryBelowSeven'), '--reference', 'builtin'];
    const run = await summaryOf(['minimize', 'clc', 'rsi=0x17', 'rdi=5', ...sides]);
    expect(run).toMatchObject({ exitCode: 1, findings: [{ change: 'regressed', minimized: true }] });
    expect(run.findings[0].case.regs).toEqual({ rsi: '0x7' });
    expect(await summaryOf(['minimize', 'clc', 'rsi=6', ...sides])).toMatchObject({ exitCode: 0 });
  });

  it('says so where a case only reaches a bug that both builds have', async () => {
    const run = await fuzz(['storesSetCarry'], 'mov', 1, ...previous('storesSetCarry', 'indexedStoresDoNot'));
    expect(newIn(run).map(({ title }) => title)).toContainEqual(expect.stringContaining('a bug that both builds have'));
  });

  it('does not blame a pair of instructions where a fix in one changes what an old bug gives in the other', async () => {
    const sides = [...buggy('copySetsBit'), ...previous('moveFlipsRax', 'copySetsBit'), '--reference', 'builtin'];
    const run = await summaryOf(['minimize', '89d889c1', 'rbx=4', ...sides]);
    expect(run.findings).toMatchObject([{ title: expect.stringContaining('a bug that both builds have') }]);
  });

  it('works on recorded cases', async () => {
    const file = join(scratchFolder(), 'cases.jsonl');
    await x86diff([
      'record',
      '--reference',
      'builtin',
      '--only',
      'adc,clc',
      '--length',
      1,
      '--cases',
      60,
      '--out',
      file,
    ]);
    const run = await summaryOf(['replay', file, ...buggy('flag', 'carry'), ...previous('flag')]);
    expect(newIn(run)).toMatchObject([{ mnemonics: ['clc'], change: 'regressed' }]);
    expect(await summaryOf(['replay', file, ...buggy('flag'), ...previous('flag')])).toMatchObject({ exitCode: 0 });
  });
});
