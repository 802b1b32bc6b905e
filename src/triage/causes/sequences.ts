import { changedRunsOf, finalStateOf } from '../../case/canonical.js';
import type { Outcome, Ran } from '../../case/outcome.js';
import type { Setup } from '../../case/setup.js';
import { MISALIGNED_MASK } from '../../emulator/vector/operands.js';
import { Offset, RIP_SLOT } from '../../machine/state.js';
import type { Differed } from '../../oracle/compare/judge.js';
import type { ExecutorPair } from '../executor-pair.js';
import { piecesOf } from '../inspect.js';

export interface Culprit {
  /** One instruction that differs on its own, or else the shortest start of the sequence that differs. */
  readonly setup: Setup;
  readonly verdict: Differed;
  /** Which of its instructions is to blame. Default: the last. */
  readonly position?: number;
  /** Whether an instruction before it has set MXCSR.MM. */
  readonly inMisalignedMode?: boolean;
}

/** The case that starts where `outcome` ended. */
function continuing(setup: Setup, outcome: Ran, code: Uint8Array): Setup {
  const memory = [...setup.memory, ...changedRunsOf(setup, outcome)];
  const state = finalStateOf(setup, outcome);
  // AMD lets LDMXCSR set bit 17, with which no case can start.
  state.words[Offset.mxcsr >> 2] &= ~MISALIGNED_MASK;
  return { ...setup, state, memory, code };
}

const isInMisalignedMode = (setup: Setup, outcome: Ran): boolean =>
  (finalStateOf(setup, outcome).words[Offset.mxcsr >> 2] & MISALIGNED_MASK) !== 0;

/** The outcome, if it has run all of the case's code and so leads on to another instruction. */
function completed(setup: Setup, outcome: Outcome): Ran | undefined {
  if (outcome.kind !== 'ran' || outcome.fault) return undefined;
  const end = setup.state.slots[RIP_SLOT] + BigInt(setup.code.length);
  return finalStateOf(setup, outcome).slots[RIP_SLOT] === end ? outcome : undefined;
}

async function differsAlone(
  pair: ExecutorPair,
  setup: Setup,
  before: Ran | undefined,
  code: Uint8Array,
): Promise<Culprit | undefined> {
  if (!before) return undefined;
  const alone = continuing(setup, before, code);
  const { verdict } = await pair.try(alone);
  return verdict.kind === 'differed' ? { setup: alone, verdict } : undefined;
}

/** Finds out whether a sequence differs only because one of its instructions does. */
export async function findCulprit(pair: ExecutorPair, setup: Setup, verdict: Differed): Promise<Culprit> {
  const pieces = piecesOf(setup);
  let ofReference: Ran | undefined;
  let ofTarget: Ran | undefined;
  // An instruction that cannot be judged at the end of the code is the likeliest cause of a later difference.
  let position: number | undefined;
  for (const [index, { offset, bytes }] of pieces.entries()) {
    const start = { ...setup, code: setup.code.subarray(0, offset + bytes.length) };
    const [single, soFar] = await Promise.all([differsAlone(pair, setup, ofReference, bytes), pair.try(start)]);
    if (single) return single;
    if (soFar.verdict.kind === 'differed') {
      const inMisalignedMode = ofReference !== undefined && isInMisalignedMode(setup, ofReference);
      // The target may have been left with other undefined bits, and only those may bring its bug out.
      const withItsOwnBits = await differsAlone(pair, setup, ofTarget, bytes);
      return withItsOwnBits ?? { setup: start, verdict: soFar.verdict, position, inMisalignedMode };
    }
    if (soFar.verdict.kind === 'skipped') position ??= index;
    const expected = soFar.expected();
    if (expected.kind !== 'ran' || expected.fault) break;
    ofReference = completed(start, expected);
    ofTarget = completed(start, soFar.actual());
  }
  return { setup, verdict, position };
}
