import { fexAssembly } from '../../case/formats/index.js';
import { membersOf, type Summary } from '../../findings/summary.js';
import type { Mode } from '../../machine/modes.js';
import { VALGRIND_OPTIONS } from '../../oracle/executors/wrapped/index.js';
import { shellWord } from '../../support/shell.js';
import type { FindingView } from '../views.js';
import { processReproducer } from './process.js';
import type { ProgramReproducers } from './programs.js';
import { shortReproducer } from './short.js';
import { unicornReproducer } from './unicorn.js';

export interface Reproducer {
  readonly file: string;
  readonly contents: string | Uint8Array;
  /** The shell command that uses it. */
  readonly usage: string;
}

function wrapperOf(target: string, { codeSize }: Mode): string | undefined {
  if (target === 'qemu') return `qemu-${codeSize === 64 ? 'x86_64' : 'i386'} -cpu max`;
  if (target === 'valgrind') return `valgrind ${VALGRIND_OPTIONS.join(' ')}`;
  return target.startsWith('wrap:') ? target.slice('wrap:'.length) : undefined;
}

function fexTest(view: FindingView): string | undefined {
  const { setup, expected, actual, finding } = view;
  const { registers, cells } = view.allowed;
  return fexAssembly(setup, expected, finding.title, {
    unknown: { registers, memory: cells },
    actual,
  });
}

export function reproducersOf(
  view: FindingView,
  summary: Summary,
  programs: ProgramReproducers,
  withFex: boolean,
): Reproducer[] {
  const { target } = summary;
  const wrapper = wrapperOf(target.name, view.setup.mode);
  const onBoth = (program: string): string =>
    wrapper
      ? `${program} && ${wrapper} ${program}`
      : `${program}  # passes on a processor; run it in your emulator too`;
  const source = processReproducer(view, wrapper && `${wrapper} ./repro`);
  const mayHavePath = target.name.includes(':');
  const isForDos = view.setup.mode.name === 'real';
  const candidates = [
    {
      file: 'case.jsonl',
      contents: membersOf(view.finding)
        .map((member) => `${JSON.stringify(member.case)}\n`)
        .join(''),
      usage: `x86diff replay case.jsonl --target ${shellWord(target.name)}${mayHavePath ? "  # mend the target's path if it is relative" : ''}`,
    },
    { file: 'short.c', contents: shortReproducer(view), usage: `gcc -static short.c -o short && ${onBoth('./short')}` },
    { file: 'repro.c', contents: source, usage: `gcc -static repro.c -o repro && ${onBoth('./repro')}` },
    {
      file: isForDos ? 'repro.exe' : 'repro.elf',
      contents: !source && programs.of(view, summary),
      usage: isForDos ? '# repro.exe is a DOS program' : `chmod +x repro.elf && ${onBoth('./repro.elf')}`,
    },
    {
      file: 'unicorn.c',
      contents: target.name === 'unicorn' && unicornReproducer(view),
      usage: 'gcc unicorn.c -o repro -lunicorn && ./repro',
    },
    { file: 'fex.asm', contents: withFex && fexTest(view), usage: "# fex.asm is a test for FEX's assembly suite" },
  ];
  return candidates.flatMap(({ file, contents, usage }) => (contents ? [{ file, contents, usage }] : []));
}
