import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { jointTitle } from '../../src/findings/joining/joint-title.js';
import { withRelatedJoined } from '../../src/findings/joining/related.js';
import { titleAsSeen } from '../../src/findings/retitle.js';
import { FORMS } from '../../src/isa/table/index.js';
import { inSingular } from '../../src/triage/claim.js';

const claim = { trigger: '', deed: 'do not raise #GP' };
const findingIn = (level, scope, mnemonics, rest = {}) => ({
  title: '',
  claim,
  cause: { level, scope, symptom: 'no #GP', when: {} },
  severity: 'fault',
  mnemonics,
  count: 50,
  case: { code: '90' },
  actual: {},
  fields: [],
  ...rest,
});

it.each([
  ['access the stack', 'accesses the stack'],
  ['do not raise #GP', 'does not raise #GP'],
  ['leave CF set', 'leaves CF set'],
])('says "%s" of one instruction', (deed, singular) => {
  expect(inSingular(deed)).toBe(singular);
});

it.each([
  [['rcl'], 'RCL and RCR do not raise #GP'],
  [['rcl', 'rol'], 'Rotates do not raise #GP'],
])('names part of a family unless undiagnosed cases reach further: %s', (guessedMnemonics, title) => {
  expect(titleAsSeen(findingIn('family', 'rotate', ['rcl', 'rcr'], { guessed: 30, guessedMnemonics }))).toBe(title);
});

it.each([
  [['fxrstor', 'xrstor'], ['fxrstor', 'fxrstor64', 'xrstor', 'xrstor64'], 'FXRSTOR and XRSTOR do not raise #GP'],
  [['mov-from-cr', 'mov-to-cr'], ['mov'], 'MOV from CR and MOV to CR do not raise #GP'],
  [['mov-to-cr', 'mov-to-cr'], ['mov'], 'MOV to CR does not raise #GP'],
])('names the joined instructions %s, and no others', (stems, mnemonics, title) => {
  const members = stems.map((stem) => findingIn('instruction', stem, mnemonics));
  expect(jointTitle(members[0], members)).toBe(title);
});

it.each([
  [['addps', 'mulps'], 'SSE instructions'],
  [['vaddps', 'vmulps'], 'AVX instructions'],
  [['addps', 'vmulps'], 'SSE and AVX instructions'],
])('blames only the encodings that have gone wrong: %s', (mnemonics, subject) => {
  const finding = findingIn('group', 'vector', mnemonics, { title: 'SSE and AVX instructions do not raise #GP' });
  expect(titleAsSeen(finding)).toBe(`${subject} do not raise #GP`);
});

it('shows regressions that do one thing in one family as one finding, whatever their cases need by chance', () => {
  const regression = (scope, deed, needs) => {
    const code = scope === 'call' ? 'ffd0' : '01c0';
    const finding = findingIn('instruction', scope, [scope], {
      agreedBefore: true,
      claim: { trigger: '', deed },
      case: { code },
    });
    const [symptom, severity] = deed === 'raise #UD' ? ['false #UD', 'fault'] : ['rip', 'result'];
    return {
      ...finding,
      severity,
      count: 10 + `${needs}`.length,
      cause: { ...finding.cause, symptom, when: { needs } },
    };
  };
  const shown = withRelatedJoined({
    findings: [
      regression('call', 'go astray', ['16-bit operands']),
      regression('call', 'go astray', ['a misaligned operand']),
      regression('call', 'raise #UD', []),
      regression('add', 'go astray', []),
    ],
  });
  expect(shown.map(({ members }) => members?.length)).toEqual([2, undefined, undefined]);
  expect(shown[0]).toMatchObject({ title: 'CALL goes astray', agreedBefore: true });
});

describe('findings in many families', () => {
  const everyMnemonic = Object.fromEntries(FORMS.map(({ mnemonic }) => [`any ${mnemonic}`, [1, 0]]));
  const wrongIn = (family, mnemonics, code, count, rest = {}) => ({
    ...findingIn('family', family, mnemonics, { id: family, severity: 'result', case: { code }, count, ...rest }),
    cause: { level: 'family', scope: family, symptom: 'result', when: {} },
    claim: { trigger: '', deed: 'give wrong results' },
  });
  const ofIntegers = [
    wrongIn('x87-load', ['fild'], 'db03', 5),
    wrongIn('x87-arithmetic', ['fiadd', 'fimul', 'fisub', 'fidiv'], 'da03', 12),
    wrongIn('x87-compare', ['ficom', 'ficomp'], 'da13', 6),
  ];
  const ofVectors = [
    wrongIn('packed-add', ['paddb', 'psubb'], '660ffcc1', 50),
    wrongIn('packed-multiply', ['pmullw', 'pmulhw'], '660fd5c1', 41),
    wrongIn('packed-average', ['pavgb', 'pavgw'], '660fe0c1', 33),
    wrongIn('packed-compare', ['pcmpgtb', 'pcmpgtw'], '660f64c1', 27),
    wrongIn('packed-min-max', ['pminub', 'pmaxub'], '660fdac1', 62),
    wrongIn('pack', ['packsswb', 'packuswb'], '660f63c1', 18),
    wrongIn('unpack', ['punpcklbw', 'punpckhbw'], '660f60c1', 75),
    wrongIn('vector-shift', ['psllw', 'psrlw'], '660ff1c1', 22),
  ];
  const shownOf = (findings) => withRelatedJoined({ findings, instructions: everyMnemonic });

  it('are one where they are all of one narrow kind, which names them', () => {
    expect(shownOf(ofIntegers)).toMatchObject([
      { title: 'x87 instructions that read an integer in memory give wrong results' },
    ]);
  });

  it('stay apart in a target that is wrong all over', () => {
    expect(shownOf(ofVectors)).toHaveLength(ofVectors.length);
    expect(shownOf([...ofIntegers, ...ofVectors])).toHaveLength(ofIntegers.length + ofVectors.length);
  });

  it('lose no case and no cause, in whatever order they come', () => {
    const all = [...ofIntegers, ...ofVectors];
    fc.assert(
      fc.property(fc.shuffledSubarray(all), (findings) => {
        const shown = shownOf(findings);
        const casesOf = (some) => some.reduce((sum, { count }) => sum + count, 0);
        expect(casesOf(shown)).toBe(casesOf(findings));
        expect(new Set(shown.flatMap((one) => one.members ?? one))).toEqual(new Set(findings));
        expect(shown).toHaveLength(shownOf(findings.toReversed()).length);
      }),
      { seed: 1 },
    );
  });

  it('stay apart where each names another mistake', () => {
    const misaddressed = (need, deed) => ({
      ...wrongIn(need, ['mov'], '8b03', 50, { explanations: [deed] }),
      cause: { level: 'group', scope: 'all', symptom: 'any', when: { needs: [need] } },
      claim: { trigger: '', deed },
    });
    const findings = [
      misaddressed('a scaled index', 'scale the index by 4'),
      misaddressed('an address-size prefix', 'ignore the address-size prefix'),
      misaddressed('an 8-bit displacement', 'zero-extend the displacement'),
    ];
    expect(withRelatedJoined({ findings })).toHaveLength(3);
  });
});

it('shows what only looks like known bugs as one finding, with no title that is a guess', () => {
  const unstudied = (stem, known) => findingIn('instruction', stem, [stem], { title: stem, undiagnosed: true, known });
  const shown = withRelatedJoined({
    findings: [unstudied('rcr', true), unstudied('add', false), unstudied('bt', true)],
  });
  expect(shown).toMatchObject([
    { title: 'add' },
    { title: expect.stringContaining('look like known bugs'), known: true, count: 100 },
  ]);
});
