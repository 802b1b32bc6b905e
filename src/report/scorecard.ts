// The scorecard as text.
import { type Scorecard, STANDINGS } from '../findings/summary.js';
import { extensionTitle } from '../triage/kin.js';

export const STANDING_WORDS = {
  passing: 'passing',
  partial: 'in part',
  failing: 'failing',
  missing: 'missing',
  untested: 'not tested',
};
const WIDEST_LIST = 64;

const toDoIn = ({ failing, partial, missing }: Scorecard[string]): string[] => [...failing, ...partial, ...missing];

function shortList(mnemonics: readonly string[]): string {
  const fitting = mnemonics.filter((_, index) => mnemonics.slice(0, index + 1).join(' ').length <= WIDEST_LIST);
  return fitting.length < mnemonics.length ? `${fitting.join(' ')} ...` : fitting.join(' ');
}

/** A row for each extension that was tried, with the mnemonics to work on. Nothing if there are none. */
export function scorecardLines(scorecard: Scorecard = {}): string[] {
  const rows = Object.entries(scorecard).filter(([, row]) => row.passing.length + toDoIn(row).length > 0);
  if (rows.every(([, row]) => toDoIn(row).length === 0)) return [];
  const width = Math.max(...rows.map(([extension]) => extensionTitle(extension).length), 'Instructions'.length);
  const line = (name: string, cells: readonly string[], rest: string): string =>
    [name.padEnd(width), ...cells.map((cell, at) => cell.padStart(STANDING_WORDS[STANDINGS[at]].length)), rest]
      .join('  ')
      .trimEnd();
  return [
    line('Instructions', Object.values(STANDING_WORDS), 'to do'),
    ...rows.map(([extension, row]) =>
      line(
        extensionTitle(extension),
        STANDINGS.map((standing) => String(row[standing].length)),
        shortList(toDoIn(row)),
      ),
    ),
  ];
}
