// Finds a C compiler, for x86 or for this machine.
import { runProgram } from '../../../support/run-program.js';
import { ExecutorError } from '../../engine.js';

export interface Compiler {
  readonly command: string;
  /** What it needs beside a program's own arguments. */
  readonly flags: readonly string[];
}

/** The variables by which a user points the compiler at another library. */
export const COMPILER_SETTINGS = ['X86DIFF_CC', 'CPATH', 'LIBRARY_PATH'];

const isX86Linux = (): boolean => process.platform === 'linux' && process.arch === 'x64';

function candidatesFor(forHost: boolean): string[] {
  const named = process.env.X86DIFF_CC;
  if (isX86Linux()) return named ? [named] : ['gcc', 'clang'];
  if (forHost) return ['cc', 'gcc', 'clang'];
  return named ? [named] : ['x86_64-linux-gnu-gcc', 'clang'];
}

function flagsFor(isClang: boolean, forHost: boolean): string[] {
  if (forHost) return [];
  // Otherwise gcc turns the loop in our memset into a call of memset.
  if (!isClang) return ['-fno-tree-loop-distribute-patterns'];
  return ['-Qunused-arguments', '--target=x86_64-linux-gnu', ...(isX86Linux() ? [] : ['-fuse-ld=lld'])];
}

/** `purpose` names what is to be built. */
export async function findCompiler(purpose: string, forHost: boolean): Promise<Compiler> {
  const candidates = candidatesFor(forHost);
  for (const command of candidates) {
    const { code, stdout } = await runProgram(command, ['--version'], { reject: false, stdin: 'ignore' });
    if (code !== 'ENOENT') return { command, flags: flagsFor(/\bclang\b/.test(stdout ?? ''), forHost) };
  }
  const packages = isX86Linux() || forHost ? 'the package gcc' : 'the package gcc-x86-64-linux-gnu, or clang and lld';
  throw new ExecutorError(`${candidates[0]} is not installed, and the ${purpose} needs it; install ${packages}`);
}
