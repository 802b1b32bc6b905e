import type { Setup } from '../../case/setup.js';
import { fewerInstructions, fewerPrefixes, simplerImmediates, simplerOperands } from './simpler-code.js';
import {
  fewerRegisters,
  lessMemory,
  simplerMemoryValues,
  simplerRegisterValues,
  withoutBystanders,
} from './simpler-state.js';

export type Pass = (setup: Setup) => Iterable<Setup | undefined>;

/** Those that leave the code as it is. */
export const STATE_PASSES: readonly Pass[] = [fewerRegisters, lessMemory, simplerRegisterValues, simplerMemoryValues];

export const PASSES: readonly Pass[] = [
  (setup) => [withoutBystanders(setup)],
  fewerInstructions,
  fewerPrefixes,
  fewerRegisters,
  simplerOperands,
  lessMemory,
  simplerImmediates,
  simplerRegisterValues,
  simplerMemoryValues,
];

const bytesOf = ({ code, state, memory, map }: Setup): string =>
  [code, state.bytes, ...memory.map((run) => run.bytes)].map((bytes) => Buffer.from(bytes).toString('latin1')).join() +
  memory.map((run) => run.address).join() +
  map.length;

/** Shorter code, then fewer bytes that are set, then fewer bits. */
function complexityOf({ code, state, mode, memory, map }: Setup): number {
  const inputs = [
    ...code,
    ...state.bytes.map((byte, at) => byte ^ mode.defaults.bytes[at]),
    ...memory.flatMap((run) => [...run.bytes]),
  ];
  const set = inputs.filter((byte) => byte !== 0);
  const bits = set.reduce((sum, byte) => sum + byte.toString(2).replaceAll('0', '').length, 0);
  return code.length * 1e12 + (set.length + memory.length + map.length) * 1e6 + bits;
}

/** Cases that are simpler than `setup` in one way, boldest first. Each is strictly so, since fast-check keeps no memory. */
export function* simplerCases(setup: Setup): IterableIterator<Setup> {
  const own = complexityOf(setup);
  for (const pass of PASSES) {
    for (const candidate of pass(setup)) {
      if (candidate && complexityOf(candidate) < own) yield candidate;
    }
  }
}

/** Simplifies a case for as long as `keeps` holds, with at most `budget` experiments. */
export async function shrink(
  start: Setup,
  keeps: (candidate: Setup) => Promise<boolean>,
  budget: number,
  passes = PASSES,
): Promise<Setup> {
  let best = start;
  let left = budget;
  const tried = new Set([bytesOf(start)]);

  // After a success the pass starts again on the new case, but skips as many candidates as had failed.
  async function runPass(pass: Pass): Promise<void> {
    for (let failed = 0, improved = true; improved; ) {
      improved = false;
      let position = 0;
      for (const candidate of pass(best)) {
        if (position++ < failed) continue;
        const key = candidate && bytesOf(candidate);
        improved = candidate !== undefined && !tried.has(key as string) && left-- > 0 && (await keeps(candidate));
        tried.add(key as string);
        if (left <= 0) return;
        if (improved) {
          best = candidate as Setup;
          break;
        }
        failed++;
      }
      failed = Math.max(0, failed - 2);
    }
  }

  // One deletion can make way for the next, so a program may take many rounds.
  for (let before: Setup | undefined; best !== before; ) {
    before = best;
    for (const pass of passes) await runPass(pass);
  }
  return best;
}
