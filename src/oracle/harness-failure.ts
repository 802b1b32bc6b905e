import { caseOf } from '../case/canonical.js';
import type { CaseBatch } from '../case/case-batch.js';
import { type ResultBatch, ResultKind } from '../case/result-batch.js';
import type { Traits } from './engine.js';

/**
 * No case can crash a processor, so a crash there is our harness's, and the case has not been checked.
 * Returns a sentence for each of the first few.
 */
export function harnessFailures(traits: Traits, cases: CaseBatch, results: ResultBatch): string[] {
  const failures: string[] = [];
  for (let index = 0; traits.hardware && index < results.count && failures.length < 3; index++) {
    const outcome = results.kindOf(index) === ResultKind.crashed ? results.outcomeOf(index) : undefined;
    if (outcome?.kind !== 'crashed') continue;
    const testCase = JSON.stringify(caseOf(cases.setupOf(index))).slice(0, 2000);
    failures.push(`the ${traits.name} harness ${outcome.reason}, which is a bug in x86diff, on the case ${testCase}`);
  }
  return failures;
}
