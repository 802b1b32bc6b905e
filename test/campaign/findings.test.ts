import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { buggy, ON_BUILTIN, scratchFile, scratchFolder, summaryOf, x86diff } from '../support/cli.js';
import { needs } from '../support/needs.js';

const fuzz = (bugs, only, ...rest) =>
  summaryOf(['fuzz', ...buggy(...bugs), '--only', only, '--length', 1, '--cases', 600, '--seed', 1, ...rest]);
const inputsOf = ({ case: { regs, mem } }) => Object.keys({ ...regs, ...mem });

it('does not explain an odd address by a guess that only takes the oddity away', async () => {
  // The 386 applies a scale with no index to the base, which later processors do not.
  const sides = [...buggy(), '--reference', 'builtin', '--mode', 'real', '--cpu', '386'];
  const run = await summaryOf(['minimize', '670f9144a23a', 'rdx=0x100', ...sides]);
  expect(run.findings).toMatchObject([
    { title: expect.stringMatching(/with a scale but no index (are|is) decoded wrongly$/) },
  ]);
});

it('blames the length of an instruction that is too long for a 286, and not its prefixes', async () => {
  const sides = [...buggy(), '--reference', 'builtin', '--mode', 'real', '--cpu', '286'];
  const run = await summaryOf(['minimize', '3e3e3e3e3e3e3e84b15800', ...sides]);
  expect(run.findings).toMatchObject([{ title: 'Instructions with more than 10 bytes are decoded wrongly' }]);
});

it.each([
  ['a bit offset', 'unsignedBitOffset', '0fa30b rbx=0x20000100 rcx=0xffffffff', /^BT with a negative bit offset/],
  ['a count of zero, though CL is the operand too', 'shiftOfEcxByZero', 'd3f9 rcx=0x20', /with a count of zero/],
  ['67, whatever the base', 'wideAddresses', '67d16500 rbp=0x6000000020000000', /with an address-size prefix/],
  [
    'one round of a REP, and not what led to it',
    'scanAdjust',
    'f248af rax=1 rcx=3 rdi=0x20000720 rflags=0x602 mem[0x20000710]=08',
    /^SCAS leaves AF clear$/,
  ],
  [
    'one round of a REP, and not the fault after it',
    'scanAdjust',
    'f2ae rax=1 rcx=9 rdi=0x20002ffe mem[0x20002ffe]=0808 --vendor amd',
    /^SCAS leaves AF clear$/,
  ],
])('blames %s', async (_, bug, words, title) => {
  const run = await summaryOf(['minimize', ...words.split(' '), ...buggy(bug), '--reference', 'builtin']);
  expect(run.findings).toMatchObject([{ title: expect.stringMatching(title) }]);
});

describe('planted bugs', () => {
  it('are each found against this processor, and shrunk', async (context) => {
    needs(context, 'native');
    const run = await fuzz(['flag', 'register', 'memory', 'fault'], 'adc,cqo,cdq,sete,div', '--jobs', 1);
    const byField = (field) => run.findings.filter(({ fields }) => fields.includes(field));
    expect(run.exitCode).toBe(1);
    expect(run.cases).toBe(run.agreed + run.differed + run.skipped);
    expect(byField('rflags.CF')).toMatchObject([{ mnemonics: ['adc'], minimized: true, unstable: false }]);
    expect(inputsOf(byField('rflags.CF')[0])).toEqual([]);
    expect(inputsOf(byField('rdx')[0])).toEqual([]);
    expect(byField('mem')).toMatchObject([{ mnemonics: ['sete'], case: { code: '0f9403' } }]);
    expect(byField('fault')).toMatchObject([{ mnemonics: ['div'], case: { expect: { fault: { name: '#DE' } } } }]);
  });

  it('are not reported where the architecture leaves the bit undefined', async () => {
    expect(await fuzz(['undefinedFlag'], 'xor', ...ON_BUILTIN)).toMatchObject({ differed: 0, exitCode: 0 });
  });

  it('stay apart when a pervasive one and a rare one share an instruction', async () => {
    const run = await fuzz(['flag', 'rareFlag'], 'adc', ...ON_BUILTIN, '--cases', 4000);
    expect(run.findings.map(({ fields }) => fields).sort()).toEqual([['rflags.CF'], ['rflags.OF']]);
  });

  it('stay apart when each spoils several flags of one instruction, but not the same ones', async () => {
    const run = await fuzz(['compareKeepsFlags', 'compareForgetsNan'], 'comiss', ...ON_BUILTIN, '--cases', 2000);
    expect(run.findings.map(({ title }) => title)).toEqual([
      expect.stringMatching(/ gets? AF, OF and SF wrong$/),
      expect.stringMatching(/ with a NaN /),
    ]);
  });

  it('are titled with what all their cases have and few others do, though no experiment can take it away', async () => {
    const run = await fuzz(['borrowAtAllOnes'], 'sbb', ...ON_BUILTIN, '--cases', 4000);
    expect(run.findings).toMatchObject([{ title: expect.stringMatching(/^SBB with a result of all ones /) }]);
  });

  it('that each need some register do not add up to a bug of all instructions', async () => {
    const bugs = buggy('bareRex', 'oneRegisterTwice', 'register');
    const run = await summaryOf(['minimize', '99', ...bugs, '--reference', 'builtin']);
    expect(run.findings).toMatchObject([{ cause: { level: 'instruction' } }]);
  });

  it('of a family in one size do not take in a bug of one member in another', async () => {
    const run = await summaryOf([
      'minimize',
      '660f382bc8',
      ...buggy('widePacks', 'narrowPack'),
      '--reference',
      'builtin',
    ]);
    expect(run.findings).toMatchObject([{ cause: { scope: 'packusdw' } }]);
  });

  it('stay apart when one gives a wrong value, and the other spoils part of it just as often', async () => {
    const run = await fuzz(['cdqKeepsUpperHalf', 'cdqOfOdd'], 'cdq', ...ON_BUILTIN);
    expect(run.findings.map(({ cause }) => cause.symptom).sort()).toEqual(['bits 63:32', 'result']);
  });

  it.each(['12d3', '6611cb'])('at the edge of a range are not blamed on the operand size of %s', async (code) => {
    const half = code === '12d3' ? '0x80' : '0x8000';
    const inputs = ['rbx', 'rcx', 'rdx'].map((name) => `${name}=${half}`);
    const run = await summaryOf(['minimize', code, ...inputs, ...buggy('rareFlag'), '--reference', 'builtin']);
    expect(run.findings).toMatchObject([{ title: 'ADC leaves OF clear' }]);
  });

  it('are not blamed on a whole family where only two of it have them', async () => {
    const run = await fuzz(['carryingAdjust'], 'add,adc,sub,sbb', ...ON_BUILTIN);
    expect(run.findings).toMatchObject([{ title: 'ADC and SBB get AF wrong', cause: { level: 'family' } }]);
  });

  it.each([
    ['noSegmentBases', '0b1e rsi=0x100 ds_base=0x20000000', 'Instructions with a segment base use a wrong address'],
    ['noSegmentBases', 'ab rdi=0x100 es_base=0x20000000 rax=1', 'Instructions with a segment base use a wrong address'],
    [
      'alwaysBigStack',
      '50 rsp=0x50100 ss_base=0x20000000 ss_attr=0xf3',
      'stack with a 16-bit stack use a wrong address',
    ],
    ['noVirtualInterrupts', 'fa cr4.VME=1 --mode v86', 'with CR4.VME set raise #GP'],
  ])('in how a whole machine is set up are laid to that: %s in %s', async (bug, testCase, title) => {
    const sides = [...buggy(bug), '--reference', 'builtin'];
    const run = await summaryOf(['minimize', '--mode', 'protected32', ...testCase.split(' '), ...sides]);
    expect(run.findings).toMatchObject([{ title: expect.stringContaining(title) }]);
  });

  it.each([
    ['ripPastFault', 'f7f3', 'Instructions raise exceptions at the wrong RIP'],
    ['deliveryKeepsIf', '8b07 rbx=0xffff --mode real', 'Instructions leave IF wrong at a fault'],
    ['deliveryCutsEsp', 'd400 rsp=0x50800 --mode real', 'Instructions leave ESP wrong at a fault'],
    ['diesAtFault', 'f7f3', 'Instructions with #DE due crash the target'],
    ['wideAddresses', '67a4 rsi=0x120000000 rdi=0x20000100', 'Instructions ignore the address-size prefix'],
    ['udAsGp', '0f0b', 'Instructions raise #GP instead of #UD'],
    ['flagsLoseDf', '01d8 DF=1', 'Instructions with DF set clear DF wrongly'],
  ])('that every instruction has are not laid to one: %s', async (bug, testCase, title) => {
    const run = await summaryOf(['minimize', ...testCase.split(' '), ...buggy(bug), '--reference', 'builtin']);
    expect(run.findings).toMatchObject([{ title }]);
  });

  it('that spoil one register in many instructions are titled with it', async () => {
    const run = await fuzz(['storeSpoilsR11'], 'sete,movnti', ...ON_BUILTIN, '--ignore', 'faults');
    expect(run.findings[0].title).toBe('Instructions with a memory operand get R11 wrong');
  });

  it('are not blamed on one way of rounding where any but the default shows them', async () => {
    const run = await fuzz(['roundedAway'], 'cvtdq2ps', ...ON_BUILTIN);
    expect(run.findings).toMatchObject([{ title: expect.stringContaining('with directed rounding in MXCSR') }]);
  });

  it('in an exception are titled with the reason for it, if all their cases have one', async () => {
    const sides = [...buggy('overflowFault'), '--reference', 'builtin'];
    const ofOne = await summaryOf(['minimize', 'div ecx', 'rdx=9', 'rcx=2', ...sides]);
    expect(ofOne.findings).toMatchObject([
      { title: 'DIV with a quotient that is too large raises #GP instead of #DE' },
    ]);
    const ofBoth = await fuzz(['fault'], 'div', ...ON_BUILTIN);
    expect(ofBoth.findings).toMatchObject([{ title: expect.stringMatching(/ raises? #GP instead of #DE$/) }]);
    expect(ofBoth.findings[0].title).not.toContain('with');
  });

  it('are found in a case that a NOP would get wrong too', async () => {
    const sides = [...buggy('losesBitOfR9', 'clcWritesRdx'), '--reference', 'builtin'];
    const run = await summaryOf(['minimize', 'clc', 'r9=0x400', ...sides]);
    expect(run.findings).toMatchObject([{ mnemonics: ['clc'], fields: ['rdx'] }]);
  });

  it('in the spelling of an address are laid to the decoder, if other instructions show them there', async () => {
    const run = await summaryOf(['minimize', '890464', ...buggy('idleScale'), '--reference', 'builtin']);
    expect(run.findings).toMatchObject([{ cause: { scope: 'all', when: { needs: ['a scale but no index'] } } }]);
  });

  it('in a branch are not blamed on a size that only keeps it from being judged alone', async () => {
    const run = await summaryOf(['minimize', '660f8cb006eb00', ...buggy('jlAsJge'), '--reference', 'builtin']);
    expect(run.findings.map(({ title }) => title)).toEqual([expect.not.stringContaining('16-bit')]);
  });

  it('in a shift are titled with the count that they need', async () => {
    const run = await summaryOf([
      'minimize',
      'shl eax, cl',
      'rcx=0x40',
      ...buggy('shiftByZero'),
      '--reference',
      'builtin',
    ]);
    expect(run.findings).toMatchObject([{ title: expect.stringMatching(/ with a count of zero set PF wrongly$/) }]);
  });

  it('are not blamed on a part of the case without which the target crashes', async () => {
    const sides = [...buggy('flag', 'basedPrefixThrows'), '--reference', 'builtin'];
    const run = await summaryOf(['minimize', '6711042500100020', ...sides]);
    expect(run.findings).toMatchObject([{ title: expect.stringMatching(/^ADC /), cause: { when: {} } }]);
    expect(run.findings[0].cause.when.needs).toBeUndefined();
  });

  it('in one row of the 16-bit addresses are titled with it', async () => {
    const sides = [...buggy('diThroughSs'), '--reference', 'builtin', '--mode', 'real', '--cpu', 8086];
    const run = await summaryOf(['minimize', 'c60501', 'ds=0x3000', ...sides]);
    expect(run.findings).toMatchObject([
      { title: expect.stringContaining('DI as the base go through SS in place of DS') },
    ]);
  });

  it('in a load that needs a rare value are laid to all loads of that size', async () => {
    const inputs = ['rbx=0x20000100', 'rcx=3', 'mem[0x20000100]=ef'];
    const run = await summaryOf([
      'minimize',
      '480faf0b',
      ...inputs,
      ...buggy('loadsLoseTopBit'),
      '--reference',
      'builtin',
    ]);
    expect(run.findings).toMatchObject([{ title: expect.stringMatching(/^Instructions with a 64-bit load /) }]);
  });

  it('in the place of a push are one finding, with the faults that follow from it', async () => {
    const run = await fuzz(['stackTooHigh'], 'push,pop,pushfq', ...ON_BUILTIN, '--ignore', 'odd-encodings');
    expect(run.findings[0].title).toMatch(/access the stack one slot too high$/);
    expect(run.findings.map(({ title }) => title)).not.toContainEqual(expect.stringMatching(/raises? #PF$/));
  });

  it('keep their ids under another seed', async () => {
    const ids = async (seed) =>
      (await fuzz(['flag', 'fault'], 'adc,div', ...ON_BUILTIN, '--seed', seed)).findings.map(({ id }) => id);
    const first = await ids(1);
    expect(first).toHaveLength(2);
    expect(await ids(2)).toEqual(first);
  });

  it.each([
    ['vexL', 'c5f65cc2', 'ignored-vex-l'],
    ['vexW', 'c4e1f25cc2', 'ignored-vex-w'],
    ['fsBeatsGs', '64658903', 'both-fs-and-gs'],
    ['longest', `48${'2e'.repeat(12)}01d8`, '15-bytes'],
  ])('in the decoder are put down to the very part of the encoding: %s', async (bug, code, id) => {
    const run = await summaryOf(['minimize', code, ...buggy(bug), '--reference', 'builtin']);
    expect(run.findings).toMatchObject([{ id: expect.stringContaining(id), unstable: false }]);
  });

  it('minimize to the fewest instructions when they need a sequence', async () => {
    const run = await fuzz(['sequence'], 'stc,cmc,cld', ...ON_BUILTIN, '--length', 5, '--cases', 100);
    expect(run.findings.map((finding) => finding.case.code)).toEqual(['f9f5']);
  });
});

describe('a target that misbehaves', () => {
  it('has its crash reported, and loses no other case', async () => {
    const run = await fuzz(['crash'], 'clc,add,sub,xor', ...ON_BUILTIN, '--cases', 40);
    expect(run.cases).toBe(40);
    expect(run.agreed).toBeGreaterThan(30);
    expect(run.findings[0]).toMatchObject({
      severity: 'crash',
      actual: { crashed: expect.stringContaining('SIGSEGV') },
    });
  });

  it('has crashes with different last words kept apart, and those from one line joined', async () => {
    const run = await fuzz(['adcThrows', 'sbbThrows', 'cmcThrows'], 'adc,sbb,cmc', ...ON_BUILTIN);
    expect(run.findings.map(({ mnemonics }) => mnemonics.join()).sort()).toEqual(['adc', 'cmc,sbb']);
    expect(run.missing).toEqual([]);
  });

  it('has a shared crash known as one, although its last words differ in every case', async () => {
    const run = await fuzz(['chattyPrefix'], 'adc,mov,shl,imul', ...ON_BUILTIN, '--ignore', 'invalid-encodings');
    expect(new Set(run.findings.map(({ cause }) => `${cause.scope} ${cause.symptom}`))).toEqual(new Set(['all crash']));
  });

  it('has its hang reported, with what it needs and no more', async () => {
    const state = ['rflags=0x346', 'rax=1', 'rbx=2', 'rcx=3', 'rdx=4', 'rsi=5', 'rdi=6', 'r8=7', 'r9=8'];
    const sides = [...buggy('hangsWhenTraced'), '--reference', 'builtin', '--timeout', '0.5s'];
    const [finding] = (await summaryOf(['minimize', 'clc', ...state, ...sides])).findings;
    expect(finding).toMatchObject({ title: 'CLC with TF set hangs the target', minimized: true });
    expect(finding.case.regs).toEqual({ rflags: '0x302' });
    expect(finding.actual).toHaveProperty('hung');
  });

  it('is forgiven a stall that does not repeat', async () => {
    const env = { STALLED: join(scratchFolder(), 'stalled') };
    const run = await summaryOf(['fuzz', ...buggy('stallsOnce'), ...ON_BUILTIN, '--only', 'add', '--cases', 100], {
      env,
    });
    expect(existsSync(env.STALLED)).toBe(true);
    expect(run).toMatchObject({ exitCode: 0, cases: 100, differed: 0 });
    expect(Object.keys(run.skipReasons).join()).toContain('no answer in time');
  });

  it('has the instructions that it supports only in part on its to-do list', async () => {
    const run = await fuzz(['noIndirectJumps'], 'jmp,cmc,clc', ...ON_BUILTIN);
    expect(run.scorecard.gp).toMatchObject({ passing: ['clc'], partial: ['jmp'], missing: ['cmc'] });
  });

  it('has no row for system instructions in real mode, where any program loads segments', async () => {
    const run = await fuzz([], 'push', ...ON_BUILTIN, '--mode', 'real', '--cpu', '8086');
    expect(run.scorecard).toEqual({ gp: expect.objectContaining({ passing: ['push'] }) });
  });

  it('has what does not repeat shown as one unstable finding', async () => {
    const run = await fuzz(['tired'], 'clc', ...ON_BUILTIN);
    expect(run.findings).toMatchObject([{ unstable: true }]);
  });

  it('has no finding confirmed by another bug in the same case', async () => {
    const run = await fuzz(['tired', 'carry'], 'clc', ...ON_BUILTIN);
    expect(run.findings.filter(({ unstable }) => !unstable).flatMap(({ fields }) => fields)).not.toContain('rbx');
    expect(run.findings.some(({ unstable }) => unstable)).toBe(true);
  });

  it('has no instruction blamed for what an earlier case spoilt', async () => {
    const run = await fuzz(['spoils', 'carry'], 'stc,clc,cld,std,lahf,bswap', ...ON_BUILTIN, '--cases', 300);
    expect(run.findings).toMatchObject([{ mnemonics: ['clc'], fields: ['rflags.CF'] }, { unstable: true }]);
  });

  it('is not blamed for error codes that it never shows', async () => {
    const run = await fuzz(['noErrorCodes'], 'add', ...ON_BUILTIN);
    expect(run.differed).toBe(0);
    expect(run.notCompared.join()).toContain('does not show error codes');
  });

  it.each([
    [buggy('garbage')[1], 'answered "Segmentation fault"'],
    [buggy('exits')[1], 'out of cheese'],
    ['exec:echo no such library >&2; exit 4', 'no such library'],
    ['exec:sleep 600', 'must flush'],
    ['module:missing.js', 'no such file'],
  ])('gets a clear error: %s', async (target, message) => {
    const timeout = message === 'must flush' ? ['--timeout', '1s'] : [];
    const run = await x86diff(['fuzz', '--target', target, ...ON_BUILTIN, '--only', 'add', '--cases', 500, ...timeout]);
    expect(run.exitCode).toBe(3);
    expect(run.stderr).toContain(message);
    expect(run.stderr).not.toMatch(/^\s+at /m);
  });
});

it('gives at least half of a slow and very wrong target to new cases, and says what it could not look into', async () => {
  const log = scratchFile('cases-run', '');
  const bugs = buggy('flag', 'zeroFlag', 'memory', 'fault', 'register', 'slow');
  const run = await summaryOf(['fuzz', ...bugs, ...ON_BUILTIN, '--only', 'adc,set*,div,idiv,cdq', '--time', '4s'], {
    env: { CASES_RUN: log },
  });
  // Each start of the adapter also tries it on a few cases.
  expect(run.cases * 2 + 50).toBeGreaterThan(readFileSync(log).length);
  expect(run.unexamined).toBeGreaterThan(0);
});

it('titles a replayed finding by its cause, once, whichever files its cases come from', async () => {
  const files = [];
  for (const code of ['4811d8', '11ca']) {
    const { stdout } = await x86diff(['run', code, '--json']);
    files.push(scratchFile(`${code}.jsonl`, stdout));
  }
  const run = await summaryOf(['replay', ...files, ...buggy('flag')]);
  expect(run.findings).toMatchObject([{ title: 'ADC sets CF wrongly', count: 2 }]);
});

describe('minimize', () => {
  const minimize = (...args) => x86diff(['minimize', ...args, ...buggy('flag'), '--reference', 'builtin']);

  it('drops instructions, prefixes, memory and registers', async () => {
    const run = await minimize('2e 4c 11 4c 24 08 90 90', 'r9=0x1234', 'rbx=5', 'mem[0x20001808]=ff', '--json');
    const [{ case: reduced }] = JSON.parse(run.stdout).findings;
    expect(reduced.code).toMatch(/^11[c-f].$/);
    expect({ ...reduced.regs, ...reduced.mem }).toEqual({});
  });

  it('gives a register that is needed in two roles a low number in both', async () => {
    const store = ['mov [rbx+r13], r13d', 'rbx=0x20000000', 'r13=8'];
    const run = await summaryOf(['minimize', ...store, ...buggy('indexIsSource'), '--reference', 'builtin']);
    const title = expect.stringContaining('an address register that is also an operand');
    expect(run.findings).toMatchObject([{ title, case: { code: '890c0b' } }]);
  });

  it('prints a bug report', async () => {
    const run = await minimize('4811d8');
    expect(run.exitCode).toBe(1);
    expect(run.stdout).toMatch(
      /^# ADC sets CF wrongly[\s\S]*## Why the expected value is defined[\s\S]*x86diff minimize/,
    );
  });

  it('says when the case does not differ', async () => {
    expect(await minimize('4801d8')).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('does not differ') });
  });
});
