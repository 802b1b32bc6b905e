import { Command, CommanderError } from 'commander';
import { emulatorPatience } from '../emulator/stopwatch.js';
import { InputError } from '../support/errors.js';
import { packageVersion } from '../support/package.js';
import { applyConfig } from './config.js';
import { OPTIONS, type Options } from './options.js';
import { Exit, say } from './output.js';

type OptionName = keyof typeof OPTIONS;

interface CommandSpec {
  readonly usage: string;
  readonly description: string;
  readonly options: readonly OptionName[];
  /** Each command is loaded only when it is run, which keeps the short ones quick. */
  readonly load: () => Promise<{ default: (options: Options, args: string[]) => Promise<number> }>;
}

const SIDES: readonly OptionName[] = ['target', 'reference', 'timeout'];
const IMITATION: readonly OptionName[] = ['ignore', 'cpu', 'vendor'];
const CASES: readonly OptionName[] = [
  'only',
  'skip',
  ...IMITATION,
  'mode',
  'length',
  'programs',
  'from',
  'seed',
  'cases',
  'time',
  'shard',
];
const REPORTS: readonly OptionName[] = [
  'baseline',
  'updateBaseline',
  'forceBaseline',
  'minCompared',
  'addToCorpus',
  'out',
  'fex',
  'json',
];

const COMMANDS: readonly CommandSpec[] = [
  {
    usage: 'fuzz',
    description: 'generate cases, run them on a target and a reference, and report what differs',
    options: [...SIDES, 'previous', ...CASES, 'jobs', ...REPORTS, 'resume', 'redis', 'queue'],
    load: () => import('./commands/fuzz.js'),
  },
  {
    usage: 'replay [paths...]',
    description: 'run recorded cases (default: the bundled corpus) and compare with what each expects',
    options: ['target', 'previous', 'timeout', 'only', 'skip', ...IMITATION, 'mode', 'time', 'unusedJobs', ...REPORTS],
    load: () => import('./commands/replay.js'),
  },
  {
    usage: 'minimize <case...>',
    description: 'reduce one differing case, and write its bug report',
    options: [...SIDES, 'previous', ...IMITATION, 'mode', 'time', ...REPORTS],
    load: () => import('./commands/minimize.js'),
  },
  {
    usage: 'run <case...>',
    description: 'run a case and show what changed',
    options: ['on', 'timeout', 'cpu', 'vendor', 'mode', 'json'],
    load: () => import('./commands/run.js'),
  },
  {
    usage: 'generate',
    description: 'print the cases that fuzz would run',
    options: [...SIDES, ...CASES, 'unusedJobs', 'json'],
    load: () => import('./commands/generate.js'),
  },
  {
    usage: 'record',
    description: "write generated cases with the reference's results",
    options: ['reference', 'timeout', ...CASES, 'unusedJobs', 'outFile', 'format', 'json'],
    load: () => import('./commands/record.js'),
  },
  {
    usage: 'export [paths...]',
    description:
      'write a program that checks an emulator from within, with generated cases or those in the files given',
    options: ['programFormat', 'outFile', 'reference', 'timeout', ...CASES, 'unusedJobs', 'json'],
    load: () => import('./commands/export.js'),
  },
  {
    usage: 'merge <dirs...>',
    description: 'combine the --out folders of the shards of a run',
    options: ['optionalTarget', ...REPORTS],
    load: () => import('./commands/merge.js'),
  },
  {
    usage: 'worker',
    description: 'run the cases that "fuzz --redis" hands out',
    options: ['redis', 'queue', ...SIDES, 'jobs'],
    load: () => import('./commands/worker.js'),
  },
  {
    usage: 'forms',
    description: 'list the opcode table, and what each form is checked against',
    options: ['only', 'skip', 'cpu', 'mode', 'json'],
    load: () => import('./commands/forms.js'),
  },
  {
    usage: 'doctor',
    description: 'say which executors and modes work on this machine, or check one --target step by step',
    options: ['optionalTarget', 'timeout', 'mode', 'ignore', 'cpu', 'json'],
    load: () => import('./commands/doctor.js'),
  },
  {
    usage: 'init <language> <dir>',
    description: 'write a working adapter to start from, in c, python or js',
    options: [],
    load: () => import('./commands/init.js'),
  },
];

const EPILOGUE = `
A case is a file, - for standard input, or an instruction (bytes or assembly) and assignments:
  x86diff run "adc rax, rbx" rax=0xf CF=1 'mem[0x20000400]=01 02'
Executors: builtin, native, qemu, valgrind, unicorn, bochs, qemu-system, kvm, dosbox, wrap:COMMAND, dos:COMMAND,
  ssh:HOST[:COMMAND], lib:PATH, exec:COMMAND, module:PATH
Exit status: 0 nothing new differs; 1 something differs; 2 bad usage or input; 3 an executor cannot run, or too little was checked`;

function exitStatusFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? Exit.ok : Exit.badInput;
  const { name, message, stack } = error as Error;
  const details = process.env.X86DIFF_DEBUG ? stack : `${message} (X86DIFF_DEBUG=1 shows where)`;
  const isExpected = error instanceof InputError || name === 'ExecutorError';
  say(isExpected ? message : `internal error, which is a bug in x86diff: ${details}`);
  return error instanceof InputError ? Exit.badInput : Exit.cannotRun;
}

function sayUsageError(text: string): void {
  const message = text.replace(/^error: /, '').trim();
  say(message.replaceAll('\n', ' '));
}

/** Runs a command line, and returns its exit status. */
export async function main(argv: readonly string[]): Promise<number> {
  let status: number = Exit.ok;
  const program = new Command('x86diff')
    .description('A differential conformance fuzzer for x86 emulators.')
    .version(packageVersion())
    .addHelpText('afterAll', EPILOGUE)
    .configureOutput({ outputError: sayUsageError })
    .exitOverride();
  for (const { usage, description, options, load } of COMMANDS) {
    const command = program.command(usage).description(description);
    for (const name of [...options, 'config'] as const) command.addOption(OPTIONS[name]());
    command.action(async () => {
      await applyConfig(command);
      const given = (name: string): boolean => ['cli', 'config'].includes(command.getOptionValueSource(name) ?? '');
      const parsed = { ...command.opts<Options>(), given };
      const file: string | undefined = command.getOptionValue('from');
      if (file !== undefined) Object.assign(parsed, await (await import('./from-file.js')).optionsFrom(file, parsed));
      emulatorPatience.seconds = parsed.timeout ?? emulatorPatience.seconds;
      status = await (await load()).default(parsed, command.args);
    });
  }
  try {
    await program.parseAsync(argv, { from: 'user' });
    return status;
  } catch (error) {
    return exitStatusFor(error);
  }
}
