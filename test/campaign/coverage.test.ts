import { describe, expect, it } from 'vitest';
import { entryCovering, hasKnownKin } from '../../src/findings/coverage.js';
import { idOf, UNSTABLE } from '../../src/triage/cause.js';

const misaligned = (scope, level) => ({
  scope,
  level,
  symptom: 'missing fault',
  when: { needs: ['a misaligned operand'] },
});
const entry = { id: 'old', title: 'Old', status: 'failing', causes: [misaligned('vector', 'group')] };

it.each([
  ['an SSE shift', '660ff203', entry],
  ['an MMX shift', '0ff203', undefined],
])("knows a group's bug in a family that reaches beyond the group only by a case within it: %s", (_, code, known) => {
  const finding = {
    id: 'new',
    title: 'New',
    cause: misaligned('vector-shift', 'family'),
    case: { code, regs: { rbx: '0x20000001', rflags: '0x40202' } },
    severity: 'fault',
    mnemonics: ['pslld'],
    minimized: true,
  };
  expect(entryCovering(finding, [entry])).toBe(known);
});

it.each([
  ['ADOX', 'c1e301f30f38f6ca', true],
  ['only other instructions', 'c1e30101ca', false],
])('knows a crash that there was no time to study by an instruction that is known to crash: %s', (_, code, isKnown) => {
  const crashIn = (scope, level) => ({ scope, level, symptom: 'crash', when: {} });
  const known = { ...entry, causes: [crashIn('adx', 'family')] };
  const finding = {
    id: 'new',
    title: 'New',
    cause: crashIn('shl', 'instruction'),
    case: { code },
    severity: 'crash',
    undiagnosed: true,
  };
  expect(entryCovering(finding, [known]) === known).toBe(isKnown);
});

it.each([
  ['the same words', 'a LOCK prefix that is not allowed', 'line 12: bad prefix at 0x10', true],
  ['other words', 'a LOCK prefix that is not allowed', 'line 12: bad operand', false],
  ['the same words, but another need', 'a repeated prefix', 'line 12: bad prefix at 0x10', false],
])("knows another instruction's crash over an odd encoding by what the target says: %s", (_, need, words, isKnown) => {
  const crashIn = (scope, name) => ({ scope, level: 'instruction', symptom: 'crash', when: { needs: [name] } });
  const known = {
    ...entry,
    causes: [crashIn('paddb', 'a LOCK prefix that is not allowed')],
    actual: { crashed: 'exited with status 1: line 7: bad prefix at 0x20' },
  };
  const finding = {
    id: 'new',
    title: 'New',
    cause: crashIn('pxor', need),
    case: { code: 'f0f00fefc0' },
    actual: { crashed: `exited with status 1: ${words}` },
    severity: 'crash',
    minimized: true,
  };
  expect(entryCovering(finding, [known]) === known).toBe(isKnown);
});

it.each([
  ['fsw.OE', true],
  ['fsw.ZE', false],
])('knows %s alone only if it is among the flags that have come with a known wrong result', (symptom, isKnown) => {
  const cause = { scope: 'fmul', level: 'instruction', when: { needs: ['reduced x87 precision'] } };
  const known = { ...entry, causes: [{ ...cause, symptom: 'result', followers: ['exception flags'] }] };
  const finding = { id: 'new', title: 'New', cause: { ...cause, symptom }, case: { code: 'dc0b' }, minimized: true };
  expect(entryCovering(finding, [known]) === known).toBe(isKnown);
});

it.each([
  [{ hung: 'did not answer within 3 s' }, false],
  [{ regs: { rbx: '0x1' }, mem: {}, fault: null }, true],
])('knows wrong answers that do not repeat only from an entry that had one: %j', (actual, isKnown) => {
  const known = { ...entry, id: idOf(UNSTABLE), status: 'not replayed', causes: [UNSTABLE], actual };
  const finding = { id: known.id, cause: UNSTABLE, unstable: true, case: { code: '98' }, actual: { regs: {} } };
  expect(entryCovering(finding, [known]) === known).toBe(isKnown);
});

it.each([
  ['dec', { hung: 'did not answer within 3 s' }, true],
  ['imul', { hung: 'did not answer within 3 s' }, false],
  ['dec', { crashed: 'was killed by SIGSEGV' }, false],
])('lays a program that hangs undiagnosed to a known bug in its loop: %s, %j', (scope, actual, isKnown) => {
  const known = { ...entry, causes: [{ scope, level: 'instruction', symptom: 'rflags.ZF', when: {} }] };
  const cause = { scope: 'program', level: 'instruction', symptom: 'hung' in actual ? 'hang' : 'crash', when: {} };
  const loop = { code: 'b90300000001d8ffc975fa' };
  const finding = { id: 'new', cause, case: loop, actual, severity: 'crash', fields: ['fault'], undiagnosed: true };
  expect(entryCovering(finding, [known]) === known).toBe(isKnown);
});

describe('one wrong flag of a shift', () => {
  const causeOf = (symptom, needs) => ({ scope: 'shr', level: 'instruction', symptom, when: { needs } });
  const masked = ['a count that must be masked'];

  it.each([
    ['undiagnosed, with the count of an entry for several', 'flags', 'c1e920', [], true],
    ['undiagnosed, with another count', 'flags', 'c1e903', [], false],
    ['with the very needs of an entry for another', 'rflags.ZF', 'c1e920', masked, true],
  ])('is known or not: %s', (_, symptom, code, needs, isKnown) => {
    const known = { ...entry, causes: [causeOf(symptom, masked)] };
    const undiagnosed = needs.length === 0;
    const finding = { id: 'new', cause: causeOf('rflags.SF', needs), case: { code }, severity: 'flags', undiagnosed };
    expect(entryCovering({ ...finding, fields: ['rflags.SF'], minimized: !undiagnosed }, [known]) === known).toBe(
      isKnown,
    );
  });
});

it.each([
  ['the same kind of address', 'a misaligned operand', 'failing', true],
  ['an entry that is fixed', 'a misaligned operand', 'fixed', false],
  ['a need that is no part of an address', 'AC set', 'failing', false],
])("finds a bug's kin in another group only by what they may share: %s", (_, need, status, hasKin) => {
  const when = { needs: [need] };
  const finding = {
    cause: { scope: 'mov', level: 'instruction', symptom: 'no #AC', when },
    case: { code: '8b03', regs: { rbx: '0x20000001', rflags: '0x40202' } },
    severity: 'fault',
  };
  expect(hasKnownKin(finding, [{ ...entry, status, causes: [{ ...entry.causes[0], when }] }])).toBe(hasKin);
});

describe('a refused encoding', () => {
  const refused = (scope, name = '#UD') => ({
    ...entry,
    causes: [{ scope, level: 'family', symptom: 'any', when: { needs: ['both F2 and F3'] } }],
    actual: { fault: name && { name } },
  });
  const finding = {
    cause: refused('bit-count').causes[0],
    case: { code: 'f2f30fb8c0' },
    actual: { fault: { name: '#UD' } },
    severity: 'fault',
  };

  it.each([
    ['two families that refuse it', [refused('string'), refused('shuffle')], true],
    ['one family alone', [refused('string')], false],
    ['families that misread it', [refused('string', null), refused('shuffle', null)], false],
  ])('has kin, or not, in %s', (_, entries, hasKin) => {
    expect(hasKnownKin(finding, entries)).toBe(hasKin);
  });
});

it.each([
  [['assertion length failed'], true],
  [['assertion length failed', 'result'], false],
  [['out of registers'], false],
])("knows differences that do not repeat only if all are a known crash's: %s", (ways, isKnown) => {
  const crash = { ...entry, actual: { crashed: 'exited with status 1: assertion length failed' } };
  const cause = { ...UNSTABLE, ways };
  const finding = {
    id: idOf(cause),
    cause,
    unstable: true,
    case: { code: '90' },
    actual: {},
    mnemonics: [],
    fields: [],
  };
  expect(entryCovering(finding, [crash]) === crash).toBe(isKnown);
});

it('knows a hang in the same family, whatever the entry seemed to need', () => {
  const hang = (scope, level, needs) => ({ scope, level, symptom: 'hang', when: { needs } });
  const known = { ...entry, causes: [hang('adx', 'family', ['TF set'])] };
  const findingIn = (scope, code) => ({
    id: 'new',
    cause: hang(scope, 'instruction'),
    case: { code },
    actual: {},
    minimized: true,
  });
  expect(entryCovering(findingIn('adcx', '660f38f6da'), [known])).toBe(known);
  expect(entryCovering(findingIn('add', '01d8'), [known])).toBeUndefined();
});

it('does not know what only one family does before a fault by what all instructions do', () => {
  const when = { needs: ['a fault in a later instruction'] };
  const causeIn = (scope, level) => ({ scope, level, symptom: 'flags at a fault', when });
  const known = { ...entry, causes: [causeIn('all', 'group')] };
  const findingOf = (cause) => ({
    id: idOf(cause),
    cause,
    case: { code: 'd0d08b03' },
    actual: {},
    mnemonics: ['rcl'],
    minimized: true,
  });
  expect(entryCovering(findingOf(causeIn('all', 'group')), [known])).toBe(known);
  expect(entryCovering(findingOf(causeIn('rotate', 'family')), [known])).toBeUndefined();
});
