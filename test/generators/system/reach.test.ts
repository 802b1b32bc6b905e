import { expect, it } from 'vitest';
import { resultOf } from '../../../src/case/canonical.js';
import { CaseBatch } from '../../../src/case/case-batch.js';
import { ResultBatch } from '../../../src/case/result-batch.js';
import { Emulator } from '../../../src/emulator/emulator.js';
import { CaseGenerator } from '../../../src/generators/case-generator.js';
import { selectForms } from '../../../src/isa/selection.js';
import { modeNamed } from '../../../src/machine/modes.js';

/** The faults of 2,000 cases, with "(s)" where the error code is not zero, and what the others changed. */
function endings(modeName, operation) {
  const mode = modeNamed(modeName);
  const generator = new CaseGenerator(mode, selectForms(mode, [operation], []), true);
  const [emulator, cases, results] = [new Emulator(), new CaseBatch(), new ResultBatch()];
  const found = new Set();
  for (let index = 0; index < 2000; index++) {
    generator.generate(1, index, cases);
    emulator.run(cases, index, results);
    const { fault, regs } = resultOf(cases.setupOf(index), results.outcomeOf(index));
    if (fault) found.add(fault.error ? `${fault.name}(s)` : fault.name);
    else for (const name of Object.keys(regs ?? {})) found.add(name);
  }
  return [...found];
}

it.each([
  ['protected32', 'callf', 'cs ss tr ldtr #GP #GP(s) #NP(s) #SS #SS(s) #TS #TS(s) #PF(s) #DB'],
  ['protected16', 'iret', 'cs ss ds tr #GP #GP(s) #NP(s) #SS #SS(s) #TS(s)'],
  ['long64', 'int', 'cs ss #GP #GP(s) #NP(s) #SS #TS(s) #PF(s)'],
  ['v86', 'int', 'cs ds tr #GP #GP(s) #NP(s) #SS(s) #TS(s)'],
  ['long64', 'ltr', 'tr tr_base #GP #GP(s) #NP(s)'],
  ['real', 'mov-to-control', 'cr0 cr2 cr3 cr4 efer #GP #UD'],
])('in %s, %s reaches %s', (modeName, operation, wanted) => {
  expect(endings(modeName, operation)).toEqual(expect.arrayContaining(wanted.split(' ')));
});
