// The paragraph of a bug report that says what backs the expected value. It claims only what the run has shown.
import { docsPageOf, RULE_NAMES } from '../emulator/rules/index.js';
import type { Basis, Finding, Summary } from '../findings/summary.js';
import { predates } from '../isa/processors.js';
import { showFault } from './values.js';

function sourceOf({ reference, cpu: imitated }: Summary, { case: { cpu } }: Finding): string {
  if (reference.name === 'recording') return `The expected result is a recording${cpu ? ` of ${cpu}` : ''}.`;
  if (reference.hardware) return `The expected result is what the processor${cpu ? ` (${cpu})` : ''} gave.`;
  const opinion = `The expected result is what ${reference.name} gave. That is an emulator, and so only a second opinion.`;
  const followsOldChip = reference.name === 'builtin' && predates(imitated, '486');
  return followsOldChip ? `${opinion} It follows the ${imitated}, errata included (docs/rules/legacy.md).` : opinion;
}

function opinionOfModel(
  { referenceIsModelled, targetIsModelled, otherVendorAllows }: Basis,
  { target, reference }: Summary,
): string {
  const model = "x86diff's own emulator";
  if (otherVendorAllows) return "The other vendor's processors would give the actual result.";
  if (target.name === 'builtin' || reference.name === 'builtin') return '';
  if (targetIsModelled) return `${model} sides with the target, so the fault may well be the reference's.`;
  if (!referenceIsModelled) return `${model} gives neither result, so check the manuals before you file this.`;
  return `${model} gives that result too, and knows of no AMD or Intel processor that may give the actual one.`;
}

function rulesIn({ rules }: Basis): string {
  const cited = RULE_NAMES.filter((name) => rules.includes(name)).map((name) => `${name} (${docsPageOf(name)})`);
  return cited.length > 0 ? `The comparison allowed for these of x86diff's rules: ${cited.join(', ')}.` : '';
}

export function whyDefined(finding: Finding, summary: Summary): string {
  const { basis, ignored, form, severity, reserved } = finding;
  const sentences = [
    sourceOf(summary, finding),
    basis && severity !== 'crash' && opinionOfModel(basis, summary),
    basis?.allowedFault && `${showFault(basis.allowedFault)} would be right too.`,
    basis && rulesIn(basis),
    ignored.length > 0 && `Undefined or approximate in this case, wholly or in part: ${ignored.join(', ')}.`,
    reserved && 'Since the encoding is reserved, the manuals do not promise this result.',
    form && `In the manuals, see ${form}.`,
  ];
  return sentences.filter(Boolean).join(' ');
}
