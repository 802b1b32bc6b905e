// Which of several planted bugs is behind each cause, and how well the findings then tell the bugs apart.

import { parseCase } from '../../dist/case/parse.js';
import { membersOf } from '../../dist/findings/summary.js';
import { ExecutorPair } from '../../dist/triage/executor-pair.js';
import { isSameAnswer } from '../../dist/triage/same-answer.js';

/** The one bug that alone gives the case its wrong answer, or failing that, any wrong answer. Undefined if it is unclear. */
async function culpritOf({ case: shown, fields }, { target, reference }, alone) {
  const { setup } = parseCase(shown);
  const verdictOn = async (engine) => (await new ExecutorPair(engine, reference).try(setup)).verdict;
  const together = await verdictOn(target);
  const suspects = [];
  for (const [bug, engine] of alone) {
    const verdict = await verdictOn(engine);
    if (verdict.kind === 'differed') suspects.push({ bug, actual: verdict.actual });
  }
  const exact = suspects.filter(({ actual }) => together.kind === 'differed' && isSameAnswer(together, actual, fields));
  const [first, second] = exact.length > 0 ? exact : suspects;
  return second ? undefined : first?.bug;
}

/**
 * For each bug that `alone` has an engine for: how many findings have it, and whether it is joined, which is to say
 * that each of those goes by another bug's cause.
 */
export async function shareOfFindings(findings, run, alone) {
  const culprits = [];
  for (const finding of findings) {
    const behind = [];
    for (const member of membersOf(finding)) behind.push(await culpritOf(member, run, alone));
    culprits.push(behind.filter(Boolean));
  }
  return [...alone.keys()].map((bug) => {
    const own = culprits.filter((behind) => behind.includes(bug));
    return { bug, count: own.length, isJoined: own.length > 0 && own.every(([first]) => first !== bug) };
  });
}
