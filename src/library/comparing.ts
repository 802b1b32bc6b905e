import { CaseBatch } from '../case/case-batch.js';
import type { Outcome } from '../case/outcome.js';
import { parseCase, parseResult } from '../case/parse.js';
import type { Setup } from '../case/setup.js';
import type { Case, Result } from '../case/types.js';
import { profileOf } from '../emulator/profile.js';
import { fieldsOf } from '../oracle/compare/difference.js';
import { Judge } from '../oracle/compare/judge.js';
import { RECORDING } from '../oracle/engine.js';
import { InputError, within } from '../support/errors.js';

export interface Comparison {
  readonly verdict: 'agreed' | 'differed' | 'skipped';
  /** What differs, named as in a finding. */
  readonly fields: readonly string[];
  /** Why it was skipped. */
  readonly reason?: string;
}

/** A file may leave every key out, but from a program an empty object is likelier to be a mistake. */
function outcomeOf(setup: Setup, result: Result): Outcome {
  const outcome = parseResult(setup, result);
  if (Object.values(result).every((value) => value === undefined))
    throw new InputError('a result needs "regs", "mem" or "fault"');
  return outcome;
}

let judge: Judge | undefined;

/** Compares two results of one case, leaving out exactly what the architecture leaves open for it. */
export function compareResults(testCase: Case, expected: Result, actual: Result): Comparison {
  const { setup, cpu } = parseCase(testCase);
  judge ??= new Judge(
    { ...RECORDING, name: 'actual', hardware: false },
    { ...RECORDING, name: 'expected' },
    profileOf(cpu),
  );
  judge.profile = profileOf(cpu);
  const expectedOutcome = within('expected', () => outcomeOf(setup, expected));
  const actualOutcome = within('actual', () => outcomeOf(setup, actual));
  const verdict = judge.judgeOutcomes(CaseBatch.of([setup]), 0, expectedOutcome, actualOutcome);
  if (verdict.kind === 'skipped') return { verdict: 'skipped', fields: [], reason: verdict.reason };
  if (verdict.kind === 'agreed') return { verdict: 'agreed', fields: [] };
  return { verdict: 'differed', fields: verdict.difference ? fieldsOf(verdict.difference) : ['fault'] };
}
