// A title comes from one case. These make it true of all the cases that a finding has gathered.

import type { Form } from '../isa/form.js';
import { FORMS } from '../isa/table/index.js';
import { distinct } from '../support/groups.js';
import { scopeOf } from '../triage/cause.js';
import { listed, MOST_NAMED, sentenceOf } from '../triage/claim.js';
import { formsOfStem, type Scope, titleWithin } from '../triage/kin.js';
import { ENOUGH_CASES } from '../triage/variety.js';
import { subjectOf } from './coverage.js';
import type { Finding } from './summary.js';

/** Jcc, SETcc and CMOVcc each stand for so many mnemonics. */
const CONDITIONS = 16;

const BOTH_ENCODINGS = 'SSE and AVX';

/** These stand for bytes that are no instruction. */
const NAMELESS = ['invalid', 'unknown'];

export function namesOf(mnemonics: readonly string[]): string {
  const names = mnemonics.filter((name) => !NAMELESS.includes(name)).map((name) => name.toUpperCase());
  if (names.length === 0) return 'Invalid encodings';
  return listed(names.length < mnemonics.length ? [...names, 'invalid encodings'] : names);
}

/** Whether it has been seen in only a few instructions, and looks of others are too few to say otherwise. */
function isInFew({ mnemonics, count, guessed = 0, guessedMnemonics = [] }: Finding): boolean {
  const mayBeWider = guessed * 2 >= count && guessedMnemonics.some((one) => !mnemonics.includes(one));
  return mnemonics.length <= MOST_NAMED && !mayBeWider;
}

/** A family is not blamed as a whole where many cases have shown the bug in only two or three of its instructions. */
export function subjectAsSeen(scope: Scope, finding: Finding): string {
  const { mnemonics, count } = finding;
  const isFew = mnemonics.length > 1 && isInFew(finding) && count >= ENOUGH_CASES;
  const isSpared = (stem: string): boolean => !formsOfStem(stem).some(({ mnemonic }) => mnemonics.includes(mnemonic));
  const isPart = scope.level === 'family' && isFew && scope.witnesses.some(isSpared);
  return isPart ? namesOf(mnemonics) : scope.title;
}

/** Whether a scope says too much of a bug that has been seen in few instructions. */
function isTooWide(scope: Scope, { agreedBefore, mnemonics, count }: Finding, tried: ReadonlySet<string>): boolean {
  if (scope.level === 'instruction') {
    const all = distinct(formsOfStem(scope.name).map(({ mnemonic }) => mnemonic));
    return all.length >= CONDITIONS && count >= ENOUGH_CASES && mnemonics.every((one) => all.includes(one));
  }
  // A regression has the scope of the old bug that it resembles.
  if (agreedBefore) return true;
  // Witnesses with bugs of their own can make it pass for a bug of all their kin.
  const isSpared = (form: Form): boolean =>
    tried.has(form.mnemonic) && !mnemonics.includes(form.mnemonic) && scope.includes(form);
  return !scope.isUnit && count >= ENOUGH_CASES * 2 && FORMS.some(isSpared);
}

/** A target may have no AVX, or only its AVX may be wrong. */
export function withEncodingsAsSeen(title: string, { mnemonics, guessedMnemonics = [], count }: Finding): string {
  if (count < ENOUGH_CASES * 2 || !title.startsWith(BOTH_ENCODINGS)) return title;
  const seen = new Set([...mnemonics, ...guessedMnemonics]);
  const [first, second] = distinct(FORMS.filter(({ mnemonic }) => seen.has(mnemonic)).map(({ vex }) => vex));
  return first !== undefined && second === undefined ? title.replace(BOTH_ENCODINGS, first ? 'AVX' : 'SSE') : title;
}

/** `tried` are the mnemonics that the run has had cases of. */
export const titleAsSeen = (finding: Finding, tried: ReadonlySet<string> = new Set()): string =>
  withEncodingsAsSeen(withScopeAsSeen(finding, tried), finding);

function withScopeAsSeen(finding: Finding, tried: ReadonlySet<string>): string {
  const scope = scopeOf(finding.cause);
  const { claim, mnemonics, title } = finding;
  if (!claim || !scope) return title;
  if (isInFew(finding) && isTooWide(scope, finding, tried)) {
    const names = titleWithin(mnemonics, subjectOf(finding.case).form) ?? namesOf(mnemonics);
    return sentenceOf(names, claim, mnemonics.length === 1);
  }
  return scope.level === 'family' ? sentenceOf(subjectAsSeen(scope, finding), claim) : title;
}
