import type { Finding, Summary } from '../findings/summary.js';
import { shellWord } from '../support/shell.js';

const x86diff = (...words: string[]): string => ['x86diff', ...words].map(shellWord).join(' ');

const LONGEST_COMMAND = 20_000;

function replayCommand({ case: { name: _name, ...recorded } }: Finding, options: readonly string[]): string {
  // Some shells' echo would act on a backslash.
  const text = JSON.stringify({ ...recorded, cpu: recorded.cpu?.replace(/[^\w/]/g, '') });
  return `echo ${shellWord(text)} | ${x86diff('replay', '-', ...options)}`;
}

/** A shell command that shows a finding again. It needs no file, unless the case is too long for a command line. */
export function commandFor(finding: Finding, summary: Summary): string {
  const { target, reference, ignore, cpu, vendor } = summary;
  const previous = finding.known ? undefined : summary.previous?.name;
  const named = Object.entries({ target: target.name, previous, ignore: ignore?.join(), cpu, vendor });
  const options = named.flatMap(([name, value]) => (value ? [`--${name}`, value] : []));
  const { code, regs = {}, mem = {}, mode, map, steps } = finding.case;
  if (JSON.stringify(finding.case).length > LONGEST_COMMAND)
    return x86diff('replay', `findings/${finding.id}/case.jsonl`, ...options);
  // Assignments cannot express `map` or `steps`, and minimizing could turn a regression into the old bug that it resembles.
  const isRefused = 'unsupported' in finding.actual;
  const staysAsItIs = !isRefused && (reference.name === 'recording' || finding.agreedBefore);
  if (staysAsItIs || map || steps) return replayCommand(finding, options);
  const inputs = [
    code,
    ...Object.entries(regs).map(([name, value]) => `${name}=${value}`),
    ...Object.entries(mem).map(([address, bytes]) => `mem[${address}]=${bytes}`),
    ...(mode ? ['--mode', mode] : []),
  ];
  // Any other command skips a case that the target does not support.
  if (isRefused) return x86diff('run', ...inputs, '--on', target.name, ...(cpu ? ['--cpu', cpu] : []));
  return x86diff(
    'minimize',
    ...inputs,
    ...options,
    ...(reference.name === 'native' ? [] : ['--reference', reference.name]),
  );
}
