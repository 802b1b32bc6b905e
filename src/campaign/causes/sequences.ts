import { changedBytesOf, finalStateOf } from '../../case/canonical.js';
import type { Ran } from '../../case/outcome.js';
import { runsOf, type Setup } from '../../case/setup.js';
import { Offset, RIP_SLOT } from '../../case/state.js';
import type { Differed } from '../../oracle/compare/judge.js';
import { piecesOf } from '../inspect.js';
import type { Lab } from '../lab.js';

export interface Culprit {
  /** One instruction that differs on its own, or else the shortest start of the sequence that differs. */
  readonly setup: Setup;
  readonly verdict: Differed;
  /** Which of its instructions is to blame. Default: the last. */
  readonly position?: number;
}

/** The case that starts where `outcome` ended. */
function continuing(setup: Setup, outcome: Ran, code: Uint8Array): Setup {
  const memory = [...setup.memory, ...runsOf(changedBytesOf(setup, outcome))];
  const state = finalStateOf(setup, outcome);
  // AMD lets LDMXCSR set bit 17, with which no case can start.
  state.words[Offset.mxcsr >> 2] &= 0xffff;
  return { ...setup, state, memory, code };
}

/** Finds out whether a sequence differs only because one of its instructions does. */
export async function findCulprit(lab: Lab, setup: Setup, verdict: Differed): Promise<Culprit> {
  const pieces = piecesOf(setup);
  let before: Ran | undefined;
  // An instruction that cannot be judged at the end of the code is the likeliest cause of a later difference.
  let position: number | undefined;
  for (const [index, { offset, bytes }] of pieces.entries()) {
    const alone = before && continuing(setup, before, bytes);
    const start = { ...setup, code: setup.code.subarray(0, offset + bytes.length) };
    const [single, soFar] = await Promise.all([alone && lab.try(alone), lab.try(start)]);
    if (alone && single?.verdict.kind === 'differed') return { setup: alone, verdict: single.verdict };
    if (soFar.verdict.kind === 'differed') return { setup: start, verdict: soFar.verdict, position };
    if (soFar.verdict.kind === 'skipped') position ??= index;
    const expected = soFar.expected();
    if (expected.kind !== 'ran' || expected.fault) break;
    const end = setup.state.slots[RIP_SLOT] + BigInt(start.code.length);
    before = finalStateOf(setup, expected).slots[RIP_SLOT] === end ? expected : undefined;
  }
  return { setup, verdict, position };
}
