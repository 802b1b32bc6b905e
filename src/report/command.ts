import { caseOf, resultOf } from '../case/canonical.js';
import type { Outcome } from '../case/outcome.js';
import type { Setup } from '../case/setup.js';
import type { Summary } from '../findings/summary.js';
import { shellWord } from '../support/shell.js';

const x86diff = (...words: string[]): string => ['x86diff', ...words].map(shellWord).join(' ');

function replayCommand(setup: Setup, expected: Outcome, cpu: string | undefined, target: string): string {
  // Some shells' echo would act on a backslash.
  const recorded = caseOf(setup, { expect: resultOf(setup, expected), cpu: cpu?.replace(/[^\w/]/g, '') });
  return `echo ${shellWord(JSON.stringify(recorded))} | ${x86diff('replay', '-', '--target', target)}`;
}

/** A shell command that shows a finding again, and needs no file. */
export function commandFor(setup: Setup, expected: Outcome, cpu: string | undefined, summary: Summary): string {
  const { target, reference } = summary;
  const { code, regs = {}, mem = {}, mode, map, steps } = caseOf(setup);
  // Assignments cannot express `map` or `steps`.
  if (reference.name === 'recording' || map || steps) return replayCommand(setup, expected, cpu, target.name);
  return x86diff(
    'minimize',
    code,
    ...Object.entries(regs).map(([name, value]) => `${name}=${value}`),
    ...Object.entries(mem).map(([address, bytes]) => `mem[${address}]=${bytes}`),
    ...(mode ? ['--mode', mode] : []),
    '--target',
    target.name,
    ...(reference.name === 'native' ? [] : ['--reference', reference.name]),
  );
}
