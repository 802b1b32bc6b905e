// `exec:` and `module:`: a user's program that reads a case a line and answers a result a line.

import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import pLimit from 'p-limit';
import { caseOf } from '../../../case/canonical.js';
import type { CaseBatch } from '../../../case/case-batch.js';
import type { Outcome } from '../../../case/outcome.js';
import type { ResultBatch } from '../../../case/result-batch.js';
import type { Setup } from '../../../case/setup.js';
import type { Mode } from '../../../machine/modes.js';
import { InputError, quote } from '../../../support/errors.js';
import { throughShell } from '../../../support/shell.js';
import { timeLimit } from '../../../support/time-limit.js';
import { type Engine, type EngineOptions, ExecutorError } from '../../engine.js';
import { NOP } from '../../idle.js';
import type { HangWatch } from '../hang-watch.js';
import { trialCase } from '../trials.js';
import { CASE_SECONDS, hangWatchFor, openAdapter } from './adapter.js';
import { parseAnswer } from './answers.js';
import { LineSession, type Silence } from './line-session.js';

const START_SECONDS = 10;
/** A short `--timeout` must still leave a program the time to start. */
const LEAST_START_SECONDS = 2;

const STALLED: Outcome = { kind: 'unsupported', reason: 'it gave no answer in time, but did in a fresh process' };

const lineOf = (setup: Setup): string => `${JSON.stringify(caseOf(setup))}\n`;

class Program {
  private readonly inTurn = pLimit(1);
  private session: LineSession | undefined;
  private errorOutput = '';
  private readonly hangs: HangWatch | undefined;

  constructor(
    private readonly name: string,
    private readonly command: readonly [file: string, args: readonly string[]],
    private readonly mode: Mode,
    private readonly options: EngineOptions,
  ) {
    this.hangs = hangWatchFor(options);
  }

  run(cases: CaseBatch, results: ResultBatch): Promise<void> {
    const setups = (): Setup[] => cases.starts.map((_, index) => cases.setupOf(index));
    return this.inTurn(() => this.runAll(setups(), results));
  }

  close(): Promise<void> {
    return this.inTurn(() => {
      this.hangs?.noteRestart();
      return this.stop();
    });
  }

  /** Closing its input first gives the program a moment to finish in its own way. */
  private async stop(): Promise<void> {
    const child = this.session?.child;
    this.session = undefined;
    await child?.stop(300);
    this.errorOutput = child?.errorOutput ?? this.errorOutput;
  }

  private async fail(what: string): Promise<never> {
    await this.stop();
    const lastOutput = this.errorOutput && `\nIts standard error ended with:\n${this.errorOutput.slice(-1500)}`;
    throw new ExecutorError(`${this.name} ${what}${lastOutput}`);
  }

  /** A program that cannot answer for a NOP is broken as a whole, which is no finding about an instruction. */
  private async start(): Promise<LineSession> {
    const session = new LineSession(...this.command);
    this.session = session;
    const nop = trialCase(this.mode, NOP);
    session.child.write(lineOf(nop));
    const { timeout } = this.options;
    const seconds = timeout === undefined ? START_SECONDS : Math.max(timeout, LEAST_START_SECONDS);
    const answer = await this.answer(session, nop, seconds);
    if (!('silence' in answer)) return session;
    const hint = answer.silence.kind === 'hung' ? '; it must flush its output after each result' : '';
    return this.fail(`${answer.silence.reason} when it was sent its first case${hint}`);
  }

  private async answer(
    session: LineSession,
    setup: Setup,
    seconds: number,
    isCase = false,
  ): Promise<Outcome | { silence: Silence }> {
    const line = await session.nextLine(seconds, isCase);
    if (typeof line !== 'string') return { silence: line };
    try {
      return parseAnswer(setup, JSON.parse(line));
    } catch (error) {
      const cause = error instanceof InputError ? error.message : 'it is not JSON; logs must go to standard error';
      return this.fail(
        `answered ${quote(line)}, which is not a result (${cause}), to the case ${lineOf(setup).trim().slice(0, 300)}`,
      );
    }
  }

  private async answerToCase(session: LineSession, setup: Setup): Promise<Outcome | { silence: Silence }> {
    const { hangs, options } = this;
    const seconds = hangs?.expects(() => setup) ? hangs.briefSeconds : (options.timeout ?? CASE_SECONDS);
    const started = performance.now();
    const answer = await this.answer(session, setup, seconds, true);
    if (!('silence' in answer)) hangs?.noteAnswer((performance.now() - started) / 1000);
    return answer;
  }

  /** Whether a silent case is to have a second try, in a fresh process. If not, it has hung. */
  private mayHaveStalled({ kind }: Silence, setup: Setup): boolean {
    if (kind !== 'hung' || !this.hangs) return false;
    if (!timeLimit.reached && this.hangs.grantsRetry(setup)) return true;
    this.hangs.noteHang(setup);
    return false;
  }

  private async runAll(setups: readonly Setup[], results: ResultBatch): Promise<void> {
    for (let next = 0; next < setups.length && !timeLimit.passed; ) {
      const session = this.session ?? (await this.start());
      if (session.unread > 0)
        return this.fail('wrote more lines than it was sent cases; anything else must go to standard error');
      session.child.write(setups.slice(next).map(lineOf).join(''));
      while (next < setups.length && this.session === session) {
        if (timeLimit.passed) return this.stop();
        const answer = await this.answerToCase(session, setups[next]);
        if ('silence' in answer && timeLimit.passed) return this.stop();
        if ('silence' in answer && this.mayHaveStalled(answer.silence, setups[next])) {
          await this.stop();
          break;
        }
        if ('silence' in answer) results.add(await this.afterSilence(answer.silence, setups[next]));
        else results.add(this.hangs?.isRetry(setups[next]) ? STALLED : answer);
        next++;
      }
    }
  }

  /** A case that ends the program is a finding. A program that exits as if all were well, whatever the case, is an error. */
  private async afterSilence({ kind, reason }: Silence, setup: Setup): Promise<Outcome> {
    await this.stop();
    const { errorOutput } = this;
    const lastLines = errorOutput.split('\n').slice(-3).join('\n');
    if (reason === 'exited with status 0') {
      const session = await this.start();
      const nop = trialCase(this.mode, NOP);
      session.child.write(lineOf(nop) + lineOf(setup));
      const survivesNop = !('silence' in (await this.answer(session, nop, START_SECONDS)));
      const repeats = survivesNop && 'silence' in (await this.answer(session, setup, START_SECONDS));
      await this.stop();
      this.errorOutput = errorOutput;
      if (!repeats) return this.fail(`${reason} before it had answered every case`);
    }
    return { kind, reason: kind === 'crashed' && lastLines ? `${reason}: ${lastLines}` : reason };
  }
}

const open = (name: string, command: [string, string[]], mode: Mode, options: EngineOptions): Promise<Engine> =>
  openAdapter(name, new Program(name, command, mode, options), mode, options);

export function openExec(mode: Mode, options: EngineOptions, command: string): Promise<Engine> {
  return open(`exec:${command}`, throughShell(command), mode, options);
}

export function openModule(mode: Mode, options: EngineOptions, path: string): Promise<Engine> {
  if (!existsSync(path)) throw new ExecutorError(`module:${path} cannot be loaded: there is no such file`);
  const host = fileURLToPath(new URL('./module-host.js', import.meta.url));
  return open(`module:${path}`, [process.execPath, [host, resolve(path)]], mode, options);
}
