import type { Setup } from '../case/setup.js';
import { Counter } from '../findings/counter.js';
import { addUnchecked, type Tally } from '../findings/summary.js';
import { type ExecutorPair, ignoreOutOfTime } from '../triage/executor-pair.js';
import { Subject } from '../triage/subject.js';
import { Investigation } from './investigation.js';

/** Compares one case, and reduces it once for each cause of its difference. */
export async function minimizeCase(pair: ExecutorPair, setup: Setup): Promise<Tally> {
  const counter = new Counter();
  const investigation = new Investigation(pair, setup.mode);
  const subject = new Subject(setup);
  const trial = await pair.try(setup).catch(ignoreOutOfTime);
  const verdict = trial?.verdict ?? { kind: 'skipped', reason: 'time ran out' };
  const expected = trial?.expected();
  counter.count(verdict, subject.form?.id ?? -1, expected?.kind === 'ran' && expected.fault !== null);
  if (verdict.kind === 'differed') investigation.add(subject, verdict, 0);
  await investigation.work();
  const tally = { ...counter.result(), findings: [...investigation.take(), ...investigation.pending] };
  addUnchecked(tally, pair.unchecked);
  return tally;
}
