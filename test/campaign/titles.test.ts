import { expect, it } from 'vitest';
import { withRelatedJoined } from '../../src/findings/related.js';
import { jointTitle, titleAsSeen } from '../../src/findings/retitle.js';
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

it('shows regressions that do one thing in one family as one finding, whatever their cases need by chance', () => {
  const regression = (scope, deed, needs) => {
    const finding = findingIn('instruction', scope, [scope], { agreedBefore: true, claim: { trigger: '', deed } });
    return { ...finding, cause: { ...finding.cause, when: { needs } } };
  };
  const shown = withRelatedJoined([
    regression('call', 'go astray', ['16-bit operands']),
    regression('call', 'go astray', ['a misaligned operand']),
    regression('call', 'raise #UD', []),
    regression('add', 'go astray', []),
  ]);
  expect(shown.map(({ members }) => members?.length)).toEqual([2, undefined, undefined]);
  expect(shown[0]).toMatchObject({ title: 'CALL goes astray', agreedBefore: true });
});

it('shows what only looks like known bugs as one finding, with no title that is a guess', () => {
  const unstudied = (stem, known) => findingIn('instruction', stem, [stem], { title: stem, undiagnosed: true, known });
  const shown = withRelatedJoined([unstudied('rcr', true), unstudied('add', false), unstudied('bt', true)]);
  expect(shown).toMatchObject([
    { title: 'add' },
    { title: expect.stringContaining('look like known bugs'), known: true, count: 100 },
  ]);
});
