// Compiles the C programs in harness/ on first use, into the user's cache folder.

import { createHash, randomUUID } from 'node:crypto';
import { accessSync, constants, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { causeOf } from '../../../support/errors.js';
import { makeFolder } from '../../../support/files.js';
import { packagePath } from '../../../support/package.js';
import { runProgram } from '../../../support/run-program.js';
import { ExecutorError } from '../../engine.js';
import { COMPILER_SETTINGS, findCompiler } from './compiler.js';

export interface Program {
  readonly name: string;
  /** Arguments for the compiler, with sources relative to harness/. The output is added. */
  readonly arguments: readonly string[];
  /** What to tell the user if the compiler fails. */
  readonly hint?: string;
  /** It runs on this machine's own processor, so a compiler for x86 will not do. */
  readonly forHost?: boolean;
}

export const HARNESS_FOLDER = packagePath('harness');

export function cacheFolder(): string {
  const { X86DIFF_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(X86DIFF_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'x86diff'));
}

function keyOf(program: Program): string {
  const settings = COMPILER_SETTINGS.map((name) => process.env[name]);
  const hash = createHash('sha256').update(JSON.stringify([program.arguments, process.arch, settings]));
  hash.update(readFileSync(packagePath('adapters/x86diff.h')));
  for (const name of (readdirSync(HARNESS_FOLDER, { recursive: true }) as string[]).sort()) {
    const path = join(HARNESS_FOLDER, name);
    if (statSync(path).isFile()) hash.update(name).update(readFileSync(path));
  }
  return hash.digest('hex').slice(0, 16);
}

async function compile(program: Program, output: string): Promise<void> {
  const strict = process.env.X86DIFF_STRICT ? ['-Werror'] : [];
  const { command, flags } = await findCompiler(program.name, program.forHost ?? false);
  const args = ['-O2', '-Wall', '-Wextra', ...strict, ...flags, ...program.arguments, '-o', output];
  const run = await runProgram(command, args, { cwd: HARNESS_FOLDER, reject: false });
  if (!run.failed) return;
  const cause = run.stderr.split('\n').find((line) => /error|cannot/.test(line)) ?? run.shortMessage;
  throw new ExecutorError(`cannot build the ${program.name}${program.hint ? `; ${program.hint}` : ''} (${cause})`);
}

const checksumOf = (path: string): string => createHash('sha256').update(readFileSync(path)).digest('hex').slice(0, 16);

/** A cached program's name ends in the checksum of its bytes. */
function isIntact(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return path.endsWith(`-${checksumOf(path)}`);
  } catch {
    return false;
  }
}

function namesIn(folder: string): string[] {
  try {
    makeFolder(folder, 0o700);
    return readdirSync(folder);
  } catch (error) {
    throw new ExecutorError(
      `cannot create the cache folder ${folder}: ${causeOf(error)}; set X86DIFF_CACHE to another`,
    );
  }
}

/** Returns the program's path. Two runs may build at once: each renames its own finished copy into place. */
export async function build(program: Program): Promise<string> {
  const folder = cacheFolder();
  const stem = `${program.name.replaceAll(' ', '-')}-${keyOf(program)}`;
  const cached = namesIn(folder).find((name) => name.startsWith(stem) && isIntact(join(folder, name)));
  if (cached) return join(folder, cached);
  const partial = join(folder, `.${stem}.${randomUUID()}`);
  try {
    await compile(program, partial);
    const path = join(folder, `${stem}-${checksumOf(partial)}`);
    renameSync(partial, path);
    return path;
  } finally {
    rmSync(partial, { force: true });
  }
}
