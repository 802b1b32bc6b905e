import { batchesOf } from '../../campaign/batches.js';
import { namedBy, resolveSelection } from '../../campaign/selection.js';
import { witnessBatch, witnessRecording } from '../../campaign/witnessed-cases.js';
import { filesAt, readCases } from '../../case/case-files.js';
import type { Recording } from '../../case/formats/index.js';
import { imitationIn, Unmodelled } from '../../case/unmodelled.js';
import type { Mode } from '../../machine/modes.js';
import { formsIn } from '../../oracle/compare/lenience.js';
import type { Engine } from '../../oracle/engine.js';
import { describeExecutor } from '../../report/outline.js';
import { Filler, modesOfFormat, type ProgramFormat, programMakerFor } from '../../report/programs/index.js';
import { count, oneLine, plural } from '../../report/wording.js';
import { InputError } from '../../support/errors.js';
import { checkWritable, isSameFile, writeProgram } from '../../support/files.js';
import { packageVersion } from '../../support/package.js';
import { ignoredKindOf } from '../../triage/ignored-kinds.js';
import { Subject } from '../../triage/subject.js';
import { modesFor } from '../modes.js';
import type { Options } from '../options.js';
import { Exit, print, say } from '../output.js';
import { planOf, wantedBy } from '../planning.js';
import { openReference } from '../sides.js';
import { stopAfter, stopOnSignals } from '../stopping.js';

/** Without `--cases` or `--time`. A real-mode program must suit a slow machine. */
const USUAL_CASES = { linux: 20_000, dos: 5000, boot: 5000 };
/** So that the same options give the same bytes. */
const USUAL_SEED = 1;

interface Filled {
  readonly filler: Filler;
  /** Where the cases and their results come from. */
  readonly source: string;
  readonly seed?: number;
}

const describeMode = ({ name, cpu }: Mode): string => (cpu ? `${name} on an 8086, which takes --cpu 8086` : name);

async function* recordingsIn(files: readonly string[]): AsyncIterable<Recording> {
  for (const file of files) yield* readCases(file);
}

/** Without `--mode`, it is that of the first case in `files` which the format can hold. */
async function modeOf(options: Options, files: readonly string[]): Promise<Mode> {
  const modes = modesOfFormat(options.format as ProgramFormat, modesFor(options));
  // Standard input can be read only once.
  if (modes.length > 1 && !files.includes('-')) {
    for await (const { setup } of recordingsIn(files)) if (modes.includes(setup.mode)) return setup.mode;
  }
  return modes[0];
}

async function fillWithGenerated(options: Options, filler: Filler, reference: Engine): Promise<Filled> {
  const { program } = filler;
  const selection = resolveSelection(wantedBy(options), [reference.traits, program.traits]);
  const plan = planOf({ ...options, seed: options.seed ?? USUAL_SEED }, selection);
  const cases = options.cases ?? (options.time ? undefined : USUAL_CASES[options.format as ProgramFormat]);
  for (const batch of batchesOf(plan, cases)) {
    for (const witnessed of await witnessBatch(batch, reference)) if (!program.isFull) filler.add(...witnessed);
    if (program.isFull) break;
  }
  return { filler, source: `seed ${plan.seed}, results of ${describeExecutor(reference.traits)}`, seed: plan.seed };
}

async function fillWithRecorded(
  options: Options,
  filler: Filler,
  files: readonly string[],
  reference: () => Promise<Engine>,
): Promise<Filled> {
  const wanted = wantedBy(options);
  const forms = options.only.length + options.skip.length > 0 ? new Set(namedBy(wanted)) : undefined;
  const unmodelled = new Unmodelled(options.ignore, options.cpu);
  for await (const recording of recordingsIn(files)) {
    const { setup, skip } = recording;
    if (filler.added === options.cases) break;
    if (forms && !forms.has(formsIn(setup)[0])) continue;
    const otherMode = setup.mode === wanted.mode ? undefined : `its mode is ${describeMode(setup.mode)}`;
    const reason = skip ?? otherMode ?? ignoredKindOf(unmodelled, new Subject(setup));
    if (reason) filler.leaveOut(reason);
    else for (const witnessed of await witnessRecording(recording, reference)) filler.add(...witnessed);
  }
  return { filler, source: 'from case files' };
}

async function fill(options: Options, mode: Mode, files: readonly string[]): Promise<Filled> {
  const imitation = imitationIn(options);
  const program = (await programMakerFor(options.format as ProgramFormat, mode))(imitation);
  let opened: Engine | undefined;
  const reference = async (): Promise<Engine> => (opened ??= await openReference(options, mode, true));
  try {
    if (files.length > 0) return await fillWithRecorded(options, new Filler(program, imitation), files, reference);
    const engine = await reference();
    return await fillWithGenerated(options, new Filler(program, imitation, engine.traits.blindSpots), engine);
  } finally {
    if (opened?.traits.hardware === false)
      say(`${opened.traits.name} is an emulator, so its results are only a second opinion`);
    await opened?.close();
  }
}

export default async function exportCommand(given: Options, paths: string[]): Promise<number> {
  const out = given.out as string;
  if (given.from && paths.length > 0) throw new InputError('--from makes new cases, so it does not go with case files');
  const files = paths.flatMap((path) => [...filesAt(path)]);
  if (paths.length > 0 && files.length === 0) throw new InputError(`${paths[0]}: there is no case in it`);
  if (files.some((file) => isSameFile(file, out)))
    throw new InputError(`--out ${out} would replace a file that is being exported`);
  const mode = await modeOf(given, files);
  const options = { ...given, mode: mode.name };
  wantedBy(options);
  checkWritable(out);
  stopOnSignals();
  stopAfter(options.time);
  const { filler, source, seed } = await fill(options, mode, files);
  const { added, leftOut, program } = filler;
  const cpu = options.cpu ? ` for the ${options.cpu}` : '';
  const title = `x86diff ${packageVersion()}: ${plural(added, 'case')} in ${mode.name}${cpu}; ${oneLine(source)}\n`;
  const bytes = added > 0 ? writeProgram(out, program.finish(title), options.format === 'linux') : 0;
  const reasons = Object.entries(leftOut).sort(([, one], [, other]) => other - one);
  const lines = [
    added > 0
      ? `Exported ${plural(added, 'case')} to ${out} (${plural(bytes, 'byte')}).`
      : 'No case could be exported.',
    ...reasons.map(([reason, cases]) => `  Left out ${count(cases)}: ${oneLine(reason)}`),
  ];
  const skipped = reasons.reduce((sum, [, cases]) => sum + cases, 0);
  const totals = {
    format: options.format,
    mode: mode.name,
    seed: seed ?? null,
    exported: added,
    skipped,
    skipReasons: leftOut,
    bytes,
  };
  await print(`${options.json ? JSON.stringify(totals) : lines.join('\n')}\n`);
  if (program.isFull) say(`the program holds no more than these ${count(added)} cases; --seed and --only give others`);
  return added > 0 ? Exit.ok : Exit.cannotRun;
}
