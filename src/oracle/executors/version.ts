import { runProgram } from '../../support/run-program.js';

/** The first version number that a program prints. */
export async function versionOf(program: string, args = ['--version']): Promise<string | undefined> {
  const { all } = await runProgram(program, args, { reject: false, all: true, stdin: 'ignore', timeout: 10_000 });
  return /(?:Emulator |version |valgrind-)(\d+(?:\.\d+)+)/.exec(all ?? '')?.[1];
}
