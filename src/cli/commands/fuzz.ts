import { fuzz, positionsOf } from '../../campaign/fuzz.js';
import { ProbeQueue } from '../../campaign/probing.js';
import type { Plan } from '../../campaign/worker.js';
import { imitationIn } from '../../case/unmodelled.js';
import { originOf } from '../../findings/origin.js';
import { addUnchecked, type Selection, type Summary } from '../../findings/summary.js';
import { heading } from '../../report/outline.js';
import { Progress } from '../../report/progress.js';
import type { Options } from '../options.js';
import { say } from '../output.js';
import { secondsOf, seedOf, WHOLE_RUN, wantedBy } from '../planning.js';
import { Reporter } from '../reporter.js';
import { requireSameVersions, savedRun } from '../resume.js';
import { stopAfter, stopOnSignals } from '../stopping.js';
import { openWorkplace, type Workplace } from '../workplace.js';

const planIn = ({ seed, selection, shard = WHOLE_RUN, ...rest }: Summary): Plan => ({
  imitation: imitationIn(rest),
  seed: seed as number,
  selection: selection as Selection,
  shard,
});

/** Beside an earlier build, that build says what used to agree. */
function probesFor(summary: Summary, reporter: Reporter): ProbeQueue {
  const probes = new ProbeQueue(summary.previous ? [] : reporter.probes, planIn(summary));
  if (probes.isOutdated)
    say(
      "this version of x86diff cannot make the baseline's probes again, so only its causes count; --update-baseline renews them",
    );
  return probes;
}

/** Returns the error that ended the run, if one did. */
async function runAt(workplace: Workplace, summary: Summary, reporter: Reporter, probes: ProbeQueue): Promise<unknown> {
  const started = Date.now();
  const plan = planIn(summary);
  const workers = workplace.workers(plan, positionsOf(summary));
  const progress = new Progress(process.stderr, summary.cases);
  const secondsBefore = summary.seconds;
  const onProgress = (): void => {
    summary.seconds = Math.round(secondsBefore * 1000 + Date.now() - started) / 1000;
    progress.update(summary);
    reporter.checkpoint(summary);
  };
  const failure = await fuzz(summary, { plan, workers, probes, onProgress }).catch((error) => error);
  progress.clear();
  await Promise.all(workers.map((worker) => worker.close()));
  return failure;
}

export default async function fuzzCommand(given: Options): Promise<number> {
  const resumed = given.resume ? await savedRun(given) : undefined;
  const saved = resumed?.saved;
  const options = resumed?.options ?? given;
  wantedBy(options);
  const reporter = await Reporter.open(options);
  const stop = stopOnSignals();
  const limits = { cases: options.cases ?? null, seconds: secondsOf(options) };
  const secondsLeft = limits.seconds === null ? null : limits.seconds - (saved?.seconds ?? 0);
  // The time limit also ends the wait for a fleet's first worker.
  if (options.redis) stopAfter(secondsLeft);
  const workplace = await openWorkplace(options);
  try {
    if (saved) requireSameVersions(saved, workplace.blank);
    const summary: Summary = {
      ...workplace.blank,
      seed: seedOf(options),
      shard: options.shard,
      done: [],
      ...saved,
      limits,
      complete: false,
      unchecked: workplace.blank.unchecked,
    };
    reporter.requireOrigin(originOf(summary));
    summary.entries = await reporter.recheck((stored) => workplace.recheck(stored));
    const probes = probesFor(summary, reporter);
    say(`fuzzing ${heading(summary)}`);
    reporter.checkpoint(summary);
    stopAfter(secondsLeft);
    const failure = await runAt(workplace, summary, reporter, probes);
    summary.complete = !failure && !stop.signalled;
    if (failure)
      addUnchecked(summary, [`the run broke off: ${(failure as Error).message.split('\n')[0].slice(0, 300)}`]);
    // What was done before an executor broke, or the disk filled, is still reported.
    const status = failure && summary.cases === 0 ? 0 : await reporter.finish(summary);
    if (failure) throw failure;
    return status;
  } finally {
    await workplace.close();
  }
}
