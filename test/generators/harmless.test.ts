import { describe, expect, it } from 'vitest';
import { caseOf } from '../../src/case/canonical.js';
import { CaseBatch, CaseFlag, CaseWord } from '../../src/case/case-batch.js';
import { ResultBatch } from '../../src/case/result-batch.js';
import { Emulator } from '../../src/emulator/emulator.js';
import { AMD_PROFILE, INTEL_PROFILE } from '../../src/emulator/profile.js';
import { CaseGenerator } from '../../src/generators/case-generator.js';
import { selectForms } from '../../src/isa/selection.js';
import { modeNamed } from '../../src/machine/modes.js';
import { RIP_SLOT } from '../../src/machine/state.js';

const CASES = 25_000;
const EXIT_JUMP_SIZE = 21;

/** The first few generated cases that carry `flag` and after which `isBroken` holds. */
function brokenPromises(mode, profile, forms, flag, isBroken) {
  const generator = new CaseGenerator(mode, forms, false);
  const [emulator, batch, results] = [new Emulator(), new CaseBatch(), new ResultBatch()];
  emulator.cpu.choices.profile = profile;
  const broken = [];
  for (let index = 0; index < CASES && broken.length < 3; index++) {
    batch.clear();
    results.clear();
    generator.generate(3, index, batch);
    if ((batch.field(0, CaseWord.flags) & flag) === 0) continue;
    emulator.run(batch, 0, results);
    if (isBroken(emulator.cpu, batch)) broken.push(JSON.stringify(caseOf(batch.setupOf(0))));
  }
  return broken;
}

describe.each([
  ['long64', AMD_PROFILE.vendor, AMD_PROFILE],
  ['long64', INTEL_PROFILE.vendor, INTEL_PROFILE],
  ['compat32', AMD_PROFILE.vendor, AMD_PROFILE],
])('generated cases in %s, for %s', (modeName, _, profile) => {
  const mode = modeNamed(modeName);
  const forms = selectForms(mode, [], []);
  const isHazardous = (cpu) => cpu.hazard !== undefined;

  it('make no system call or split lock when they are flagged harmless', () => {
    expect(brokenPromises(mode, profile, forms, CaseFlag.harmless, isHazardous)).toEqual([]);
    const lockable = forms.filter((form) => form.lock);
    expect(brokenPromises(mode, profile, lockable, CaseFlag.harmless, isHazardous)).toEqual([]);
  });

  it('do not branch into the exit jump when they allow one', () => {
    const branches = forms.filter((form) => form.branch);
    const landsInExit = (cpu, batch) => {
      const beyond =
        cpu.state.words[RIP_SLOT * 2] -
        batch.field(0, CaseWord.core + RIP_SLOT * 2) -
        batch.field(0, CaseWord.codeLength);
      return cpu.state.words[RIP_SLOT * 2 + 1] === 0 && beyond > 0 && beyond < EXIT_JUMP_SIZE;
    };
    expect(brokenPromises(mode, profile, branches, CaseFlag.quickExit, landsInExit)).toEqual([]);
  });
});
