// A result from hardware, made wrong in one place, must differ unless a rule that applies declares that very place.
import { describe, expect, it } from 'vitest';
import { caseOf } from '../../../src/case/canonical.js';
import { CaseBatch } from '../../../src/case/case-batch.js';
import { filesAt, readCases } from '../../../src/case/case-files.js';
import { ResultBatch } from '../../../src/case/result-batch.js';
import { profileOf } from '../../../src/emulator/profile.js';
import { RULES } from '../../../src/emulator/rules/index.js';
import { CaseGenerator } from '../../../src/generators/case-generator.js';
import { Random } from '../../../src/generators/random.js';
import { selectForms, splitList } from '../../../src/isa/selection.js';
import { LONG64 } from '../../../src/machine/modes.js';
import { Judge } from '../../../src/oracle/compare/judge.js';
import { Model } from '../../../src/oracle/compare/model.js';
import { RECORDING, reasonAgainst } from '../../../src/oracle/engine.js';
import { openEngine } from '../../../src/oracle/executors/index.js';
import { packagePath } from '../../../src/support/package.js';
import { needs } from '../../support/needs.js';
import { corrupt } from './corruptions.js';
import { covers, stepsOf } from './places.js';

const SEED = Number(process.env.X86DIFF_SEED ?? 1);
const CORRUPTIONS_OF_EACH = 6;
const TIME_LIMIT = 120_000;

/** The rules that may excuse a verdict. A skip must name its own, unless the outcomes are too many to list. */
function excusesFor(verdict, outcomes) {
  if (verdict.kind === 'skipped') return verdict.rule ? [verdict.rule] : [];
  return outcomes.flatMap(({ rules }) => rules);
}

class Trial {
  readonly counts = { differed: 0, agreed: 0, skipped: 0 };
  readonly unexplained = [];
  private readonly random = new Random().start(SEED, 0);
  private readonly model = new Model();
  private readonly judge = new Judge({ ...RECORDING, name: 'corrupt', hardware: false }, RECORDING, this.model.profile);

  run(cases, index, recorded, cpu) {
    this.model.profile = profileOf(cpu);
    this.judge.profile = profileOf(cpu);
    const steps = stepsOf(cases, index);
    for (let round = 0; round < CORRUPTIONS_OF_EACH; round++) {
      const { spot, result } = corrupt(this.random, recorded, steps);
      const verdict = this.judge.judgeOutcomes(cases, index, recorded, result);
      this.counts[verdict.kind]++;
      if (verdict.kind === 'differed' || this.isExplained(verdict, spot, { cases, index, steps })) continue;
      this.unexplained.push(JSON.stringify({ verdict, spot, case: caseOf(cases.setupOf(index)) }));
    }
  }

  private isExplained(verdict, spot, context) {
    const outcomes = this.model.all(context.cases, context.index, true);
    if (outcomes === undefined) return verdict.kind === 'skipped' && covers('what is touched', spot, context);
    const places = excusesFor(verdict, outcomes).flatMap((rule) => RULES[rule].frees);
    return places.some((place) => covers(place, spot, { ...context, outcomes }));
  }

  check() {
    const { differed, agreed, skipped } = this.counts;
    expect(this.unexplained.slice(0, 3)).toEqual([]);
    expect(agreed).toBeGreaterThan(0);
    expect(agreed).toBeLessThan(differed / 10);
    expect(skipped).toBeLessThan(differed / 200);
  }
}

describe('a corrupted result differs unless a rule frees that place', { timeout: TIME_LIMIT }, () => {
  it('in the corpus', async () => {
    const trial = new Trial();
    for (const file of [...filesAt(packagePath('corpus'))].filter((path) => path.endsWith('.jsonl'))) {
      for await (const { setup, expect: recorded, cpu } of readCases(file)) {
        if (recorded?.kind === 'ran') trial.run(CaseBatch.of([setup]), 0, recorded, cpu);
      }
    }
    trial.check();
  });

  it.for([
    ['any instruction', ''],
    [
      'those that move their operand in pieces',
      'f*save*,f*rstor*,xsave*,xrstor*,f*env,fstp,fbstp,enter,*maskmov*,*gather*',
    ],
  ])('on this processor, for %s', async ([, only], context) => {
    needs(context, 'native');
    const native = await openEngine('native', LONG64);
    const forms = selectForms(LONG64, splitList(only), ['system']).filter(
      (form) => !reasonAgainst(native.traits, form, LONG64),
    );
    const generator = new CaseGenerator(LONG64, forms, false);
    const [cases, results, trial] = [new CaseBatch(), new ResultBatch(), new Trial()];
    for (let index = 0; index < 3000; index++) generator.generate(SEED, index, cases);
    await native.run(cases, results);
    await native.close();
    for (let index = 0; index < cases.count; index++) {
      const recorded = results.outcomeOf(index);
      if (recorded.kind === 'ran') trial.run(cases, index, recorded, native.traits.cpu);
    }
    trial.check();
  });
});
