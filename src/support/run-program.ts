import type { Options, Result } from 'execa';

/** Runs a program to its end. Loading execa takes a fifth of a short command's time, so it waits until it is needed. */
export async function runProgram<Given extends Options>(
  file: string,
  args: readonly string[],
  options: Given,
): Promise<Result<Given>> {
  const { execa } = await import('execa');
  return execa(file, args, options) as Promise<Result<Given>>;
}
