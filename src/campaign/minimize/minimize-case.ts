import type { Setup } from '../../case/setup.js';
import { Diagnoser } from '../causes/diagnoser.js';
import { Counter } from '../counter.js';
import { piecesOf } from '../inspect.js';
import type { Lab } from '../lab.js';
import { refine } from '../refine.js';
import type { Tally } from '../summary.js';

/** Compares one case, and reduces it once for each cause of its difference. */
export async function minimizeCase(lab: Lab, setup: Setup): Promise<Tally> {
  const counter = new Counter(lab.reference.traits.cpu);
  const diagnoser = new Diagnoser(lab);
  const { verdict, expected } = await lab.try(setup);
  const outcome = expected();
  counter.count(
    verdict,
    piecesOf(setup)[0].instruction?.form.id ?? -1,
    outcome.kind === 'ran' && outcome.fault !== null,
  );
  if (verdict.kind === 'differed') counter.record(await diagnoser.diagnose(setup, verdict), 0);
  await refine(lab, diagnoser, [...counter.examples.values()]);
  return counter.result();
}
