// The options that several commands share, and the parsing of their values.

import { availableParallelism, totalmem } from 'node:os';
import { InvalidArgumentError, Option } from 'commander';
import type { Sample } from '../binaries/sample.js';
import { type Imitation, parseIgnored, TOPIC_NAMES, VENDOR_NAMES } from '../case/unmodelled.js';
import { SETS } from '../isa/form.js';
import { CPU_NAMES, parseCpuName } from '../isa/processors.js';
import { splitList } from '../isa/selection.js';
import { within } from '../support/errors.js';
import { say } from './output.js';

const SECONDS_IN: Readonly<Record<string, number>> = { ms: 0.001, s: 1, sec: 1, m: 60, min: 60, h: 3600, d: 86_400 };
const MULTIPLES: Readonly<Record<string, number>> = { '': 1, k: 1e3, m: 1e6 };
/** More workers than cores help only a target that waits, and each takes this much memory. */
const MOST_JOBS_PER_CORE = 4;
const BYTES_PER_JOB = 150 * 2 ** 20;

interface Shard {
  readonly index: number;
  readonly count: number;
}

/** Every option of every command, as parsed. */
export interface Options extends Imitation {
  target: string;
  reference: string;
  previous?: string;
  on: string;
  only: string[];
  skip: string[];
  mode?: string;
  length?: number;
  programs?: number;
  /** What has been read from the file that `--from` names. */
  from?: Sample;
  seed?: number;
  cases?: number;
  time?: number;
  timeout?: number;
  jobs?: number;
  shard?: Shard;
  baseline?: string;
  updateBaseline?: boolean;
  forceBaseline?: boolean;
  minCompared: number;
  addToCorpus?: string;
  out?: string;
  fex?: boolean;
  resume?: boolean;
  redis?: string;
  queue: string;
  format: string;
  json?: boolean;
  config?: string;
  /** Whether the user gave an option, on the command line or in a file, rather than its default applying. */
  given(name: string): boolean;
}

function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const plain = text
      .trim()
      .toLowerCase()
      .replace(/_|,(?=\d{3}\b)/g, '');
    const match = /^(0x[0-9a-f]+|\d+(?:\.\d+)?(?:e\d+)?)([km]?)$/.exec(plain);
    // In binary, 2.01 times 1000 is not quite a whole number.
    const scaled = match?.[2] ? Number((Number(match[1]) * MULTIPLES[match[2]]).toPrecision(15)) : undefined;
    const value = scaled ?? Number(match?.[1]);
    if (Number.isSafeInteger(value) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

function duration(text: string): number {
  const plain = text
    .toLowerCase()
    .replaceAll(' ', '')
    .replace(/^[\d.]+$/, '$&s');
  const parts = [...plain.matchAll(/(\d+(?:\.\d+)?)(ms|sec|min|[smhd])/g)];
  const seconds = parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * SECONDS_IN[unit], 0);
  if (seconds > 0 && parts.map(([part]) => part).join('') === plain) return seconds;
  throw new InvalidArgumentError('It must be a time such as 90s, 10m or 8h.');
}

function shard(text: string): Shard {
  const [index, count] = /^(\d{1,6})\/(\d{1,6})$/.exec(text.trim())?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new InvalidArgumentError('It must be I/N, with I from 1 to N.');
}

function list(text: string, earlier: readonly string[]): string[] {
  const items = splitList(text);
  if (items.length === 0) throw new InvalidArgumentError('The selection is empty.');
  return [...earlier, ...items];
}

function ignored(text: string, earlier: readonly string[] = []): string[] {
  const names = splitList(notEmpty(text)).map((item) => within('--ignore', () => parseIgnored(item)));
  return [...new Set([...earlier, ...names])];
}

function vendor(text: string): string {
  const name = VENDOR_NAMES.find((known) => known === text.trim().toLowerCase());
  if (name) return name;
  throw new InvalidArgumentError('It must be intel, amd or either.');
}

/** An unset variable in a script must not pass for the current folder, or for no option at all. */
function notEmpty(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('It is empty.');
  return text;
}

function queueName(text: string): string {
  if (/^[\w.-]+$/.test(text)) return text;
  throw new InvalidArgumentError('It may have letters, digits, dots, dashes and underscores.');
}

function share(text: string): number {
  const [, amount, percent] = /^(\d*\.?\d+)\s*(%?)$/.exec(text.trim()) ?? [];
  const value = Number(amount) / (percent ? 100 : 1);
  if (value >= 0 && value <= 1) return value;
  throw new InvalidArgumentError('It must be a share such as 5% or 0.05.');
}

/** How many workers to start: as many as were asked for, if this machine can hold them. */
export function jobsOf({ jobs }: Options): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const byMemory = Math.max(1, Math.floor(memory / BYTES_PER_JOB));
  const most = Math.min(availableParallelism() * MOST_JOBS_PER_CORE, byMemory);
  if (jobs !== undefined && jobs > most) say(`--jobs ${jobs} is more than this machine can use; running ${most}`);
  return Math.min(jobs ?? availableParallelism(), most);
}

export const OPTIONS = {
  target: () => new Option('--target <executor>', 'the emulator under test').default('builtin'),
  /** For the commands that do something else without one. */
  optionalTarget: () => new Option('--target <executor>', 'the emulator under test').default('builtin', 'none'),
  reference: () => new Option('--reference <executor>', 'what gives the expected results').default('native'),
  previous: () =>
    new Option(
      '--previous <executor>',
      'an earlier build of the target: only what it does not get wrong in the same way is new',
    ).argParser(notEmpty),
  on: () => new Option('--on <executor>', 'where to run').default('builtin'),
  only: () =>
    new Option('--only <list>', `mnemonics, globs (cvt*), CPUID features (sse2) or sets: ${SETS.join(', ')}`)
      .argParser(list)
      .default([], 'all but system'),
  skip: () => new Option('--skip <list>', 'the same, to leave out').argParser(list).default([], 'none'),
  mode: () => new Option('--mode <name>', 'long64, compat32, compat16, protected32, protected16, v86 or real'),
  ignore: () =>
    new Option(
      '--ignore <list>',
      `what the target does not model: fields (rflags.AF), faults (#AC), ${TOPIC_NAMES.join(', ')}`,
    ).argParser(ignored),
  cpu: () =>
    new Option('--cpu <name>', `the processor that the target imitates: ${CPU_NAMES.join(', ')}`).argParser(
      parseCpuName,
    ),
  vendor: () =>
    new Option('--vendor <name>', `whose behaviour the target must have: ${VENDOR_NAMES.join(', ')}`).argParser(vendor),
  config: () =>
    new Option('--config <file>', 'a JSON object of options (default: x86diff.json, if there is one)').argParser(
      notEmpty,
    ),
  length: () =>
    new Option('--length <n>', 'instructions in each case, 1 to 8 (default: mostly 1)').argParser(wholeNumber(1, 8)),
  programs: () =>
    new Option(
      '--programs <share>',
      'the share of cases that are whole programs: 0, 10%, 100% (default: 1 in 256)',
    ).argParser(share),
  from: () =>
    new Option('--from <file>', 'take the instructions from an ELF, a PE, raw bytes or an objdump listing').argParser(
      notEmpty,
    ),
  seed: () =>
    new Option('--seed <n>', 'fixes every case (default: random and printed, but fixed for export)').argParser(
      wholeNumber(0),
    ),
  cases: () => new Option('--cases <n>', 'stop after this many cases').argParser(wholeNumber(1)),
  time: () => new Option('--time <duration>', 'stop after this long: 90s, 10m, 8h').argParser(duration),
  timeout: () => new Option('--timeout <duration>', 'how long an emulator may take over one case').argParser(duration),
  jobs: () =>
    new Option('--jobs <n>', 'parallel workers (default: the cores available)').argParser(wholeNumber(1, 1024)),
  /** So that a script can give every command the same options. */
  unusedJobs: () =>
    new Option('--jobs <n>', 'accepted, but this command uses one worker').argParser(wholeNumber(1, 1024)),
  shard: () => new Option('--shard <i/n>', 'run part I of N of the same --seed and --cases').argParser(shard),
  baseline: () => new Option('--baseline <file>', 'known findings, which do not fail the run').argParser(notEmpty),
  updateBaseline: () =>
    new Option('--update-baseline', 'add the new findings to the baseline, and drop the fixed ones'),
  forceBaseline: () =>
    new Option('--force-baseline', 'use the baseline although it was made for another target or mode'),
  minCompared: () =>
    new Option('--min-compared <share>', 'exit 3 if less than this share of the cases could be compared')
      .argParser(share)
      .default(0.05, '5%'),
  addToCorpus: () =>
    new Option('--add-to-corpus <dir>', "add each new finding's case to this folder").argParser(notEmpty),
  out: () => new Option('--out <dir>', 'where reports go').argParser(notEmpty),
  outFile: () => new Option('--out <file>', 'the file to write').argParser(notEmpty).makeOptionMandatory(),
  fex: () => new Option('--fex', "also write each finding as a test for FEX's assembly suite"),
  resume: () => new Option('--resume', 'go on with the run in --out'),
  redis: () => new Option('--redis <url>', 'the Redis server of a fleet').argParser(notEmpty),
  queue: () => new Option('--queue <name>', 'the queue of a fleet').argParser(queueName).default('x86diff'),
  format: () => new Option('--format <name>', 'the file format').choices(['cases', 'singlestep']).default('cases'),
  programFormat: () =>
    new Option('--format <kind>', 'what the program runs on').choices(['linux', 'dos', 'boot']).default('linux'),
  json: () => new Option('--json', 'machine-readable standard output'),
} as const;
