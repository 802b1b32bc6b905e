// What a target says as it dies tells one crash from another, where nothing in the two cases does.

import { FORMS } from '../isa/table/index.js';

const ERROR = /assert|fatal|panic|impossible|unhandled|abort|error|exception|threw/i;
/** Quoted words, operands in memory, and words with a number or a path in them. */
const PARTICULARS = /'[^' ]*'|"[^" ]*"|\[[^\]]*\]|\S*(?:\d|\/|\w\.\w)\S*/g;
const OPERAND =
  /^([re]?([a-d]x|[sd]i|[sbi]p)|[a-d][lh]|([sd]i|[sb]p)l|[c-gs]s|st|byte|[dqt]?word|[xyz]mmword|ptr|[a-f]+)$/;
const MNEMONICS = new Set(FORMS.map(({ mnemonic }) => mnemonic));
const MOST_WORDS = 8;

const namesTheCase = (word: string): boolean => MNEMONICS.has(word) || OPERAND.test(word);

/** The words of an error that stay the same from case to case, and when its code is moved. */
export function gistOf(reason: string): string | undefined {
  const lines = reason.replace(/^(was killed|exited)[^:]*:?|^threw /, '').split('\n');
  // A process that a signal kills may have said nothing since an earlier case.
  const error = lines.findLast((line) => ERROR.test(line)) ?? (reason.startsWith('was killed') ? '' : lines.at(-1));
  const message = error?.replace(PARTICULARS, '');
  const words = message?.match(/[a-z_]+/gi)?.filter((word) => !namesTheCase(word.toLowerCase()));
  return words?.slice(0, MOST_WORDS).join(' ') || undefined;
}

/** A word or two may still name the case, so two gists are of different errors only if most of their words differ. */
export function areUnlike(one: string, other: string): boolean {
  const [these, those] = [one.split(' '), other.split(' ')];
  return these.filter((word) => those.includes(word)).length * 2 < Math.max(these.length, those.length);
}
