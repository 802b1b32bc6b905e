import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { ExecutorError } from '../../oracle/engine.js';
import { InputError } from '../../support/errors.js';
import { packageVersion } from '../../support/package.js';
import { timeLimit } from '../../support/time-limit.js';
import { announceChoice, everySecond, type Member, membersOf, whyTurnedAway } from './roster.js';

const SIDES = ['target', 'reference'] as const;
const POLL_MS = 100;
/** When to say that there is no worker, and how long to wait before saying so again. */
const PATIENCE_MS = 5000;
const REMINDER_MS = 60_000;

/** The executors that the coordinator's own command line names. They are compared, and never run. */
export type WantedSides = Partial<Pick<Member, (typeof SIDES)[number]>>;

/** The coordinator's watch on the roster: it picks the run's kind of worker, and says who is turned away. */
export class Recruiter {
  readonly close: () => void;
  private readonly x86diff = packageVersion();
  private readonly mentioned = new Set<string>();
  private chosen: Member | undefined;
  private failure: Error | undefined;
  private remindAt = Date.now() + PATIENCE_MS;

  constructor(
    private readonly connection: Redis,
    private readonly queue: string,
    private readonly wanted: WantedSides,
    private readonly say: (message: string) => void,
  ) {
    this.close = everySecond(connection, () => this.look());
  }

  async firstWorker(): Promise<Member> {
    while (!this.chosen && !this.failure && !timeLimit.reached) await sleep(POLL_MS);
    if (!this.chosen) throw this.failure ?? new ExecutorError('no worker answered');
    return this.chosen;
  }

  private choose(members: readonly Member[]): void {
    const otherSide = (member: Member) => SIDES.find((side) => (this.wanted[side] ?? member[side]) !== member[side]);
    const candidates = members.filter(({ x86diff }) => x86diff === this.x86diff);
    this.chosen = candidates.find((member) => otherSide(member) === undefined);
    const side = !this.chosen && candidates.length > 0 && otherSide(candidates[0]);
    if (!side) return;
    this.failure = new InputError(
      `the workers' ${side} is ${candidates[0][side]}; a worker takes its executors from its own command line`,
    );
  }

  private async look(): Promise<void> {
    const members = await membersOf(this.connection, this.queue);
    if (!this.chosen) this.choose(members);
    const { chosen, x86diff } = this;
    for (const member of members) {
      const isStranger = chosen ? member.kind !== chosen.kind : member.x86diff !== x86diff;
      const message = `turned away a worker on ${member.host}: ${whyTurnedAway(member, chosen ?? { x86diff })}`;
      if (!isStranger || this.mentioned.has(message)) continue;
      this.mentioned.add(message);
      this.say(message);
    }
    if (members.some(({ kind }) => kind === chosen?.kind)) this.remindAt = Date.now() + PATIENCE_MS;
    else if (Date.now() > this.remindAt) {
      this.remindAt = Date.now() + REMINDER_MS;
      this.say('waiting for a worker; start one with "x86diff worker --redis URL"');
    }
    if (chosen) await announceChoice(this.connection, this.queue, chosen);
  }
}
