// The paragraph of a bug report that says where the manuals define the expected value.

import type { Summary } from '../findings/summary.js';
import { piecesOf } from '../triage/inspect.js';
import type { FindingView } from './views.js';

function sectionFor(field: string, set: string | undefined): string {
  if (field === 'fault') return 'Exceptions';
  if (field.startsWith('rflags')) return 'Flags Affected';
  if (field.startsWith('mxcsr')) return 'SIMD Floating-Point Exceptions';
  return field.startsWith('fsw') && set === 'x87' ? 'FPU Flags Affected and Floating-Point Exceptions' : 'Operation';
}

/** The rules that no single instruction's page states, by a shared cause's symptom. */
const GENERAL_RULES: Readonly<Record<string, string>> = {
  overlong: 'An instruction may have at most 15 bytes, and a longer one raises #GP.',
  '15 bytes': 'An instruction may have 15 bytes; only a longer one raises #GP.',
  'rival segment prefix': 'Of several segment prefixes, processors obey the last that the mode does not ignore.',
  'ignored VEX.L': 'VEX.L has no effect on a form that the manuals mark LIG.',
  'ignored VEX.W':
    'VEX.W has no effect on a form that the manuals mark WIG, nor outside 64-bit mode where it would select a 64-bit register.',
  'ignored immediate bits': 'Only the upper bits of an immediate that names a register count.',
  'ignored reg field': 'Where the manuals give the reg field of ModR/M no meaning, it has no effect.',
  'ignored scale': 'The scale of a SIB byte applies to its index alone.',
  'flags at a fault': 'A fault leaves the flags as the instruction before it left them.',
  'ignored REX': 'A REX prefix counts only directly before the opcode; anywhere else it is ignored.',
  'illegal LOCK':
    'LOCK is allowed only on the listed read-modify-write instructions with a memory destination, and raises #UD elsewhere.',
  'prefix before VEX': 'A 66, F2, F3, LOCK or REX prefix before VEX raises #UD.',
  'unused vvvv': 'VEX.vvvv must be 1111b where it names no operand, or the instruction raises #UD.',
  'surplus segment prefix': 'In 64-bit mode the CS, DS, ES and SS prefixes are ignored.',
  '66 with REX.W': 'With REX.W, the 66 prefix is ignored.',
  tininess:
    'A result is tiny, and so flushed by FTZ, only if it is still below the smallest normal number after rounding.',
  'misaligned mode': 'With MXCSR.MM set, AMD processors allow a misaligned operand. Intel processors refuse to set it.',
  'partial store': 'A fault leaves memory as it was before the instruction.',
  TF: 'With TF set, #DB follows each instruction, and each iteration of a repeated one.',
  AC: 'In ring 3 with CR0.AM and AC set, a misaligned data access raises #AC.',
  'non-canonical': 'A non-canonical address raises #GP, or #SS on the stack, before paging is consulted.',
  'bits 79:64': 'A write to an MMX register sets bits 79:64 of the x87 register to ones.',
  pending: 'A waiting x87 or MMX instruction raises #MF while an unmasked exception is pending.',
};

export function whyDefined({ finding, setup }: FindingView, summary: Summary): string {
  if (finding.severity === 'crash')
    return 'Whatever an instruction does, a processor completes it or raises an exception.';
  const form = piecesOf(setup).at(-1)?.instruction?.form;
  const sections = [...new Set(finding.fields.map((field) => sectionFor(field, form?.set)))].join('; ');
  const rule = finding.cause.when.needs?.[0] ?? finding.cause.symptom;
  const general = Object.hasOwn(GENERAL_RULES, rule) ? GENERAL_RULES[rule] : undefined;
  const entry = form ? `The manuals' entry for ${form.syntax} (${form.encoding})` : 'The manuals';
  const ignored =
    finding.ignored.length > 0
      ? `Left out as undefined or approximate in this case: ${finding.ignored.join(', ')}.`
      : 'Nothing in this case is undefined.';
  return [
    general ?? `${entry} defines ${finding.fields.join(', ')} for these operands; see ${sections}.`,
    ignored,
    'The actual result is not among those that either vendor allows.',
    !summary.reference.hardware && 'The reference is an emulator, and so only a second opinion.',
  ]
    .filter(Boolean)
    .join(' ');
}
