// Half of all x87 cases have reduced precision, so that is blamed only if the symptom goes away with it.
import type { Setup } from '../../case/setup.js';
import { Offset } from '../../machine/state.js';
import { NAMED_BITS } from '../../machine/status-bits.js';
import type { ExecutorPair } from '../executor-pair.js';
import { piecesOf } from '../inspect.js';
import { withField } from '../recode.js';
import type { Situation } from './circumstances.js';
import { type Symptom, symptomsOf } from './symptoms.js';

/** A one-instruction case's situations, less `precision` if the symptom shows at full precision too. */
export async function situationsBehind(
  pair: ExecutorPair,
  setup: Setup,
  symptom: Symptom,
  situations: readonly Situation[],
): Promise<readonly Situation[]> {
  const precise = withField(setup, Offset.fcw, 2, setup.state.get(Offset.fcw, 2) | BigInt(NAMED_BITS.fcw.PC));
  const { verdict } = await pair.try(precise);
  if (verdict.kind !== 'differed') return situations;
  const stays = symptomsOf(precise, piecesOf(precise)[0].instruction, verdict).some(
    ({ name }) => name === symptom.name,
  );
  if (!stays) return situations;
  const others = situations.filter((situation) => situation !== 'precision');
  return others.length > 0 ? others : ['ordinary'];
}
