import type { Imitation } from '../case/unmodelled.js';
import type { Excuse } from '../findings/partly-right.js';
import type { ProbeSet } from '../findings/probes.js';
import type { CheckedEntry, Finding, Selection, Tally } from '../findings/summary.js';
import type { WrongAnswer } from '../findings/wrong-answers.js';
import type { SettledCause } from '../triage/triage.js';

/** What fixes every case of a run. Position P of shard I of N is case number P * N + I - 1. */
export interface Plan {
  readonly seed: number;
  readonly selection: Selection;
  /** How the cases are judged. */
  readonly imitation?: Imitation;
  readonly shard: { readonly index: number; readonly count: number };
}

export const caseNumberOf = ({ shard }: Pick<Plan, 'shard'>, position: number): number =>
  position * shard.count + shard.index - 1;

/** A case that was right, but for what its excuse names. */
export type Probe = readonly [position: number, excuse: Excuse];

/** Some of a baseline's probes, by their positions in its own run. */
export interface ProbeTask {
  readonly set: Omit<ProbeSet, 'agreed' | 'partly' | 'checksum' | 'wrong'>;
  readonly probes: readonly Probe[];
}

/** Asks which of some findings the target had already when the baseline's probes were made. */
export interface Inquiry {
  readonly sets: readonly ProbeSet[];
  /** `hasKin` if other instructions are known to have its bug, so that it needs no precedent of its own. */
  readonly findings: readonly (Pick<Finding, 'id' | 'cause' | 'mnemonics'> & { readonly hasKin?: boolean })[];
}

export interface Task {
  readonly start: number;
  readonly end: number;
  readonly settled: readonly SettledCause[];
  /** The baseline's entries that are not fixed, without their cases. */
  readonly entries: readonly CheckedEntry[];
  readonly probes?: ProbeTask;
  /** A task with this has no cases. */
  readonly inquiry?: Inquiry;
  /** Whether triage must leave most of the target's time to new cases. */
  readonly isRationed: boolean;
}

/** The tally covers the first `tally.cases` positions of the task: all of them, unless time ran out. */
export interface TaskResult {
  readonly tally: Tally;
  /** Spent on new cases alone. */
  readonly milliseconds: number;
  /** The cases that may serve as probes: those that agreed, those that did so in part, and the sum of their checksums. */
  readonly agreed?: {
    readonly positions: readonly number[];
    readonly partly: readonly Probe[];
    readonly checksum: number;
  };
  readonly wrongAnswers?: readonly WrongAnswer[];
  readonly probesRun?: number;
  /** The ids that an inquiry has found to be old. */
  readonly oldBugs?: readonly string[];
  /** What a worker has not finished with. It replaces what the same worker has reported before. */
  readonly backlog?: { readonly worker: string; readonly findings: readonly Finding[]; readonly unexamined: number };
}

/** Anything that can work through ranges of a plan: this thread, another, or a machine of a fleet. */
export interface Worker {
  /** How long a task should take, where the usual is too short. */
  readonly taskMilliseconds?: number;
  run(task: Task): Promise<TaskResult>;
  close(): Promise<void>;
}
