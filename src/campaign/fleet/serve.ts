import { imitationIn } from '../../case/unmodelled.js';
import type { Summary } from '../../findings/summary.js';
import { MODES, modeNamed } from '../../machine/modes.js';
import { openPair, type Sides } from '../open-pair.js';
import { openingOf } from '../opening.js';
import { recheck } from '../recheck.js';
import { failureReply, ThreadWorker } from '../threads.js';
import {
  type Asked,
  checkJob,
  connect,
  type FleetAddress,
  type Job,
  type JobReply,
  LOCK_MILLISECONDS,
  timeIsUpKey,
} from './protocol.js';
import { enrol, type Member, memberFor, queueOf } from './roster.js';

const WATCH_MS = 250;

/** A thread that keeps its executors from one range to the next, for as long as the plan is the same. */
class Slot {
  private plan = '';
  private worker: ThreadWorker | undefined;
  private readonly limit = new Float64Array(new SharedArrayBuffer(8));

  constructor(private readonly sides: Sides) {}

  /** `isTimeUp` asks whether the coordinator wants the range back. */
  async run(job: Job & { kind: 'range' }, isTimeUp: () => Promise<unknown>): Promise<JobReply> {
    const plan = JSON.stringify([job.run, job.plan]);
    if (this.plan !== plan) await this.close();
    this.plan = plan;
    this.worker ??= new ThreadWorker().assign(this.sides, job.plan, this.limit);
    this.limit[0] = Number.POSITIVE_INFINITY;
    const watch = setInterval(
      () =>
        isTimeUp().then(
          (isUp) => isUp && this.hurry(),
          () => {},
        ),
      WATCH_MS,
    );
    try {
      return { result: await this.worker.run(job.task) };
    } finally {
      clearInterval(watch);
    }
  }

  /** The part of its range that is done is counted, and the rest is handed out again. */
  hurry(): void {
    this.limit[0] = Math.min(this.limit[0], Date.now());
  }

  async close(): Promise<void> {
    await this.worker?.close();
    this.worker = undefined;
  }
}

async function describe(sides: Sides, asked: Asked): Promise<Summary> {
  const mode = modeNamed(asked.mode);
  const pair = await openPair({ ...sides, ...imitationIn(asked) }, mode);
  const opening = await openingOf(pair, { ...asked, mode }, Number.POSITIVE_INFINITY).finally(() => pair.close());
  return opening.blank;
}

/** A worker that can run nothing would take ranges, and end the whole fleet's run with its error. */
async function memberInAnyMode(sides: Sides): Promise<Member> {
  let firstError: unknown;
  for (const mode of MODES) {
    try {
      const pair = await openPair(sides, mode);
      await pair.close();
      return memberFor(pair.target.traits, pair.reference.traits);
    } catch (error) {
      firstError ??= error;
    }
  }
  throw firstError;
}

/** Works on the queue's jobs, `jobs` at a time, and returns the function that stops it. */
export async function serve(
  address: FleetAddress,
  sides: Sides,
  jobs: number,
  say: (message: string) => void,
): Promise<() => Promise<void>> {
  const member = await memberInAnyMode(sides);
  const { bullmq, connection } = await connect(address.redis, say);
  const slots = Array.from({ length: jobs }, () => new Slot(sides));
  const idle = [...slots];

  async function work(job: Job): Promise<JobReply> {
    const slot = idle.pop() as Slot;
    try {
      checkJob(job);
      if (job.kind === 'describe') return { summary: await describe(sides, job.asked) };
      if (job.kind === 'recheck')
        return {
          entries: await recheck(job.entries, (mode) => openPair({ ...sides, ...imitationIn(job.imitation) }, mode)),
        };
      return await slot.run(job, async () => connection.status === 'ready' && connection.exists(timeIsUpKey(job.run)));
    } catch (error) {
      say((error as Error).message);
      await slot.close();
      return failureReply(error);
    } finally {
      idle.push(slot);
    }
  }

  const worker = new bullmq.Worker<Job, JobReply>(queueOf(address.queue, member), ({ data }) => work(data), {
    connection,
    concurrency: jobs,
    lockDuration: LOCK_MILLISECONDS,
    stalledInterval: LOCK_MILLISECONDS / 2,
    maxStalledCount: 100,
  });
  // The connection has said that it is lost, and every retry would say so again.
  worker.on('error', (error) => connection.status === 'ready' && say(error.message));
  await worker.waitUntilReady();
  const leave = enrol(connection, address.queue, member, say);
  return async () => {
    leave();
    const closed = worker.close();
    for (const slot of slots) slot.hurry();
    // Closing hands the last results to Redis, and so never ends without it.
    if (connection.status === 'ready')
      await Promise.race([closed, new Promise((resolve) => connection.once('close', resolve))]);
    await Promise.all(slots.map((slot) => slot.close()));
    connection.disconnect();
  };
}
