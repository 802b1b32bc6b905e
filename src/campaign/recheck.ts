// Replays the stored case of each entry in a baseline.

import { resultOf } from '../case/canonical.js';
import { CaseBatch } from '../case/case-batch.js';
import type { Outcome } from '../case/outcome.js';
import { type ParsedCase, parseCase, parseResult } from '../case/parse.js';
import { ResultBatch } from '../case/result-batch.js';
import type { Result } from '../case/types.js';
import { type Profile, profileOf } from '../emulator/profile.js';
import { lastWordsOf } from '../findings/coverage.js';
import type { CheckedEntry } from '../findings/summary.js';
import { FORMS } from '../isa/table/index.js';
import type { Mode } from '../machine/modes.js';
import { instructionKey } from '../oracle/absence.js';
import { type Differed, Judge, type Verdict } from '../oracle/compare/judge.js';
import { skipped } from '../oracle/compare/verdict.js';
import { ExecutorError, RECORDING } from '../oracle/engine.js';
import { Budget } from '../triage/budget.js';
import { type Cause, covers, idOf, isAbsence, pooled, traitsNeededBy, UNSTABLE } from '../triage/cause.js';
import { Diagnoser } from '../triage/diagnoser.js';
import { atFirstSight } from '../triage/diagnosis.js';
import { type ExecutorPair, ignoreOutOfTime, OutOfTime } from '../triage/executor-pair.js';
import { isUnchanged, Observer, observationOf, sightingLike, sightingsIn } from '../triage/observer.js';
import { isSameAnswer } from '../triage/same-answer.js';
import { Subject } from '../triage/subject.js';

const profileFor = ({ reference, target }: ExecutorPair, { cpu }: ParsedCase): Profile =>
  profileOf(cpu ?? reference.traits.cpu ?? target.traits.cpu);

/** Beside the stored result, and not the reference's of today. */
function verdictFor(pair: ExecutorPair, parsed: ParsedCase, outcome: Outcome, imitation = pair.imitation): Verdict {
  const recording = { ...RECORDING, blindSpots: pair.reference.traits.blindSpots };
  const judge = new Judge(pair.target.traits, recording, profileFor(pair, parsed), imitation);
  return judge.judgeOutcomes(CaseBatch.of([parsed.setup]), 0, parsed.expect as Outcome, outcome);
}

/** `before` is the verdict on the wrong answer that the entry holds, if it has one. */
async function verdictOn(pair: ExecutorPair, parsed: ParsedCase, before?: Verdict): Promise<Verdict> {
  const actual = new ResultBatch();
  pair.useProfile(profileFor(pair, parsed));
  await pair.target.run(CaseBatch.of([parsed.setup]), actual);
  if (actual.count === 0) throw new OutOfTime();
  const verdict = verdictFor(pair, parsed, actual.outcomeOf(0));
  if (verdict.kind !== 'agreed' || before?.kind === 'differed') return verdict;
  // This run ignores the bug, so it counts as fixed only if nothing at all differs.
  const unexcused = verdictFor(pair, parsed, actual.outcomeOf(0), { ...pair.imitation, ignore: [] });
  return unexcused.kind === 'agreed' ? verdict : skipped('ignored');
}

/** What today's triage makes of a stored case. */
async function causesOf(diagnoser: Diagnoser, { setup }: ParsedCase, verdict: Differed): Promise<Cause[]> {
  const subject = new Subject(setup);
  const now = await diagnoser.observer.observeAlone(subject);
  const causes = new Map<string, Cause>();
  for (const stored of sightingsIn(observationOf(subject, verdict))) {
    const sighting = sightingLike(stored, now);
    const { cause } = sighting ? await diagnoser.diagnose(sighting) : atFirstSight(stored);
    causes.set(idOf(cause), cause);
  }
  return [...causes.values()];
}

/** One stored case cannot speak for a list of instructions, so each is tried. */
async function recheckAbsence({ absence }: Diagnoser, entry: CheckedEntry): Promise<CheckedEntry> {
  const [cause] = entry.causes;
  const { parts: listed = [] } = cause;
  const forms = listed.map((part) => FORMS.find((form) => instructionKey(form) === `${cause.scope} ${part}`));
  const refusals = await Promise.all(forms.map((form) => form && absence.ofInstruction(form)));
  const parts = listed.filter((_, index) => refusals[index]);
  if (parts.length === 0) return { ...entry, status: 'fixed' };
  return { ...entry, status: parts.length < listed.length ? 'changed' : 'failing', causes: [{ ...cause, parts }] };
}

/** Another version may have named a need that this one does not see in the case. */
function isOutdated(cause: Cause, { setup }: ParsedCase): boolean {
  const subject = new Subject(setup);
  return subject.pieces.length === 1 && traitsNeededBy(cause).some((need) => !need.has(subject));
}

/** A crash stays known when its message changes. */
function reworded(entry: CheckedEntry, actual: Result): CheckedEntry {
  const words = lastWordsOf(actual);
  const causes = entry.causes.map((cause) =>
    words && cause.symptom === 'crash' ? pooled(cause, { ways: [words] }) : cause,
  );
  return { ...entry, causes };
}

async function recheckEntry(diagnoser: Diagnoser, entry: CheckedEntry): Promise<CheckedEntry> {
  if (entry.causes.length === 1 && isAbsence(entry.causes[0])) return recheckAbsence(diagnoser, entry);
  const { pair } = diagnoser.observer;
  const parsed = parseCase(entry.case);
  const stored = entry.actual && parseResult(parsed.setup, entry.actual);
  const before = stored && verdictFor(pair, parsed, stored);
  const hasNothingNew = (verdict: Differed): boolean => stored !== undefined && isSameAnswer(verdict, stored);
  const isAsBefore = (verdict: Verdict): boolean =>
    verdict.kind === 'differed' &&
    (before?.kind === 'differed' ? isUnchanged(verdict, before) : hasNothingNew(verdict));
  let verdict = await verdictOn(pair, parsed, before);
  // An entry before it may have spoilt the target.
  if (!isAsBefore(verdict)) verdict = await pair.restart().then(() => verdictOn(pair, parsed, before));
  if (verdict.kind === 'skipped') return entry;
  if (verdict.kind === 'agreed') return { ...entry, status: 'fixed' };
  const status = !before || isAsBefore(verdict) ? 'failing' : 'changed';
  const actual = resultOf(parsed.setup, verdict.actual);
  const checked = { ...reworded(entry, actual), status, actual } as const;
  const isCurrent = entry.causes.length > 0 && entry.causes.every(({ level }) => level);
  if (isCurrent && isAsBefore(verdict) && !isOutdated(entry.causes[0], parsed)) return checked;
  const causes = await causesOf(diagnoser, parsed, verdict);
  if (!isCurrent) return { ...checked, causes };
  if (isAsBefore(verdict)) return { ...checked, causes: [...causes, ...entry.causes.slice(1)] };
  // A case that now goes wrong for another reason does not make that reason known.
  const isStillThere = (known: Cause): boolean => causes.some((cause) => covers(known, cause) || covers(cause, known));
  // What is left may be only another bug, which the case has always had too.
  if (hasNothingNew(verdict) && !entry.causes.some(isStillThere)) return { ...entry, status: 'fixed' };
  return { ...checked, causes: entry.causes.filter(isStillThere) };
}

/** An unstable finding's case agrees by its nature, so replaying it would say nothing. */
const isUnstable = ({ causes }: CheckedEntry): boolean => causes.some(({ symptom }) => symptom === UNSTABLE.symptom);

/** Gives each entry its status, and the causes that it stands for today. `open` is called once for each mode. */
export async function recheck(
  entries: readonly CheckedEntry[],
  open: (mode: Mode) => Promise<ExecutorPair>,
): Promise<CheckedEntry[]> {
  const checked = entries.map((entry) => (isUnstable(entry) ? { ...entry, causes: [UNSTABLE] } : entry));
  const modes = entries.map((entry) =>
    entry.case?.expect && !isUnstable(entry) ? parseCase(entry.case).setup.mode : undefined,
  );
  for (const mode of new Set(modes.filter((one) => one !== undefined))) {
    const pair = await open(mode).catch((error) => {
      if (!(error instanceof ExecutorError)) throw error;
    });
    if (!pair) continue;
    try {
      const diagnoser = new Diagnoser(new Observer(pair, new Budget()), mode);
      for (const [index, entry] of entries.entries()) {
        if (modes[index] === mode)
          checked[index] = (await recheckEntry(diagnoser, entry).catch(ignoreOutOfTime)) ?? entry;
      }
    } finally {
      await pair.close();
    }
  }
  return checked;
}
