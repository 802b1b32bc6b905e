// Compiles the C programs in harness/ on first use, into the user's cache folder.
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { causeOf } from '../../../support/errors.js';
import { packagePath } from '../../../support/package.js';
import { ExecutorError } from '../../engine.js';

export interface Program {
  readonly name: string;
  /** Arguments for gcc, with sources relative to harness/. The output is added. */
  readonly arguments: readonly string[];
  /** What to tell the user if gcc fails. */
  readonly hint?: string;
}

export const HARNESS_FOLDER = packagePath('harness');

export function cacheFolder(): string {
  return process.env.X86DIFF_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'x86diff');
}

function keyOf(program: Program): string {
  const hash = createHash('sha256').update(JSON.stringify([program.arguments, process.arch]));
  for (const name of (readdirSync(HARNESS_FOLDER, { recursive: true }) as string[]).sort()) {
    const path = join(HARNESS_FOLDER, name);
    if (statSync(path).isFile()) hash.update(name).update(readFileSync(path));
  }
  return hash.digest('hex').slice(0, 16);
}

export const compilerName = (): string => process.env.X86DIFF_CC || 'gcc';

async function compile(program: Program, output: string): Promise<void> {
  const strict = process.env.X86DIFF_STRICT ? ['-Werror'] : [];
  const compiler = compilerName();
  const run = await execa(compiler, ['-O2', '-Wall', '-Wextra', ...strict, ...program.arguments, '-o', output], {
    cwd: HARNESS_FOLDER,
    reject: false,
  });
  if (run.code === 'ENOENT')
    throw new ExecutorError(`${compiler} is not installed, and the ${program.name} needs it; install the package gcc`);
  if (!run.failed) return;
  const cause = run.stderr.split('\n').find((line) => /error|cannot/.test(line)) ?? run.shortMessage;
  throw new ExecutorError(`cannot build the ${program.name}${program.hint ? `; ${program.hint}` : ''} (${cause})`);
}

/** Returns the program's path. Two runs may build at once: each renames its own finished copy into place. */
export async function build(program: Program): Promise<string> {
  const folder = cacheFolder();
  const path = join(folder, `${program.name.replaceAll(' ', '-')}-${keyOf(program)}`);
  if (existsSync(path)) return path;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new ExecutorError(
      `cannot create the cache folder ${folder}: ${causeOf(error)}; set X86DIFF_CACHE to another`,
    );
  }
  const partial = `${path}.${randomUUID()}`;
  try {
    await compile(program, partial);
    renameSync(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
  return path;
}
