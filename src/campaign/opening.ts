// What a run of fuzz knows before its first case.
import type { Summary } from '../findings/summary.js';
import type { Form } from '../isa/form.js';
import { instructionKey } from '../oracle/absence.js';
import type { ExecutorPair } from '../triage/executor-pair.js';
import { infoOf, newSummary } from './open-pair.js';
import { lackedByCpuid, resolveSelection, type Wanted } from './selection.js';
import { findingsOf, lackedAmong, narrowed, survey } from './survey.js';

export interface Opening {
  /** It names the executors and what they can run, and has the findings about instructions that are missing. */
  readonly blank: Summary;
  /** How many cases the target has been given to find that out. */
  readonly runs: number;
}

/** Trying each instruction ends after `seconds`, however slow the target is. */
export async function openingOf(
  pair: ExecutorPair,
  wanted: Wanted,
  seconds: number,
  previous?: ExecutorPair,
): Promise<Opening> {
  const { target, reference } = pair;
  const deadline = (): number => Date.now() + seconds * 1000;
  const runnable = resolveSelection(wanted, [target.traits, reference.traits]);
  const comparable = narrowed(runnable, reference.traits.name, await survey(reference, runnable, deadline()));
  const found = await survey(target, comparable, deadline());
  const earlier = previous && (await survey(previous.target, comparable, deadline()));

  const absent: Form[] = [...found.missing.values()].flat().map(({ forms }) => forms[0]);
  const missing = [...new Set([...lackedByCpuid(wanted, target.traits), ...absent].map(instructionKey))];
  const partial = [...new Set(found.unsupported.map(instructionKey))];
  const blank = newSummary('fuzz', target.traits, reference.traits, wanted);
  if (found.untried > 0)
    blank.adaptations = [
      ...(blank.adaptations ?? []),
      `${target.traits.name}: it is too slow for each instruction to be tried first, so ${found.untried} may be missing unnoticed`,
    ];
  // A form that only the earlier build supports stays in, and its cases show the regression.
  const unsupported = previous ? await lackedAmong(found.unsupported, previous.target, comparable) : found.unsupported;
  const selection = narrowed(comparable, target.traits.name, { ...found, unsupported });
  return {
    blank: {
      ...blank,
      ...(previous && { previous: infoOf(previous.target.traits) }),
      selection: { ...selection, ...(missing.length > 0 && { missing }), ...(partial.length > 0 && { partial }) },
      findings: await findingsOf(pair, found, earlier),
    },
    runs: found.runs,
  };
}
