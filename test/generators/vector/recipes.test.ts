import { describe, expect, it } from 'vitest';
import { caseOf } from '../../../src/case/canonical.js';
import { CaseBatch } from '../../../src/case/case-batch.js';
import { CaseGenerator } from '../../../src/generators/case-generator.js';
import { selectForms } from '../../../src/isa/selection.js';
import { LONG64 } from '../../../src/machine/modes.js';
import { emulate } from '../../support/hardware.js';

function resultsOf(mnemonic) {
  const generator = new CaseGenerator(LONG64, selectForms(LONG64, [mnemonic], []), false);
  const batch = new CaseBatch();
  for (let index = 0; index < 600; index++) generator.generate(1, index, batch);
  return batch.starts.map((_, index) => emulate(caseOf(batch.setupOf(index))));
}

const changesVector = ({ regs }) => Object.keys(regs).some((name) => name.startsWith('xmm'));

describe('vector recipes', () => {
  it('let most gathers finish, and stop some half way', () => {
    const results = resultsOf('vpgatherdd');
    expect(results.filter(({ fault }) => fault === null).length).toBeGreaterThan(400);
    expect(results.filter((result) => result.fault?.name === '#PF' && changesVector(result)).length).toBeGreaterThan(3);
  });

  it('lead a string compare to every index', () => {
    const indices = new Set(resultsOf('pcmpistri').flatMap(({ regs }) => regs.rcx ?? []));
    expect(indices.size).toBe(17);
  });

  it('lead a bit test to each pair of ZF and CF', () => {
    const pairs = new Set(resultsOf('ptest').flatMap(({ regs }) => (regs.rflags ? Number(regs.rflags) & 0x41 : [])));
    expect(pairs.size).toBe(4);
  });
});
