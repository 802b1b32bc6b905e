import { expect, it } from 'vitest';
import { CaseBatch } from '../../../src/case/case-batch.js';
import { ResultBatch } from '../../../src/case/result-batch.js';
import { Emulator } from '../../../src/emulator/emulator.js';
import { controlWord, normaliseX87Words, statusWord } from '../../../src/emulator/x87/words.js';
import { CaseGenerator } from '../../../src/generators/case-generator.js';
import { selectForms } from '../../../src/isa/selection.js';
import { LONG64 } from '../../../src/machine/modes.js';
import { NAMED_BITS } from '../../../src/machine/status-bits.js';

function generate(only, count) {
  const generator = new CaseGenerator(LONG64, selectForms(LONG64, [only], []), false);
  const cases = new CaseBatch();
  for (let index = 0; index < count; index++) generator.generate(1, index, cases);
  return cases;
}

it.each([
  ['fadd', 'IE DE OE UE PE'],
  ['fdivr', 'IE DE ZE OE UE PE'],
  ['fimul', 'IE DE OE UE PE'],
  ['fst', 'IE OE UE PE'],
  ['fscale', 'IE DE OE UE PE'],
  ['fyl2x', 'IE DE ZE OE UE PE'],
])('%s raises each of %s, masked and unmasked, within 4,000 cases', (mnemonic, flags) => {
  const cases = generate(mnemonic, 4000);
  const [emulator, results] = [new Emulator(), new ResultBatch()];
  let [masked, unmasked] = [0, 0];
  for (let index = 0; index < cases.count; index++) {
    emulator.run(cases, index, results);
    const { state } = emulator.cpu;
    const raised = statusWord(state) & ~statusWord(cases.setupOf(index).state) & 0x3f;
    masked |= raised & controlWord(state);
    unmasked |= raised & ~controlWord(state);
  }
  const wanted = flags.split(' ').reduce((bits, name) => bits | NAMED_BITS.fsw[name], 0);
  expect({ masked, unmasked }).toEqual({ masked: wanted, unmasked: wanted });
});

it.each(['wait', 'fnclex', 'fninit', 'fnstsw', 'fnsave'])('%s often starts with an exception pending', (mnemonic) => {
  const cases = generate(mnemonic, 200);
  const pending = cases.starts.filter((_, index) => statusWord(cases.setupOf(index).state) & NAMED_BITS.fsw.ES);
  expect(pending.length).toBeGreaterThan(40);
});

it('starts only from control and status words that a processor can hold', () => {
  const cases = generate('x87', 3000);
  const changedByLoading = cases.starts.filter((_, index) => {
    const { state } = cases.setupOf(index);
    const before = [controlWord(state), statusWord(state)];
    normaliseX87Words(state);
    return controlWord(state) !== before[0] || statusWord(state) !== before[1];
  });
  expect(changedByLoading).toEqual([]);
});
