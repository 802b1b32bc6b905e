import { membersOf, type Summary } from '../findings/summary.js';
import { commandFor } from './command.js';
import { fenced, markdown } from './markup.js';
import { describeExecutor, lenienciesOf } from './outline.js';
import { inputLines, NO_COLOUR, pairLines } from './terminal.js';
import type { FindingView } from './views.js';
import { whyDefined } from './why-defined.js';

/** One finding, to paste into a tracker. `files` says how to use each reproducer that goes with it. */
export function bugReport(view: FindingView, summary: Summary, files: readonly string[] = []): string {
  const { finding, code, inputs, differences, notes, command } = view;
  const reference =
    summary.reference.hardware && finding.case.cpu
      ? `${summary.reference.name} (${finding.case.cpu})`
      : describeExecutor(summary.reference);
  const blocks = [
    `# ${markdown(finding.title)}`,
    ...notes.map(markdown),
    '## Instruction',
    fenced(
      code.map(({ text, bytes }) => `${text}  ; ${bytes}`),
      'asm',
    ),
    '## Inputs',
    inputs.length > 0 ? fenced(inputLines(inputs)) : 'None.',
    'Other memory is zero, and other registers have their defaults: zero, but for the stack pointer and the control registers.',
    '## Expected and actual',
    fenced(pairLines(differences, ['expected', 'actual'], NO_COLOUR)),
    '## Why the expected value is defined',
    markdown(whyDefined(finding, summary)),
    '## Environment',
    [
      `- Target: ${markdown(describeExecutor(summary.target))}`,
      `- Reference: ${markdown(reference)}`,
      ...lenienciesOf(summary).map((leniency) => `- ${markdown(leniency)}`),
      `- Found by x86diff ${markdown(summary.x86diff)}, as ${markdown(finding.id)}`,
    ].join('\n'),
    '## To reproduce',
    fenced([command], 'sh'),
    ...(files.length > 0 ? ['Or use the files beside this report, in their folder:', fenced(files, 'sh')] : []),
    ...membersOf(finding)
      .slice(1)
      .flatMap((other) => [`${markdown(other.title)}:`, fenced([commandFor(other, summary)], 'sh')]),
  ];
  return `${blocks.join('\n\n')}\n`;
}
