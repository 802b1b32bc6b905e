import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Queue, QueueEvents } from 'bullmq';
import type { Redis } from 'ioredis';
import { emptyTally, type Summary } from '../../findings/summary.js';
import { ExecutorError } from '../../oracle/engine.js';
import { parseExecutorName } from '../../oracle/executors/index.js';
import { timeLimit } from '../../oracle/time-limit.js';
import { packageVersion } from '../../support/package.js';
import { revive } from '../threads.js';
import type { Plan, Task, TaskResult, Worker } from '../worker.js';
import { type Asked, connect, type FleetAddress, type Job, type JobReply } from './protocol.js';

const POLL_MS = 200;
/** Past the time limit, a range that a worker has begun gets this long to come back. */
const STRAGGLER_MS = 11_000;
/** When to say that no worker has come, and how long to wait before saying so again. */
const PATIENCE_MS = 5000;
const REMINDER_MS = 60_000;

/** Only the kinds are compared, since a command's path may differ from one machine to the next. */
function requireSameKind(side: string, one: string, other: string): void {
  if (parseExecutorName(one)[0] === parseExecutorName(other)[0]) return;
  throw new ExecutorError(`one worker's ${side} is ${one} and another's is ${other}; give each fleet its own --queue`);
}

/** Puts ranges of cases on a queue, and takes each one's result once, however many workers have had a go at it. */
export class Fleet {
  private readonly waiting = new Map<string, (reply: JobReply) => void>();
  private readonly begun = new Set<string>();
  private readonly version = packageVersion();
  private lastNews = Date.now();

  private constructor(
    private readonly connection: Redis,
    private readonly queue: Queue,
    private readonly events: QueueEvents,
    private readonly say: (message: string) => void,
  ) {
    for (const source of [queue, events] as NodeJS.EventEmitter[]) source.on('error', () => {});
    events.on('active', ({ jobId }) => this.waiting.has(jobId) && this.begun.add(jobId));
    events.on('completed', ({ jobId, returnvalue }) => this.waiting.get(jobId)?.(returnvalue as unknown as JobReply));
    events.on('failed', ({ jobId, failedReason }) =>
      this.waiting.get(jobId)?.({ error: { name: 'ExecutorError', message: `a worker failed: ${failedReason}` } }),
    );
  }

  static async open(address: FleetAddress, say: (message: string) => void): Promise<Fleet> {
    const { bullmq, connection } = await connect(address.redis, say);
    const queue = new bullmq.Queue(address.queue, { connection, streams: { events: { maxLen: 2000 } } });
    // From the start of the stream, so that no result can come before this is listening.
    const events = new bullmq.QueueEvents(address.queue, { connection, lastEventId: '0-0' });
    const fleet = new Fleet(connection, queue, events, say);
    await events.waitUntilReady();
    return fleet;
  }

  /** Undefined if time ran out first. */
  private async ask(job: Job): Promise<JobReply | undefined> {
    const jobId = randomUUID();
    const answered = new Promise<JobReply>((resolve) => this.waiting.set(jobId, resolve));
    const added = this.queue.add(job.kind, job, { jobId, removeOnComplete: true, removeOnFail: true });
    const refused = added.then(
      () => new Promise<never>(() => {}),
      (error): JobReply => ({ error: { name: 'ExecutorError', message: `Redis refused a job: ${error.message}` } }),
    );
    let reply: JobReply | undefined;
    while (!reply && Date.now() < timeLimit.at[0] + (this.begun.has(jobId) ? STRAGGLER_MS : 0)) {
      reply = await Promise.race([answered, refused, sleep(POLL_MS, undefined)]);
      if (reply) this.lastNews = Date.now();
      else this.mentionWaiting();
    }
    this.waiting.delete(jobId);
    this.begun.delete(jobId);
    if (!reply) await Promise.race([this.queue.remove(jobId).catch(() => {}), sleep(POLL_MS)]);
    if (reply && 'error' in reply) throw revive(reply.error);
    return reply;
  }

  private mentionWaiting(): void {
    if (this.connection.status !== 'ready') return;
    if (this.begun.size > 0 || Date.now() - this.lastNews < PATIENCE_MS) return;
    this.lastNews = Date.now() + REMINDER_MS;
    this.say('waiting for a worker; start one with "x86diff worker --redis URL"');
  }

  async describe(asked: Asked): Promise<Summary> {
    const reply = await this.ask({ version: this.version, kind: 'describe', asked });
    if (!reply || !('summary' in reply)) throw new ExecutorError('no worker answered');
    return reply.summary;
  }

  /** A place for one range at a time, which any worker may take. */
  worker(plan: Plan, described: Summary): Worker {
    const run = async (task: Task): Promise<TaskResult> => {
      const left = timeLimit.at[0] - Date.now();
      const reply = await this.ask({
        version: this.version,
        kind: 'range',
        plan,
        task,
        milliseconds: Number.isFinite(left) ? left : null,
      });
      if (!reply || !('result' in reply)) return { tally: emptyTally(), milliseconds: 0 };
      for (const side of ['target', 'reference'] as const) requireSameKind(side, described[side].name, reply[side]);
      return reply.result;
    };
    return { taskMilliseconds: 1000, run, close: async () => {} };
  }

  async close(): Promise<void> {
    await Promise.race([
      Promise.all([this.events.close(), this.queue.close()]),
      sleep(2000, undefined, { ref: false }),
    ]);
    this.connection.disconnect();
  }
}
