import { entryOfOldBug } from '../findings/baseline.js';
import { entryCovering, hasKnownKin } from '../findings/coverage.js';
import { presented } from '../findings/presentation.js';
import { addTally, type Finding, hasTellingCause, type Summary } from '../findings/summary.js';
import { timeLimit } from '../support/time-limit.js';
import { type ProbeQueue, ProbeRecorder } from './probing.js';
import { Dispenser, withRange } from './ranges.js';
import type { Plan, Task, TaskResult, Worker } from './worker.js';

/** Long enough to make handing out a task cheap, and short enough to stop, save and share findings promptly. */
const TASK_MILLISECONDS = 400;
/** Many findings take a while to sort and save after each task, so a task then lasts this many times as long. */
const AFTER_BOOKKEEPING = { times: 30, most: 3000 };
const FIRST_TASK = 32;
const LARGEST_TASK = 1 << 17;
/** Probes for each new case. Under a time limit they share triage's part of the target. */
const PROBES_PER_CASE = { rationed: 0.4, free: 1 };
const MOST_PROBES_AT_ONCE = 8192;

/** How many of the run's `--cases` fall to its shard. */
export function positionsOf({ limits, shard = { index: 1, count: 1 } }: Summary): number {
  const cases = limits?.cases ?? Number.MAX_SAFE_INTEGER;
  return Math.max(0, Math.ceil((cases - shard.index + 1) / shard.count));
}

/** Adds up what the workers report. */
class Ledger {
  private readonly recorder: ProbeRecorder;
  private readonly backlogs = new Map<string, NonNullable<TaskResult['backlog']>>();
  private readonly unexaminedBefore: number;
  /** Every confirmed finding, also those that the summary shows as part of another. */
  private confirmed: Finding[];

  constructor(
    private readonly summary: Summary,
    plan: Plan,
  ) {
    this.recorder = new ProbeRecorder(plan, summary.probes?.[0]);
    this.confirmed = summary.findings;
    this.unexaminedBefore = summary.unexamined ?? 0;
  }

  get settled(): Task['settled'] {
    const isSettled = ({ minimized, change = 'unchanged' }: Finding): boolean => minimized && change === 'unchanged';
    return this.confirmed.filter(isSettled).map(({ id, cause }) => ({ id, cause }));
  }

  get hasBacklog(): boolean {
    const isUnfinished = ({ minimized, unstable, agreedBefore }: Finding): boolean =>
      !minimized && !unstable && !agreedBefore;
    return this.summary.unexamined !== undefined || this.summary.findings.some(isUnfinished);
  }

  add(result: TaskResult): void {
    const { summary } = this;
    summary.findings = this.confirmed;
    addTally(summary, result.tally);
    this.confirmed = summary.findings;
    if (result.backlog) this.backlogs.set(result.backlog.worker, result.backlog);
    const backlogs = [...this.backlogs.values()];
    summary.findings = presented({ findings: [...this.confirmed, ...backlogs.flatMap(({ findings }) => findings)] });
    summary.unexamined = backlogs.reduce((sum, { unexamined }) => sum + unexamined, this.unexaminedBefore) || undefined;
    this.recorder.add(result);
    // A file's cases could not be made again without it.
    if (!summary.selection?.from) summary.probes = [this.recorder.recorded];
    if (summary.probed) summary.probed.run += result.probesRun ?? 0;
  }
}

/** Gives an entry to each finding that would be new, if the baseline's probes show that the target had it then. */
async function enterOldBugs(summary: Summary, worker: Worker, { sets }: ProbeQueue): Promise<void> {
  const { entries = [] } = summary;
  const doubted = summary.findings.filter((finding) => hasTellingCause(finding) && !entryCovering(finding, entries));
  if (doubted.length === 0 || !sets.some(({ wrong }) => wrong)) return;
  const findings = doubted.map((finding) => {
    const { id, cause, mnemonics } = finding;
    return { id, cause, mnemonics, hasKin: hasKnownKin(finding, entries) };
  });
  const inquiry = { sets, findings };
  const task = { start: 0, end: 0, settled: [], entries: [], isRationed: false, inquiry };
  const { oldBugs = [] } = await worker.run(task);
  const old = doubted.filter(({ id }) => oldBugs.includes(id));
  summary.entries = [...entries, ...old.map((finding) => entryOfOldBug(finding, entries))];
}

export interface Campaign {
  readonly plan: Plan;
  readonly workers: readonly Worker[];
  readonly probes?: ProbeQueue;
  /** The summary is whole and true each time that this is called. */
  readonly onProgress: () => void;
}

/** Hands the cases that `summary` has not yet done to the workers, until they are all run or `timeLimit` is reached. */
export async function fuzz(summary: Summary, { plan, workers, probes, onProgress }: Campaign): Promise<void> {
  const dispenser = new Dispenser(summary.done ?? [], positionsOf(summary));
  const ledger = new Ledger(summary, plan);
  const isRationed = typeof summary.limits?.seconds === 'number';
  const entries = (summary.entries ?? [])
    .filter(({ status }) => status !== 'fixed')
    .map(({ id, title, status, causes }) => ({ id, title, status, causes }));
  const failures: unknown[] = [];
  if (probes?.total) summary.probed = { run: 0, of: probes.total };

  async function runRanges(worker: Worker): Promise<void> {
    for (let size = FIRST_TASK; !timeLimit.reached; ) {
      const range = dispenser.take(
        Math.min(size, Math.max(FIRST_TASK, Math.ceil(dispenser.remaining / workers.length))),
      );
      if (!range) return;
      const [start, end] = range;
      const share = Math.floor((end - start) * PROBES_PER_CASE[isRationed ? 'rationed' : 'free']);
      const task = {
        start,
        end,
        settled: ledger.settled,
        entries,
        isRationed,
        probes: probes?.take(Math.min(share, MOST_PROBES_AT_ONCE)),
      };
      const result = await worker.run(task);
      const { cases } = result.tally;
      const ended = performance.now();
      ledger.add(result);
      summary.done = withRange(summary.done ?? [], [start, start + cases]);
      dispenser.giveBack([start + cases, end]);
      onProgress();
      const worthwhile = Math.min((performance.now() - ended) * AFTER_BOOKKEEPING.times, AFTER_BOOKKEEPING.most);
      const milliseconds = Math.max(worker.taskMilliseconds ?? TASK_MILLISECONDS, worthwhile);
      const fitting = (cases * milliseconds) / Math.max(result.milliseconds, 1);
      size = Math.max(1, Math.ceil(Math.min(fitting, size * 8, LARGEST_TASK)));
    }
  }

  /** If the cases end before the time does, triage may have the rest of it. */
  async function keepBusy(worker: Worker): Promise<void> {
    await runRanges(worker);
    if (!isRationed || !ledger.hasBacklog || failures.length > 0) return;
    const task = { start: 0, end: 0, settled: ledger.settled, entries, isRationed: timeLimit.reached };
    ledger.add(await worker.run(task));
    onProgress();
  }

  await Promise.all(
    workers.map((worker) =>
      keepBusy(worker).catch((error) => {
        failures.push(error);
        timeLimit.at[0] = Math.min(timeLimit.at[0], Date.now());
      }),
    ),
  );
  if (failures.length > 0) throw failures[0];
  if (probes) await enterOldBugs(summary, workers[0], probes);
}
