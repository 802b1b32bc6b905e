import { readCases } from '../case/case-files.js';
import type { Recording } from '../case/formats/index.js';
import { imitationIn, Unmodelled } from '../case/unmodelled.js';
import { imitatedCpu, profileOf } from '../emulator/profile.js';
import { Counter } from '../findings/counter.js';
import { addTally, type CheckedEntry, countChange, type Summary, type Tally } from '../findings/summary.js';
import { Decoder } from '../isa/decoder.js';
import type { Form } from '../isa/form.js';
import { decodeAllIn } from '../isa/map-8086.js';
import { cpuFor } from '../isa/processors.js';
import type { Mode } from '../machine/modes.js';
import { type Engine, type EngineOptions, ExecutorError, RECORDING } from '../oracle/engine.js';
import { openEngine } from '../oracle/executors/index.js';
import { InputError } from '../support/errors.js';
import { timeLimit } from '../support/time-limit.js';
import { ignoredKindOf } from '../triage/ignored-kinds.js';
import { Subject } from '../triage/subject.js';
import { FROM_MANUALS } from './checked.js';
import { withLimitsOfProgram } from './foreign-programs.js';
import { infoOf, newSummary } from './open-pair.js';
import { ReplayBench } from './replay-bench.js';
import { type Remembered, ReplayMemory, type Seated } from './replay-memory.js';

const BATCH_CASES = 1024;

export interface ReplayOptions extends EngineOptions {
  readonly target: string;
  readonly previous?: string;
  /** Replays only the cases of this mode, and those whose first instruction is one of these forms. */
  readonly mode?: Mode;
  readonly forms?: ReadonlySet<Form>;
  /** From the baseline. */
  readonly entries?: readonly CheckedEntry[];
  readonly remembered?: Remembered;
  readonly onStrangers?: (files: number) => void;
  readonly onProgress?: (tally: Tally) => void;
}

class Replay {
  /** By mode: the target, and its earlier build if there is one. */
  private readonly engines = new Map<Mode, Engine[] | ExecutorError>();
  private readonly benches = new Map<string, ReplayBench>();
  private readonly counter = new Counter();
  private readonly decoder = new Decoder();
  private readonly errors: string[] = [];
  private readonly pending: Seated[] = [];
  private readonly unmodelled: Unmodelled;
  readonly memory: ReplayMemory;

  constructor(private readonly options: ReplayOptions) {
    this.unmodelled = new Unmodelled(options.ignore, options.cpu);
    this.memory = new ReplayMemory(options, options.remembered);
  }

  async readFile(path: string): Promise<void> {
    const record = await this.memory.recordOf(path);
    let position = -1;
    try {
      for await (const recording of readCases(path)) {
        position++;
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
        const mayBeIgnored = !recording.skip && !this.unmodelled.isEmpty;
        const ignored = mayBeIgnored && ignoredKindOf(this.unmodelled, new Subject(recording.setup));
        const ready = ignored ? { ...recording, skip: `ignored: ${ignored}` } : withLimitsOfProgram(recording);
        this.pending.push({ ...ready, record, position });
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.errors.push(error.message);
    }
  }

  private formOf({ setup: { code, mode } }: Recording): Form | undefined {
    if (mode.opcodeMap !== 'current') return decodeAllIn(mode, code)[0].instruction?.form;
    const status = this.decoder.decode(code, 0, code.length, mode.codeSize);
    return status === 'valid' || status === 'invalid' ? this.decoder.instruction.form : undefined;
  }

  /** The bundled cases of an old processor say nothing of a target that imitates another. */
  private isAboutTarget({ cpu, place }: Recording): boolean {
    if (!place.startsWith(FROM_MANUALS)) return true;
    const imitated = imitatedCpu(this.options);
    return imitated === undefined ? this.options.target.toLowerCase() === 'builtin' : imitated === cpu;
  }

  private isWanted(recording: Recording): boolean {
    const { mode, forms } = this.options;
    if (!this.isAboutTarget(recording)) return false;
    return (!mode || recording.setup.mode.name === mode.name) && (!forms || forms.has(this.formOf(recording) as Form));
  }

  private async open(mode: Mode): Promise<Engine[] | ExecutorError> {
    const { target, previous } = this.options;
    const engines: Engine[] = [];
    try {
      for (const name of previous ? [target, previous] : [target])
        engines.push(await openEngine(name, mode, this.options));
      return engines;
    } catch (error) {
      await engines[0]?.close();
      if (error instanceof ExecutorError) return error;
      throw error;
    }
  }

  private async benchFor({ setup: { mode }, cpu }: Recording): Promise<ReplayBench | ExecutorError> {
    const engines = this.engines.get(mode) ?? (await this.open(mode));
    this.engines.set(mode, engines);
    if (engines instanceof ExecutorError) return engines;
    const profile = profileOf(cpu);
    const key = `${mode.name} ${mode.cpu} ${profile.vendor} ${profile.newestInstructions}`;
    const imitation = imitationIn({ ...this.options, cpu: cpuFor(mode, this.options.cpu) });
    const bench = this.benches.get(key) ?? new ReplayBench(engines, mode, profile, imitation, this.options.entries);
    this.benches.set(key, bench);
    return bench;
  }

  async flush(): Promise<void> {
    const { counter } = this;
    const all = this.pending.splice(0);
    if (all.length === 0) return;
    const bench = await this.benchFor(all[0]);
    const reasonOf = ({ skip }: Recording): string | undefined =>
      bench instanceof ExecutorError ? bench.message.split('\n')[0] : skip;
    for (const recording of all) {
      const reason = reasonOf(recording);
      if (reason !== undefined) counter.count({ kind: 'skipped', reason }, this.formOf(recording)?.id ?? -1, false);
    }
    const runnable = all.filter((recording) => reasonOf(recording) === undefined);
    const excuseOf = (index: number) => this.memory.excuseOf(runnable[index]);
    const replayed = bench instanceof ExecutorError ? [] : await bench.run(runnable, counter.tally.cases, excuseOf);
    for (const [index, { verdict, change }] of replayed.entries()) {
      const { expect } = runnable[index];
      counter.count(verdict, this.formOf(runnable[index])?.id ?? -1, expect?.kind === 'ran' && expect.fault !== null);
      runnable[index].record?.note(runnable[index].position, verdict);
      if (change) countChange(counter.tally, change);
    }
    this.options.onProgress?.(this.summary());
  }

  private get started(): Engine[] | undefined {
    return [...this.engines.values()].find((engines) => Array.isArray(engines));
  }

  summary(): Summary {
    const [target, previous] = this.started ?? [];
    const summary = newSummary(
      'replay',
      target?.traits ?? { ...RECORDING, name: this.options.target, hardware: false },
      RECORDING,
      this.options,
    );
    addTally(summary, {
      ...this.counter.result(),
      findings: [...this.benches.values()].flatMap(({ findings }) => findings),
    });
    return {
      ...summary,
      ...(previous && { previous: infoOf(previous.traits) }),
      ...(this.errors.length > 0 && { errors: this.errors }),
    };
  }

  /** If the target could not be started in any mode, that is the error to give. */
  checkStarted(): void {
    const [first] = this.engines.values();
    if (first instanceof ExecutorError && !this.started) throw first;
  }

  async close(): Promise<void> {
    const started = [...this.engines.values()].flatMap((engines) => (Array.isArray(engines) ? engines : []));
    await Promise.all(started.map((engine) => engine.close()));
  }
}

/** Runs recorded cases on a target. A file that cannot be read is listed in `errors`, and the others still run. */
export async function replay(files: readonly string[], options: ReplayOptions): Promise<Summary> {
  const run = new Replay(options);
  try {
    for (const file of files) await run.readFile(file);
    await run.flush();
    run.checkStarted();
    if (run.memory.strangers > 0) options.onStrangers?.(run.memory.strangers);
    return { ...run.summary(), replayed: run.memory.files };
  } finally {
    await run.close();
  }
}
