import type { Mode } from '../../case/modes.js';
import type { Engine, Traits } from '../engine.js';
import { type CaseLimit, screened } from '../screen.js';
import { harnessLimits } from './limits.js';

type OwnTraits = Omit<Traits, 'system' | 'inProcess' | 'blindSpots'>;
/** What runs cases, once they have been screened. */
export type Runner = Omit<Engine, 'traits'>;

export function bootedEngine(own: OwnTraits, mode: Mode, harness: Runner, ownLimit?: CaseLimit): Engine {
  const engine: Engine = {
    traits: { ...own, system: true, inProcess: false, blindSpots: [] },
    run: (cases, results) => harness.run(cases, results),
    close: () => harness.close(),
  };
  const limit = harnessLimits();
  return screened(engine, mode, (cases, index) => limit(cases, index) ?? ownLimit?.(cases, index));
}
