import type { Setup } from '../case/setup.js';
import { Counter } from '../findings/counter.js';
import { addUnchecked, type Tally } from '../findings/summary.js';
import { skipped } from '../oracle/compare/verdict.js';
import { type ExecutorPair, ignoreOutOfTime } from '../triage/executor-pair.js';
import { ignoredKindOf } from '../triage/ignored-kinds.js';
import { Subject } from '../triage/subject.js';
import { Investigation } from './investigation.js';

/** Compares one case, and reduces it once for each cause of its difference. What is new since `previous` stays new. */
export async function minimizeCase(pair: ExecutorPair, setup: Setup, previous?: ExecutorPair): Promise<Tally> {
  const counter = new Counter();
  const investigation = new Investigation(pair, setup.mode, { previous });
  const subject = new Subject(setup);
  const ignored = ignoredKindOf(pair.unmodelled, subject);
  if (ignored) {
    counter.count(skipped(`ignored: ${ignored}`), subject.form?.id ?? -1, false);
    return { ...counter.result(), findings: [] };
  }
  const trial = await pair.try(setup).catch(ignoreOutOfTime);
  const verdict = trial?.verdict ?? skipped('time ran out');
  const expected = trial?.expected();
  counter.count(verdict, subject.form?.id ?? -1, expected?.kind === 'ran' && expected.fault !== null);
  const earlier = await previous?.try(setup).catch(ignoreOutOfTime);
  counter.countChange(verdict, earlier?.verdict);
  investigation.add(subject, verdict, 0, earlier?.verdict);
  await investigation.work();
  const tally: Tally = { ...counter.result(), findings: [...investigation.take(), ...investigation.pending] };
  addUnchecked(tally, pair.unchecked);
  if (previous && !earlier) addUnchecked(tally, ['time ran out before the earlier build had answered']);
  return tally;
}
