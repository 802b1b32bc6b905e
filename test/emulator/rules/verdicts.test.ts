import { describe, expect, it } from 'vitest';
import { CaseBatch } from '../../../src/case/case-batch.js';
import { parseCase, parseResult } from '../../../src/case/parse.js';
import { AMD_PROFILE, INTEL_PROFILE } from '../../../src/emulator/profile.js';
import { fieldsOf } from '../../../src/oracle/compare/difference.js';
import { Judge } from '../../../src/oracle/compare/judge.js';
import { RECORDING } from '../../../src/oracle/engine.js';
import { symptomsOf } from '../../../src/triage/split-difference.js';
import { Subject } from '../../../src/triage/subject.js';

const EMULATOR = { ...RECORDING, name: 'emulator', hardware: false };
const IN_PROCESS = { ...EMULATOR, inProcess: true };
const ONE = '0x3fff8000000000000000';

const ran = (regs, mem = {}) => ({ regs, mem, fault: null });
const faulted = (name, error?, address?) => ({ regs: {}, mem: {}, fault: { name, error, address } });

function judged(testCase, expected, actual, { target = EMULATOR, reference = RECORDING, profile = AMD_PROFILE } = {}) {
  const { setup } = parseCase(testCase);
  const [one, other] = [expected, actual].map((result) => parseResult(setup, result));
  return new Judge(target, reference, profile).judgeOutcomes(CaseBatch.of([setup]), 0, one, other);
}

const kindOf = (...args: Parameters<typeof judged>) => judged(...args).kind;

describe('FSTP of ten bytes across the end of writable memory', () => {
  const testCase = { code: 'db3b', regs: { rbx: '0x20001ffc', st0: '0x3fff8000000044332211' } };
  const fault = faulted('#PF', 7, '0x20002000');

  it.each([
    ['agreed', '0x20002005'],
    ['differed', '0x20002006'],
    ['differed', '0x20001fff'],
  ])('has %s if it names %s', (kind, address) => {
    expect(kindOf(testCase, fault, faulted('#PF', 7, address))).toBe(kind);
  });

  it.each([
    ['agreed', '11223344'],
    ['agreed', '11003300'],
    ['differed', '10223344'],
  ])('has %s if it leaves %s', (kind, bytes) => {
    expect(kindOf(testCase, fault, { ...fault, mem: { '0x20001ffc': bytes } })).toBe(kind);
  });
});

describe('FXRSTOR across the end of readable memory', () => {
  const testCase = {
    code: '0fae0b',
    regs: { rbx: '0x20002f00', xmm0: '0x1', xmm6: '0x1' },
    mem: { '0x20002fa0': '07' },
  };
  const fault = faulted('#PF', 4, '0x20003000');

  it.each([
    ['agreed', { xmm0: '0x7' }],
    ['differed', { xmm0: '0x3' }],
    ['differed', { xmm6: '0x0' }],
  ])('has %s if it loads %o', (kind, regs) => {
    expect(kindOf(testCase, fault, { ...fault, regs })).toBe(kind);
  });
});

describe('XRSTOR of a reserved bit of MXCSR', () => {
  const testCase = {
    code: '0fae2b',
    regs: { rax: '0x3', rbx: '0x20000c00' },
    mem: { '0x20000c1b': '01', '0x20000e00': '01' },
  };
  const fault = faulted('#GP', 0);

  it.each([
    ['agreed', { fcw: '0x40' }],
    ['differed', { fcw: '0x7f' }],
  ])('has %s if it loads %o', (kind, regs) => {
    expect(kindOf(testCase, fault, { ...fault, regs })).toBe(kind);
  });
});

describe('#GP in place of #UD', () => {
  it.each([
    ['differed', 14, '06'],
    ['differed', 1, '8fc8'],
    ['agreed', 2, '8fc8'],
    ['differed', 12, 'c5f877'],
    ['agreed', 10, 'c5b877'],
  ])('has %s after %i prefixes and %s', (kind, prefixes, body) => {
    expect(kindOf({ code: '66'.repeat(prefixes) + body }, faulted('#UD'), faulted('#GP', 0))).toBe(kind);
  });
});

describe('#PF for an instruction that is too long', () => {
  it.each([
    ['agreed', 15],
    ['differed', 16],
  ])('has %s if %i of its bytes can be fetched', (kind, fetched) => {
    const testCase = { code: `${'3e'.repeat(16)}90`, regs: { rip: `0x${(0x10001000 - fetched).toString(16)}` } };
    expect(kindOf(testCase, faulted('#GP', 0), faulted('#PF', 0x14, '0x10001000'))).toBe(kind);
  });
});

describe('F2XM1 of 2', () => {
  const testCase = { code: 'd9f0', regs: { st0: '0x40008000000000000000', st1: ONE } };
  const rip = '0x10000002';

  it.each([
    ['agreed', { st0: '0x1', fsw: '0x21' }],
    ['differed', { st1: '0x1' }],
    ['differed', { ftw: '0x0' }],
  ])('has %s if it changes %o', (kind, regs) => {
    expect(kindOf(testCase, ran({ rip }), ran({ rip, ...regs }))).toBe(kind);
  });
});

describe('after CPUID', () => {
  const rip = '0x10000005';

  it('an instruction that leaves its values alone is compared', () => {
    const incR8 = { code: '0fa249ffc0' };
    expect(kindOf(incR8, ran({ rip, r8: '0x1' }), ran({ rip, r8: '0x1', rax: '0x5' }))).toBe('agreed');
    expect(kindOf(incR8, ran({ rip, r8: '0x1' }), ran({ rip, r8: '0x2' }))).toBe('differed');
  });

  it('one that uses them leaves open only what it touches', () => {
    const addR8 = { code: '0fa24901c0' };
    expect(judged(addR8, ran({ rip }), ran({ rip, r8: '0x5' }))).toMatchObject({
      kind: 'skipped',
      rule: 'undefined-value-used',
    });
    expect(fieldsOf(judged(addR8, ran({ rip }), ran({ rip, r8: '0x5', r9: '0x5' })).difference)).toEqual(['r9']);
  });
});

describe('a result that mixes two allowed outcomes', () => {
  it('differs', () => {
    const testCase = { code: 'f7e39f', regs: { rbx: '0x1' } };
    const rip = '0x10000003';
    // LAHF has seen PF set, and yet it is clear.
    expect(kindOf(testCase, ran({ rip, rax: '0x200' }), ran({ rip, rax: '0x600' }))).toBe('differed');
  });
});

describe('a rule for the reference only', () => {
  const stepped = { ...faulted('#DB'), regs: { rip: '0x10000002' } };

  describe.each([
    ['cpuid-single-step', { code: '0fa2', regs: { rflags: '0x302' } }, stepped, ran({ rip: '0x10000002' })],
    ['lock-privileged', { code: 'f0f4' }, faulted('#UD'), faulted('#GP', 0)],
    ['lock-prefetchw', { code: 'f00f0d08' }, faulted('#UD'), ran({ rip: '0x10000004' })],
    [
      'movbe-alignment',
      { code: '66480f38f003', regs: { rbx: '0x20000001', rflags: '0x40202' } },
      faulted('#AC', 0),
      ran({ rip: '0x10000006' }),
    ],
  ])('%s', (rule, testCase, byManual, quirk) => {
    const profile = INTEL_PROFILE;

    it('excuses a processor on either side', () => {
      expect(kindOf(testCase, quirk, byManual, { profile })).toBe('agreed');
      expect(kindOf(testCase, byManual, quirk, { profile, target: RECORDING })).toBe('agreed');
    });

    it('excuses no emulator', () => {
      const verdict = judged(testCase, byManual, quirk, { profile });
      expect(verdict).toMatchObject({ kind: 'differed', referenceIsModelled: true, targetIsModelled: false });
      expect(verdict.rules).toContain(rule);
      expect(judged(testCase, quirk, byManual, { profile, reference: EMULATOR }).referenceIsModelled).toBe(false);
    });
  });
});

describe('the built-in emulator, held to one vendor', () => {
  it("is told when its result is the other's", () => {
    const target = { ...EMULATOR, name: 'builtin' };
    const verdict = judged({ code: '0f0dc0' }, faulted('#UD'), ran({ rip: '0x10000003' }), { target });
    expect(verdict).toMatchObject({ kind: 'differed', otherVendorAllows: true });
  });
});

describe('a target that stops', () => {
  const [crashed, hung] = [{ crashed: 'SIGSEGV' }, { hung: 'no answer' }];
  const done = ran({ rip: '0x10000002' });
  const far = { code: '8b03', regs: { rbx: '0x7f0000000000' } };
  const unmapped = faulted('#PF', 4, '0x7f0000000000');

  it.each([
    ['an undefined result', { code: 'd9f0', regs: { st0: '0x40008000000000000000' } }],
    ['components that are not modelled', { code: '0fae23', regs: { rax: '0xe7', rbx: '0x20000000' } }],
    ['a sum of undefined values', { code: '0fa201d8' }],
    ['an instruction that is not in the table', { code: '62f17c4858c0' }],
  ])('differs on %s', (_, testCase) => {
    for (const actual of [crashed, hung])
      expect(kindOf(testCase, done, actual, { target: IN_PROCESS })).toBe('differed');
  });

  it('may hang, but not crash, in a loop whose count is undefined', () => {
    const testCase = { code: '0fa2ffc875fc' };
    expect([hung, crashed].map((actual) => kindOf(testCase, done, actual))).toEqual(['skipped', 'differed']);
  });

  it('is excused by its own memory only if it runs in a process', () => {
    const reference = { ...RECORDING, inProcess: true };
    expect(kindOf(far, unmapped, crashed, { reference, target: IN_PROCESS })).toBe('skipped');
    expect(kindOf(far, unmapped, crashed, { reference })).toBe('differed');
  });
});

describe('a single-stepped gather whose second element faults', () => {
  const gatherOf = (address) => ({
    code: 'c4e27191043b',
    regs: { rflags: '0x302', xmm1: '0x8000000080000000', xmm7: `${address}0000000020000000` },
  });
  const trapped = { ...faulted('#DB'), regs: { xmm1: '0x8000000000000000' } };

  it('may find that element in the memory of a process', () => {
    const finished = { ...faulted('#DB'), regs: { rip: '0x10000006', xmm1: '0x0' } };
    expect(kindOf(gatherOf('0x4000000000'), trapped, finished, { target: IN_PROCESS })).toBe('skipped');
    expect(kindOf(gatherOf('0x4000000000'), trapped, finished)).toBe('differed');
    expect(kindOf(gatherOf('0x20003004'), trapped, finished, { target: IN_PROCESS })).toBe('differed');
  });

  it('is blamed for a wrong address, and not for choosing #PF over #DB', () => {
    const testCase = gatherOf('0x20003004');
    const naming = (address) => ({ ...trapped, fault: faulted('#PF', 4, address).fault });
    expect(kindOf(testCase, trapped, naming('0x20003004'))).toBe('agreed');
    const verdict = judged(testCase, trapped, naming('0x20003000'));
    expect(symptomsOf(new Subject(parseCase(testCase).setup), verdict)).toMatchObject([{ name: '#PF address' }]);
  });
});

describe('EVEX.z on an instruction that takes no mask', () => {
  const shiftByNothing = { code: '62f17dc873f900', regs: { xmm1: '0x7' } };
  const [runs, refuses] = [ran({ rip: '0x10000007', xmm0: '0x7' }), faulted('#UD')];

  it('may be ignored by an AMD processor', () => {
    expect(kindOf(shiftByNothing, runs, refuses)).toBe('agreed');
  });

  it('may not be ignored by an emulator', () => {
    expect(kindOf(shiftByNothing, refuses, runs)).toBe('differed');
  });

  it('may not be ignored by an Intel processor', () => {
    const strict = { target: { ...EMULATOR, name: 'builtin' }, profile: INTEL_PROFILE };
    expect(kindOf(shiftByNothing, runs, refuses, strict)).toBe('differed');
  });
});
