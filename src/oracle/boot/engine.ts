import { execa } from 'execa';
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

/** The first version number that a program prints. */
export async function versionOf(program: string, args: readonly string[]): Promise<string | undefined> {
  const { all } = await execa(program, args, { reject: false, all: true, stdin: 'ignore' });
  return /(?:Emulator|version) (\d+(?:\.\d+)+)/.exec(all ?? '')?.[1];
}
