import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { docsPageOf, RULE_NAMES, RULES } from '../../../src/emulator/rules/index.js';
import { findRegister } from '../../../src/machine/registers.js';
import { NAMED_BITS } from '../../../src/machine/status-bits.js';
import { ROOT } from '../../support/cli.js';

const read = (...path) => readFileSync(join(ROOT, ...path), 'utf8');

/** The first cell of each row, in the tables whose first column is "Rule". */
function ruleCellsOf(page) {
  const tables = read(page).match(/^\| Rule +\|.*\n(\|.*\n)+/gm) ?? [];
  const rows = tables.flatMap((table) => table.trim().split('\n').slice(2));
  return rows.map((row) => row.split('|')[1].trim());
}

const cellFor = (name) => `\`${name}\`${RULES[name].referenceOnly ? ' (reference only)' : ''}`;

describe('the rules', () => {
  it('each have a name of their own, in kebab case', () => {
    expect(new Set(RULE_NAMES).size).toBe(RULE_NAMES.length);
    expect(RULE_NAMES.filter((name) => !/^[a-z\d]+(-[a-z\d]+)+$/.test(name))).toEqual([]);
  });

  it('each have a row on their page', () => {
    expect(RULE_NAMES.filter((name) => !ruleCellsOf(docsPageOf(name)).includes(cellFor(name)))).toEqual([]);
  });

  it('are all that the rows name', () => {
    const known = new Set(['None', ...RULE_NAMES.map(cellFor)]);
    const cells = readdirSync(join(ROOT, 'docs/rules')).flatMap((page) => ruleCellsOf(`docs/rules/${page}`));
    expect(cells.filter((cell) => !known.has(cell))).toEqual([]);
  });

  it('are each used by the emulator', () => {
    const files = readdirSync(join(ROOT, 'src/emulator'), { recursive: true, encoding: 'utf8' });
    const sources = files.filter((file) => file.endsWith('.ts') && !file.startsWith('rules'));
    const code = sources.map((file) => read('src/emulator', file)).join('\n');
    expect(RULE_NAMES.filter((name) => !code.includes(`'${name}'`))).toEqual([]);
  });

  it('free only fields that exist, and kinds of place that are documented', () => {
    const glossary = read('docs/undefined.md');
    const isKnown = (place) => {
      const [register, bit] = place.split('.');
      if (bit !== undefined) return register === 'fault' || bit in NAMED_BITS[register];
      return findRegister(register) !== undefined || glossary.includes(`\`${place}\``);
    };
    expect(RULE_NAMES.flatMap((name) => RULES[name].frees).filter((place) => !isKnown(place))).toEqual([]);
  });
});
