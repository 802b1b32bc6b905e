import pLimit from 'p-limit';
import { infoOf } from '../../campaign/open-pair.js';
import type { ExecutorInfo } from '../../findings/summary.js';
import { FEATURES } from '../../isa/features.js';
import { MODES, type Mode } from '../../machine/modes.js';
import { ExecutorError, type Traits } from '../../oracle/engine.js';
import { EXECUTOR_NAMES, openEngine } from '../../oracle/executors/index.js';
import { trialCase, tryOn } from '../../oracle/executors/trials.js';
import { NOP } from '../../oracle/idle.js';
import { describeExecutor } from '../../report/outline.js';
import { runProgram } from '../../support/run-program.js';
import { assembler } from '../input/gnu-as.js';
import { jobsOf, type Options } from '../options.js';
import { Exit, print } from '../output.js';
import { checkTarget } from '../target-check.js';

const PROGRAMS = [
  { ...assembler(), purpose: 'assembly on the command line' },
  { name: 'nasm', purpose: "NASM source and FEX's assembly tests", package: 'nasm' },
];
/** These are what the process harness, Unicorn and DOSBox never run, so saying so for each would only be noise. */
const OUT_OF_SCOPE = /runs (long64 and compat32|real mode) only/;

/** The executor's traits if it runs a NOP in the mode, and otherwise the reason. */
async function check(name: string, mode: Mode): Promise<Traits | string> {
  try {
    const engine = await openEngine(name, mode);
    const outcome = await tryOn(engine, trialCase(mode, NOP)).finally(() => engine.close());
    return outcome.kind === 'ran' ? engine.traits : outcome.reason;
  } catch (error) {
    if (error instanceof ExecutorError) return error.message.split('\n')[0];
    throw error;
  }
}

interface ExecutorReport extends ExecutorInfo {
  readonly works: boolean;
  readonly modes: readonly string[];
  readonly lacks: readonly string[];
  /** Why it cannot run each of the other modes. */
  readonly problems: Readonly<Record<string, string>>;
}

/** `checks` has an entry for each mode. */
function reportOf(name: string, checks: readonly (Traits | string)[]): ExecutorReport {
  const traits = checks.find((result) => typeof result !== 'string');
  const modes = MODES.filter((_, index) => typeof checks[index] !== 'string').map((mode) => mode.name);
  const problems = Object.fromEntries(
    MODES.flatMap((mode, index) => (typeof checks[index] === 'string' ? [[mode.name, checks[index]]] : [])),
  );
  const lacks = FEATURES.filter((feature) => traits?.features?.has(feature) === false);
  return {
    ...(traits ? infoOf(traits) : { name, hardware: false }),
    works: traits !== undefined,
    modes,
    lacks,
    problems,
  };
}

function linesOf(report: ExecutorReport): string[] {
  const problems = Object.entries(report.problems).filter(([, problem]) => !OUT_OF_SCOPE.test(problem));
  if (!report.works) return [`no   ${report.name}: ${problems[0][1]}`];
  return [
    `yes  ${describeExecutor(report)}: ${report.modes.join(' ')}`,
    ...(report.lacks.length > 0 ? [`       lacks ${report.lacks.join(' ')}`] : []),
    ...problems.map(([mode, problem]) => `       not ${mode}: ${problem}`),
  ];
}

export default async function doctorCommand(options: Options): Promise<number> {
  if (options.given('target')) return checkTarget(options);
  const limit = pLimit(jobsOf(options));
  const names = EXECUTOR_NAMES.filter((name) => !name.endsWith(':'));
  const executors = await Promise.all(
    names.map(async (name) => reportOf(name, await limit.map(MODES, (mode) => check(name, mode)))),
  );
  const programs = await Promise.all(
    PROGRAMS.map(async (program) => ({
      ...program,
      works: !(await runProgram(program.name, ['--version'], { reject: false })).failed,
    })),
  );
  const lines = [
    ...executors.flatMap(linesOf),
    ...programs.map(({ name, purpose, works, package: from }) =>
      works ? `yes  ${name}, for ${purpose}` : `no   ${name}, for ${purpose}: install the package ${from}`,
    ),
  ];
  await print(`${options.json ? JSON.stringify({ executors, programs }) : lines.join('\n')}\n`);
  return Exit.ok;
}
