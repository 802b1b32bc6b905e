// What goes through the queue. It names cases, never programs: a worker's executors come from its own command line.

import type { Redis } from 'ioredis';
import * as v from 'valibot';
import type { Sample } from '../../binaries/sample.js';
import type { Imitation } from '../../case/unmodelled.js';
import { baselineEntry, count, imitation, mode, programShare, sample, shard } from '../../findings/schemas.js';
import type { CheckedEntry, Summary } from '../../findings/summary.js';
import { LONGEST_SEQUENCE } from '../../generators/case-generator.js';
import type { ModeName } from '../../machine/modes.js';
import { ExecutorError } from '../../oracle/engine.js';
import { InputError } from '../../support/errors.js';
import type { FailureReply } from '../threads.js';
import type { Plan, Task, TaskResult } from '../worker.js';

export interface Asked extends Imitation {
  readonly mode: ModeName;
  readonly only: readonly string[];
  readonly skip: readonly string[];
  readonly length: number;
  readonly programs?: number;
  readonly from?: Sample;
}

/** `describe` asks for an empty summary, which names a worker's executors and what they can run. */
export type Job =
  | { readonly kind: 'describe'; readonly asked: Asked }
  | {
      readonly kind: 'recheck';
      readonly entries: readonly CheckedEntry[];
      readonly imitation: Imitation;
    }
  | { readonly kind: 'range'; readonly run: string; readonly plan: Plan; readonly task: Task };

export type JobReply =
  FailureReply | { readonly summary: Summary } | { readonly entries: CheckedEntry[] } | { readonly result: TaskResult };

/** Set once a run's time is over. */
export const timeIsUpKey = (run: string): string => `x86diff:over:${run}`;

export interface FleetAddress {
  readonly redis: string;
  readonly queue: string;
}

/** A worker that has been silent this long is taken for dead, and its range goes to another. */
export const LOCK_MILLISECONDS = 5000;

const asked = v.object({
  ...imitation,
  mode,
  only: v.array(v.string()),
  skip: v.array(v.string()),
  length: v.pipe(count, v.maxValue(LONGEST_SEQUENCE)),
  programs: programShare,
  from: sample,
});
const JOB = v.variant('kind', [
  v.object({ kind: v.literal('describe'), asked }),
  v.object({
    kind: v.literal('recheck'),
    entries: v.array(baselineEntry),
    imitation: v.object(imitation),
  }),
  v.object({
    kind: v.literal('range'),
    run: v.string(),
    plan: v.object({ seed: count, selection: asked, shard, imitation: v.optional(v.strictObject(imitation)) }),
    task: v.object({ start: count, end: count }),
  }),
]);

export function checkJob(job: Job): void {
  if (!v.is(JOB, job)) throw new InputError('a job in the queue is malformed');
}

function reportOutages(connection: Redis, host: string, say: (message: string) => void): void {
  let isLost = false;
  connection.on('reconnecting', () => {
    if (!isLost) say(`lost Redis at ${host}; trying again until it is back`);
    isLost = true;
  });
  connection.on('ready', () => {
    if (isLost) say(`Redis at ${host} is back`);
    isLost = false;
  });
}

/** Loads the optional packages, and connects. */
export async function connect(
  url: string,
  say: (message: string) => void,
): Promise<{ bullmq: typeof import('bullmq'); connection: Redis }> {
  if (!/^rediss?:\/\//.test(url) || !URL.canParse(url))
    throw new InputError('--redis takes a URL such as redis://127.0.0.1:6379');
  const [bullmq, ioredis] = await Promise.all([import('bullmq'), import('ioredis')]).catch(() => {
    throw new ExecutorError('a fleet needs the optional packages bullmq and ioredis; install them with npm');
  });
  let connected = false;
  let cause = 'no answer';
  const connection = new ioredis.Redis(url, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: (attempt) => (connected ? Math.min(attempt * 200, 2000) : null),
  });
  connection.on('error', (error: Error) => {
    cause = error.message;
  });
  try {
    await connection.connect();
    await connection.ping();
  } catch {
    connection.disconnect();
    // The URL may hold a password.
    throw new ExecutorError(`cannot use Redis at ${new URL(url).host}: ${cause}`);
  }
  connected = true;
  reportOutages(connection, new URL(url).host, say);
  return { bullmq, connection };
}
