// The neighbours of a valid encoding that must raise #UD.
import { form, type Row } from '../../form.js';

const invalid = (encoding: string, syntax: string, { options }: Row): Row =>
  form(encoding, syntax, { ...options, invalid: true });

/** For a VEX row that has only one length. */
export function invalidAtOtherLength(row: Row): Row {
  const encoding = row.encoding.replace(/128|256/, (length) => (length === '128' ? '256' : '128'));
  return invalid(encoding, row.syntax, row);
}

/** For a VEX row that demands W0. */
const invalidWithW1 = (row: Row): Row => invalid(row.encoding.replace('W0', 'W1'), row.syntax, row);

/** Adds to each valid row what `neighbour` makes of it. */
const adding =
  (neighbour: (row: Row) => Row) =>
  (rows: readonly Row[]): Row[] =>
    rows.flatMap((row) => (row.options.invalid ? [row] : [row, neighbour(row)]));

export const onlyThisLength = adding(invalidAtOtherLength);
export const onlyW0 = adding(invalidWithW1);

/** The rows take memory, and a register in its place raises #UD. */
export const onlyMemory = adding((row) => {
  const register = /\b(r32\S*|[xy]?mm)(?=,|$)/.exec(row.syntax)?.[0] ?? 'xmm';
  const at = row.syntax.split(', ').findIndex((operand) => /\bv?m\d/.test(operand));
  const en = row.options.en ?? (at === 0 ? (row.syntax.split(', ').length === 2 ? 'MR' : 'MVR') : undefined);
  const syntax = row.syntax.replace(/\bv?m\d[^,]*/, register);
  return form(row.encoding, syntax, { ...row.options, en, invalid: true });
});

/** The rows take a register as their last vector operand, and memory in its place raises #UD. */
export const onlyRegister = adding((row) => {
  const syntax = row.syntax.replace(/\b[xy]?mm(?=(, imm8)?$)/, 'm');
  return invalid(row.encoding, syntax, row);
});
