// Who is in a fleet. Each kind of worker has a queue of its own, so that one which differs never sees a run's ranges.
import { createHash, randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Redis } from 'ioredis';
import type { Traits } from '../../oracle/engine.js';
import { fingerprintOf } from '../../oracle/executors/identity.js';
import { packageVersion } from '../../support/package.js';

const HEARTBEAT_MS = 1000;
const FORGOTTEN_AFTER_MS = 10_000;

export interface Member {
  readonly host: string;
  readonly x86diff: string;
  readonly target: string;
  readonly reference: string;
  /** The same for workers whose results can be added up. */
  readonly kind: string;
  readonly joined: number;
}

const membersKey = (queue: string): string => `x86diff:${queue}:workers`;
const chosenKey = (queue: string): string => `x86diff:${queue}:run`;

export const queueOf = (queue: string, { kind }: Member): string => `${queue}.${kind}`;

export function memberFor(target: Traits, reference: Traits): Member {
  const x86diff = packageVersion();
  const sides = [target, reference].map(({ name, version }) => [fingerprintOf(name), version]);
  const kind = createHash('sha256')
    .update(JSON.stringify([x86diff, sides]))
    .digest('hex')
    .slice(0, 12);
  return { host: hostname(), x86diff, target: target.name, reference: reference.name, kind, joined: Date.now() };
}

export function whyTurnedAway(member: Member, chosen: Pick<Member, 'x86diff'> & Partial<Member>): string {
  if (member.x86diff !== chosen.x86diff) return `it has x86diff ${member.x86diff}, and the run has ${chosen.x86diff}`;
  const [own, wanted] = [member, chosen].map(({ target, reference }) => `${target} against ${reference}`);
  return own === wanted ? `it has another build of ${own}` : `it runs ${own}, and the run is ${wanted}`;
}

/** Calls `beat` now and every second, while Redis is there. Returns the function that stops it. */
export function everySecond(connection: Redis, beat: () => Promise<unknown>): () => void {
  const guarded = (): unknown => connection.status === 'ready' && beat().catch(() => {});
  const timer = setInterval(guarded, HEARTBEAT_MS);
  guarded();
  return () => clearInterval(timer);
}

/** By Redis's clock, since the machines' own may disagree. */
const timeAt = async (connection: Redis): Promise<number> => Number((await connection.time())[0]) * 1000;

/** Keeps a worker on the roster, and says once for each run that does not want it. */
export function enrol(connection: Redis, queue: string, member: Member, say: (message: string) => void): () => void {
  const entry = JSON.stringify({ ...member, id: randomUUID() });
  let refusedBy: string | undefined;
  const stop = everySecond(connection, async () => {
    await connection.zadd(membersKey(queue), await timeAt(connection), entry);
    const chosen: Member | null = JSON.parse((await connection.get(chosenKey(queue))) ?? 'null');
    const refusing = chosen && chosen.kind !== member.kind ? chosen : undefined;
    if (refusing && refusing.kind !== refusedBy) say(`this worker is turned away: ${whyTurnedAway(member, refusing)}`);
    refusedBy = refusing?.kind;
  });
  return () => {
    stop();
    if (connection.status === 'ready') connection.zrem(membersKey(queue), entry).catch(() => {});
  };
}

/** The workers that are alive, oldest first. */
export async function membersOf(connection: Redis, queue: string): Promise<Member[]> {
  await connection.zremrangebyscore(membersKey(queue), 0, (await timeAt(connection)) - FORGOTTEN_AFTER_MS);
  const entries = await connection.zrangebyscore(membersKey(queue), '-inf', '+inf');
  return entries.map((entry): Member => JSON.parse(entry)).sort((a, b) => a.joined - b.joined);
}

export async function announceChoice(connection: Redis, queue: string, chosen: Member): Promise<void> {
  await connection.set(chosenKey(queue), JSON.stringify(chosen), 'PX', HEARTBEAT_MS * 3);
}
