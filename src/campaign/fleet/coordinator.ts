import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Queue, QueueEvents } from 'bullmq';
import type { Redis } from 'ioredis';
import type { Imitation } from '../../case/unmodelled.js';
import { type CheckedEntry, emptyTally, type Summary } from '../../findings/summary.js';
import { ExecutorError } from '../../oracle/engine.js';
import { timeLimit } from '../../support/time-limit.js';
import { revive } from '../threads.js';
import type { Plan, Task, TaskResult, Worker } from '../worker.js';
import { type Asked, connect, type FleetAddress, type Job, type JobReply, timeIsUpKey } from './protocol.js';
import { Recruiter, type WantedSides } from './recruiter.js';
import { queueOf } from './roster.js';

const POLL_MS = 200;
/** Past the time limit, a range that a worker still holds gets this long to come back. */
const STRAGGLER_MS = 60_000;
/** How long past the time limit to wait for a Redis that has gone. */
const OUTAGE_MS = 5000;
const CHECK_MS = 2000;

interface Posted {
  readonly job: Job;
  reply?: JobReply;
  /** Whether a worker has ever taken it, and whether one has it now. */
  wasBegun: boolean;
  isHeld: boolean;
  wake(): void;
}

/** Puts ranges of cases on a queue, and takes each one's result once, however many workers have had a go at it. */
export class Fleet {
  private readonly posted = new Map<string, Posted>();
  private readonly id = randomUUID();
  private readonly checking: NodeJS.Timeout;
  private readonly watching: NodeJS.Timeout;

  private constructor(
    private readonly connection: Redis,
    private readonly recruiter: Recruiter,
    private readonly queue: Queue,
    private readonly events: QueueEvents,
    private readonly say: (message: string) => void,
  ) {
    for (const source of [queue, events] as NodeJS.EventEmitter[]) source.on('error', () => {});
    events.on('active', ({ jobId }) => this.update(jobId, { wasBegun: true, isHeld: true }));
    events.on('completed', ({ jobId, returnvalue }) =>
      this.update(jobId, { reply: returnvalue as unknown as JobReply }),
    );
    events.on('failed', ({ jobId, failedReason }) => this.fail(jobId, `a worker failed: ${failedReason}`));
    this.checking = setInterval(() => this.checkPosted().catch(() => {}), CHECK_MS);
    // Workers stop when they are told to, so the machines' clocks need not agree.
    this.watching = setInterval(() => timeLimit.reached && this.tellTimeIsUp(), POLL_MS);
  }

  /** Waits for a worker that will do. Its executors are then the run's. */
  static async open(address: FleetAddress, wanted: WantedSides, say: (message: string) => void): Promise<Fleet> {
    const { bullmq, connection } = await connect(address.redis, say);
    const recruiter = new Recruiter(connection, address.queue, wanted, say);
    const chosen = await recruiter.firstWorker().catch((error) => {
      recruiter.close();
      connection.disconnect();
      throw error;
    });
    const name = queueOf(address.queue, chosen);
    const queue = new bullmq.Queue(name, { connection, streams: { events: { maxLen: 2000 } } });
    // From the start of the stream, so that no result can come before this is listening.
    const events = new bullmq.QueueEvents(name, { connection, lastEventId: '0-0' });
    const fleet = new Fleet(connection, recruiter, queue, events, say);
    await events.waitUntilReady();
    return fleet;
  }

  private update(jobId: string, news: Partial<Posted>): void {
    const posted = this.posted.get(jobId);
    if (!posted || posted.reply) return;
    Object.assign(posted, news);
    if (news.reply) posted.wake();
  }

  private fail(jobId: string, message: string): void {
    this.update(jobId, { reply: { error: { name: 'ExecutorError', message } } });
  }

  private post(jobId: string, job: Job): void {
    this.queue
      .add(job.kind, job, { jobId, removeOnComplete: true, removeOnFail: true })
      .catch((error) => this.fail(jobId, `Redis refused a job: ${error.message}`));
  }

  /** Redis may have lost a job, as when it restarts empty; and a worker may have died with one. */
  private async checkPosted(): Promise<void> {
    if (this.connection.status !== 'ready') return;
    const asked = [...this.posted];
    const has = (key: string): Promise<number> => this.connection.exists(this.queue.toKey(key));
    const found = await Promise.all(asked.map(([jobId]) => Promise.all([has(jobId), has(`${jobId}:lock`)])));
    // A job that has just been done is gone too, but its result is on the way.
    await sleep(CHECK_MS / 4, undefined, { ref: false });
    const lost = asked.filter(([jobId], index) => found[index][0] === 0 && this.posted.has(jobId));
    for (const [index, [jobId, { isHeld }]] of asked.entries()) {
      if (isHeld && found[index][1] === 0) this.update(jobId, { isHeld: false });
      if (found[index][1] === 1) this.update(jobId, { wasBegun: true, isHeld: true });
    }
    if (lost.length > 0) this.say('Redis has lost some ranges; handing them out again');
    for (const [jobId, { job }] of lost) this.post(jobId, job);
  }

  private tellTimeIsUp(): void {
    if (this.connection.status === 'ready') this.connection.set(timeIsUpKey(this.id), 1, 'EX', 3600).catch(() => {});
  }

  private isWorthWaiting({ isHeld, job }: Posted): boolean {
    // An inquiry is posted only after the last case.
    const isAwaited = isHeld || (job.kind === 'range' && job.task.inquiry !== undefined);
    const allowance = this.connection.status === 'ready' ? STRAGGLER_MS : OUTAGE_MS;
    return Date.now() < timeLimit.at[0] + (isAwaited ? allowance : 0);
  }

  /** It has no reply if time ran out first. */
  private async ask(job: Job): Promise<Posted> {
    const jobId = randomUUID();
    const posted: Posted = { job, wasBegun: false, isHeld: false, wake: () => {} };
    this.posted.set(jobId, posted);
    this.post(jobId, job);
    while (!posted.reply && this.isWorthWaiting(posted)) {
      await new Promise<void>((resolve) => {
        posted.wake = resolve;
        setTimeout(resolve, POLL_MS);
      });
    }
    this.posted.delete(jobId);
    if (!posted.reply) await Promise.race([this.queue.remove(jobId).catch(() => {}), sleep(POLL_MS)]);
    if (posted.reply && 'error' in posted.reply) throw revive(posted.reply.error);
    return posted;
  }

  async describe(asked: Asked): Promise<Summary> {
    const { reply } = await this.ask({ kind: 'describe', asked });
    if (!reply || !('summary' in reply)) throw new ExecutorError('no worker answered');
    return reply.summary;
  }

  async recheck(entries: readonly CheckedEntry[], imitation: Imitation): Promise<CheckedEntry[]> {
    const { reply } = await this.ask({ kind: 'recheck', entries, imitation });
    return reply && 'entries' in reply ? reply.entries : [...entries];
  }

  /** A place for one range at a time, which any worker may take. */
  worker(plan: Plan): Worker {
    const run = async (task: Task): Promise<TaskResult> => {
      if (task.start === task.end && timeLimit.reached && !task.inquiry)
        return { tally: emptyTally(), milliseconds: 0 };
      const { reply, wasBegun } = await this.ask({ kind: 'range', run: this.id, plan, task });
      if (reply && 'result' in reply) return reply.result;
      const missing = `a worker took cases ${task.start} to ${task.end - 1} and never reported them; --resume runs them`;
      return {
        tally: { ...emptyTally(), ...(wasBegun && task.end > task.start && { unchecked: [missing] }) },
        milliseconds: 0,
      };
    };
    return { taskMilliseconds: 1000, run, close: async () => {} };
  }

  async close(): Promise<void> {
    clearInterval(this.checking);
    clearInterval(this.watching);
    this.tellTimeIsUp();
    this.recruiter.close();
    await Promise.race([
      Promise.all([this.events.close(), this.queue.close()]),
      sleep(2000, undefined, { ref: false }),
    ]);
    this.connection.disconnect();
  }
}
