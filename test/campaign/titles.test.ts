import { expect, it } from 'vitest';
import { jointTitle, titleAsSeen } from '../../src/findings/retitle.js';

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
  [['rcl'], 'RCL and RCR do not raise #GP'],
  [['rcl', 'rol'], 'Rotates do not raise #GP'],
])('names part of a family unless undiagnosed cases reach further: %s', (guessedMnemonics, title) => {
  expect(titleAsSeen(findingIn('family', 'rotate', ['rcl', 'rcr'], { guessed: 9, guessedMnemonics }))).toBe(title);
});

it.each([
  [['fxrstor', 'xrstor'], ['fxrstor', 'fxrstor64', 'xrstor', 'xrstor64'], 'FXRSTOR and XRSTOR do not raise #GP'],
  [['mov-from-cr', 'mov-to-cr'], ['mov'], 'MOV from CR and MOV to CR do not raise #GP'],
  [['mov-to-cr', 'mov-to-cr'], ['mov'], 'MOV to CR does not raise #GP'],
])('names the joined instructions %s, and no others', (stems, mnemonics, title) => {
  const members = stems.map((stem) => findingIn('instruction', stem, mnemonics));
  expect(jointTitle(members[0], members)).toBe(title);
});
