import { expect, it } from 'vitest';
import { caseOf, resultOf } from '../../../src/case/canonical.js';
import { CaseBatch } from '../../../src/case/case-batch.js';
import { ResultBatch } from '../../../src/case/result-batch.js';
import { Emulator } from '../../../src/emulator/emulator.js';
import { CaseGenerator } from '../../../src/generators/case-generator.js';
import { selectForms } from '../../../src/isa/selection.js';
import { LONG64 } from '../../../src/machine/modes.js';
import { NAMED_BITS } from '../../../src/machine/status-bits.js';

const CASES = 4000;
const FLAGS = ['IE', 'DE', 'ZE', 'OE', 'UE', 'PE'];

/** Each combination of flags that a case raised from none, such as `UE PE`, with `#XM` added where it faulted. */
function outcomesOf(mnemonic) {
  const generator = new CaseGenerator(LONG64, selectForms(LONG64, [mnemonic], []), false);
  const [emulator, batch, results] = [new Emulator(), new CaseBatch(), new ResultBatch()];
  const outcomes = new Set();
  for (let index = 0; index < CASES; index++) {
    generator.generate(1, index, batch);
    emulator.run(batch, index, results);
    const setup = batch.setupOf(index);
    if (Number(caseOf(setup).regs?.mxcsr ?? 0) & 0x3f) continue;
    const { regs, fault } = resultOf(setup, results.outcomeOf(index));
    const raised = FLAGS.filter((flag) => Number(regs?.mxcsr ?? 0) & NAMED_BITS.mxcsr[flag]);
    outcomes.add([...raised, ...(fault ? [fault.name] : [])].join(' '));
  }
  return [...outcomes];
}

it.each([
  ['addsd', ['IE', 'DE', 'PE', 'OE PE', 'OE #XM', 'UE #XM']],
  ['divps', ['IE', 'ZE', 'ZE #XM', 'OE PE', 'UE PE', 'UE #XM']],
  ['vfmadd231pd', ['IE', 'DE', 'PE', 'OE PE', 'UE PE', 'UE #XM']],
  ['cvttsd2si', ['IE', 'PE', 'IE #XM', 'PE #XM']],
  ['vcvtps2ph', ['IE', 'OE PE', 'UE PE', 'DE UE PE', 'UE #XM']],
])('raises each exception of %s with no other lane to hide it', (mnemonic, expected) => {
  expect(outcomesOf(mnemonic)).toEqual(expect.arrayContaining(expected));
});
