import type { Setup } from '../case/setup.js';
import { Counter } from '../findings/counter.js';
import { addUnchecked, type Tally } from '../findings/summary.js';
import { Diagnoser } from '../triage/causes/diagnoser.js';
import type { ExecutorPair } from '../triage/executor-pair.js';
import { piecesOf } from '../triage/inspect.js';
import { refine } from '../triage/refine.js';

/** Compares one case, and reduces it once for each cause of its difference. */
export async function minimizeCase(pair: ExecutorPair, setup: Setup): Promise<Tally> {
  const counter = new Counter(pair.reference.traits.cpu);
  const diagnoser = new Diagnoser(pair);
  const { verdict, expected } = await pair.try(setup);
  const outcome = expected();
  counter.count(
    verdict,
    piecesOf(setup)[0].instruction?.form.id ?? -1,
    outcome.kind === 'ran' && outcome.fault !== null,
  );
  if (verdict.kind === 'differed') counter.record(await diagnoser.diagnose(setup, verdict), 0);
  await refine(pair, diagnoser, [...counter.examples.values()]);
  const tally = counter.result();
  addUnchecked(tally, pair.unchecked);
  return tally;
}
