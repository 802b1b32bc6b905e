import { CaseBatch } from '../case/case-batch.js';
import { readCases } from '../case/case-files.js';
import type { Recording } from '../case/formats/index.js';
import type { Outcome, Ran } from '../case/outcome.js';
import { ResultBatch, ResultKind } from '../case/result-batch.js';
import { profileOf } from '../emulator/profile.js';
import { Counter } from '../findings/counter.js';
import { addTally, type Summary } from '../findings/summary.js';
import { Decoder } from '../isa/decoder.js';
import type { Form } from '../isa/form.js';
import type { Mode } from '../machine/modes.js';
import { type Differed, Judge, type Verdict } from '../oracle/compare/judge.js';
import {
  type BlindSpot,
  type Engine,
  type EngineOptions,
  ExecutorError,
  RECORDING,
  type Traits,
} from '../oracle/engine.js';
import { BuiltinEngine } from '../oracle/executors/builtin.js';
import { openEngine } from '../oracle/executors/index.js';
import { InputError } from '../support/errors.js';
import { timeLimit } from '../support/time-limit.js';
import { type Diagnosed, diagnoseBySymptoms } from '../triage/causes/diagnosed.js';
import { Diagnoser } from '../triage/causes/diagnoser.js';
import { ExecutorPair, ignoreOutOfTime } from '../triage/executor-pair.js';
import { newSummary } from './open-pair.js';

const BATCH_CASES = 1024;

export interface ReplayOptions extends EngineOptions {
  readonly target: string;
  /** Replays only the cases of this mode, and those whose first instruction is one of these forms. */
  readonly mode?: Mode;
  readonly forms?: ReadonlySet<Form>;
  readonly onProgress?: (summary: Summary) => void;
}

/** What the recording does not vouch for is taken from the target, so that it cannot differ. */
function completed({ expect, unknown }: Recording, actual: Outcome): Outcome {
  if (!unknown || expect?.kind !== 'ran' || actual.kind !== 'ran') return expect as Outcome;
  const blend = (recorded: Ran['memory'], seen: Ran['memory'], open: Ran['memory']): Ran['memory'] => {
    const blended = new Map(recorded);
    for (const [key, bits] of open)
      blended.set(key, ((recorded.get(key) ?? 0n) & ~bits) | ((seen.get(key) ?? 0n) & bits));
    return new Map([...blended].filter(([, bits]) => bits !== 0n));
  };
  const memory = unknown.memory === 'all' ? actual.memory : blend(expect.memory, actual.memory, unknown.memory);
  return { ...expect, registers: blend(expect.registers, actual.registers, unknown.registers), memory };
}

function unrecordedIn({ unknown }: Recording): BlindSpot | undefined {
  return unknown && { what: 'unrecorded state', slots: unknown.registers, memory: unknown.memory === 'all' };
}

/** The target in one mode. The built-in emulator helps to group its differences, but only recordings are expected. */
interface Bench {
  readonly pair: ExecutorPair;
  readonly judge: Judge;
  readonly diagnoser: Diagnoser;
}

class Replay {
  private readonly benches = new Map<Mode, Bench | ExecutorError>();
  private readonly counter = new Counter(undefined);
  private readonly decoder = new Decoder();
  private readonly cases = new CaseBatch();
  private readonly errors: string[] = [];
  private pending: Recording[] = [];
  private caseNumber = 0;
  private target: Traits | undefined;

  constructor(private readonly options: ReplayOptions) {}

  async readFile(path: string): Promise<void> {
    try {
      for await (const recording of readCases(path)) {
        if (timeLimit.reached) return;
        if (!recording.expect && !recording.skip)
          throw new InputError(
            `${recording.place}: this case has no "expect"; "x86diff run --on native --json" records one`,
          );
        if (!this.isWanted(recording)) continue;
        const [first] = this.pending;
        const fits =
          first?.setup.mode === recording.setup.mode &&
          first.cpu === recording.cpu &&
          this.pending.length < BATCH_CASES;
        if (!fits) await this.flush();
        this.pending.push(recording);
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.errors.push(error.message);
    }
  }

  private formOf({ setup: { code, mode } }: Recording): Form | undefined {
    const status = this.decoder.decode(code, 0, code.length, mode.codeSize);
    return status === 'valid' || status === 'invalid' ? this.decoder.instruction.form : undefined;
  }

  private isWanted(recording: Recording): boolean {
    const { mode, forms } = this.options;
    return (!mode || recording.setup.mode === mode) && (!forms || forms.has(this.formOf(recording) as Form));
  }

  private async benchFor(mode: Mode): Promise<Bench | ExecutorError> {
    const open = (target: Engine): Bench => {
      const pair = new ExecutorPair(target, new BuiltinEngine());
      this.target ??= target.traits;
      return { pair, judge: new Judge(target.traits, RECORDING, profileOf(undefined)), diagnoser: new Diagnoser(pair) };
    };
    const refused = (error: unknown): ExecutorError => {
      if (error instanceof ExecutorError) return error;
      throw error;
    };
    const bench =
      this.benches.get(mode) ?? (await openEngine(this.options.target, mode, this.options).then(open, refused));
    this.benches.set(mode, bench);
    return bench;
  }

  async flush(): Promise<void> {
    const all = this.pending;
    this.pending = [];
    if (all.length === 0) return;
    const bench = await this.benchFor(all[0].setup.mode);
    const reasonOf = ({ skip }: Recording): string | undefined =>
      bench instanceof ExecutorError ? bench.message.split('\n')[0] : skip;
    for (const recording of all) {
      const reason = reasonOf(recording);
      if (reason !== undefined)
        this.counter.count({ kind: 'skipped', reason }, this.formOf(recording)?.id ?? -1, false);
    }
    if (!(bench instanceof ExecutorError))
      await this.run(
        bench,
        all.filter((recording) => reasonOf(recording) === undefined),
      );
    this.options.onProgress?.(this.summary());
  }

  private async run(bench: Bench, recordings: readonly Recording[]): Promise<void> {
    const { cases } = this;
    const [expected, actual] = [new ResultBatch(), new ResultBatch()];
    const profile = profileOf(recordings[0]?.cpu);
    bench.pair.useProfile(profile);
    bench.judge.profile = profile;
    bench.judge.vendorKnown = recordings[0]?.cpu !== undefined;
    cases.clear();
    for (const { setup } of recordings) cases.add(setup);
    await bench.pair.target.run(cases, actual);
    const diagnoses = recordings.slice(0, actual.count).map((recording, index) => {
      expected.add(recording.unknown ? completed(recording, actual.outcomeOf(index)) : (recording.expect as Outcome));
      bench.judge.unrecorded = unrecordedIn(recording);
      const verdict = bench.judge.judge(cases, index, expected, actual);
      this.counter.count(verdict, this.formOf(recording)?.id ?? -1, expected.kindOf(index) === ResultKind.faulted);
      const caseNumber = this.caseNumber++;
      return verdict.kind === 'differed' ? this.record(bench, recording, verdict, caseNumber) : undefined;
    });
    await Promise.all(diagnoses);
  }

  private async record(bench: Bench, recording: Recording, verdict: Differed, caseNumber: number): Promise<void> {
    const { setup } = recording;
    const causes = (await this.causesOf(bench, recording).catch(ignoreOutOfTime)) ?? diagnoseBySymptoms(setup, verdict);
    for (const finding of this.counter.record(
      causes.map((cause) => ({ ...cause, setup, verdict })),
      caseNumber,
      recording.cpu,
    )) {
      finding.source = recording.place;
      // A whole program has no one instruction to be named after.
      if (setup.steps > 0) finding.title = `${recording.name ?? recording.place}: wrong result`;
      finding.case.name = recording.name ?? finding.case.name;
    }
  }

  /** Undefined unless the emulator reproduces the recording, and so can stand in for its processor in experiments. */
  private async causesOf({ pair, diagnoser }: Bench, recording: Recording): Promise<Diagnosed[] | undefined> {
    if (this.options.target === 'builtin' || profileOf(recording.cpu).generation !== 'modern') return undefined;
    const verdict: Verdict = (await pair.try(recording.setup)).verdict;
    return verdict.kind === 'differed' ? diagnoser.diagnose(recording.setup, verdict) : undefined;
  }

  summary(): Summary {
    const summary = newSummary(
      'replay',
      this.target ?? { ...RECORDING, name: this.options.target, hardware: false },
      RECORDING,
    );
    addTally(summary, this.counter.result());
    return { ...summary, ...(this.errors.length > 0 && { errors: this.errors }) };
  }

  /** If the target could not be started in any mode, that is the error to give. */
  checkStarted(): void {
    const [first] = this.benches.values();
    if (first instanceof ExecutorError && this.target === undefined) throw first;
  }

  async close(): Promise<void> {
    for (const bench of this.benches.values()) {
      if (!(bench instanceof ExecutorError)) await bench.pair.close();
    }
  }
}

/** Runs recorded cases on a target. A file that cannot be read is listed in `errors`, and the others still run. */
export async function replay(files: readonly string[], options: ReplayOptions): Promise<Summary> {
  const run = new Replay(options);
  try {
    for (const file of files) await run.readFile(file);
    await run.flush();
    run.checkStarted();
    return run.summary();
  } finally {
    await run.close();
  }
}
