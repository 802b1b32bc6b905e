// Small cases that find out what an executor can run and show.
import { CaseBatch, CaseFlag } from '../../case/case-batch.js';
import type { Outcome } from '../../case/outcome.js';
import { parseCase } from '../../case/parse.js';
import { ResultBatch } from '../../case/result-batch.js';
import type { Setup } from '../../case/setup.js';
import type { Mode } from '../../machine/modes.js';
import type { Engine } from '../engine.js';

export const NOP = '90';
export const UD2 = '0f0b';

export function trialCase(mode: Mode, code: string, regs: Record<string, string> = {}): Setup {
  return parseCase({ mode: mode.name, code, regs }).setup;
}

export async function tryOn(engine: Pick<Engine, 'run'>, setup: Setup, quickExit = true): Promise<Outcome> {
  const cases = new CaseBatch();
  const results = new ResultBatch();
  cases.add(setup, CaseFlag.keepsSegments | (quickExit ? CaseFlag.quickExit : 0));
  await engine.run(cases, results);
  return results.count > 0 ? results.outcomeOf(0) : { kind: 'unsupported', reason: 'time ran out' };
}
