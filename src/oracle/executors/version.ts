import { execa } from 'execa';

/** The first version number that a program prints. */
export async function versionOf(program: string, args = ['--version']): Promise<string | undefined> {
  const { all } = await execa(program, args, { reject: false, all: true, stdin: 'ignore', timeout: 10_000 });
  return /(?:Emulator |version |valgrind-)(\d+(?:\.\d+)+)/.exec(all ?? '')?.[1];
}
