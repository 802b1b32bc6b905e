// Hardware results do not reach the system set or most modes, so there the marks themselves are held to their rules.
import { describe, expect, it } from 'vitest';
import { caseOf } from '../../../src/case/canonical.js';
import { CaseBatch } from '../../../src/case/case-batch.js';
import { RULES } from '../../../src/emulator/rules/index.js';
import { CaseGenerator } from '../../../src/generators/case-generator.js';
import { selectForms } from '../../../src/isa/selection.js';
import { MODES } from '../../../src/machine/modes.js';
import { openFieldsOf } from '../../../src/oracle/compare/difference.js';
import { Model } from '../../../src/oracle/compare/model.js';
import { covers, stepsOf } from './places.js';

function* openSpotsOf(allowed) {
  for (const field of openFieldsOf(allowed)) if (field !== 'mem') yield { field, register: field.split('.')[0] };
  for (const [cell, open] of allowed.cells) {
    for (let byte = 0; byte < 8; byte++) {
      const bits = (open >> BigInt(byte * 8)) & 0xffn;
      if (bits !== 0n) yield { field: 'mem', address: cell + byte, bits };
    }
  }
  if (allowed.errorCode !== 0) yield { field: 'fault.error' };
  if (allowed.faultAddresses.length > 0) yield { field: 'fault.address' };
}

describe.each(MODES)('in $name, every open bit is declared by a rule that applied', (mode) => {
  it.each([
    ['the system set', ['system'], []],
    ['the others', [], ['system']],
  ])('for %s', (_, only, skip) => {
    const generator = new CaseGenerator(mode, selectForms(mode, only, skip), true);
    const [cases, model, undeclared] = [new CaseBatch(), new Model(), []];
    for (let index = 0; index < 2000; index++) {
      generator.generate(1, index, cases);
      const context = { cases, index, steps: stepsOf(cases, index), outcomes: [] };
      for (const allowed of model.all(cases, index, true) ?? []) {
        const places = allowed.rules.flatMap((rule) => RULES[rule].frees);
        const spot = [...openSpotsOf(allowed)].find((open) => !places.some((place) => covers(place, open, context)));
        if (spot) undeclared.push({ spot, rules: allowed.rules, case: JSON.stringify(caseOf(cases.setupOf(index))) });
      }
    }
    expect(undeclared.slice(0, 2)).toEqual([]);
  });
});
