import { mkdtemp, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { InputError } from '../../support/errors.js';

const TIME_LIMIT_SECONDS = 10;
const MAX_PROGRAM_BYTES = 4 * 2 ** 20;

export interface Source {
  /** Its name in messages. */
  readonly path: string;
  readonly text: Buffer;
  /** Lines that come before it, without changing its line numbers. */
  readonly prologue: readonly string[];
  readonly includeFolders: readonly string[];
}

/** Assembles a flat binary. Undefined if nasm is not installed. */
export async function assemble({ path, text, prologue, includeFolders }: Source): Promise<Uint8Array | undefined> {
  const folder = await mkdtemp(join(tmpdir(), 'x86diff-'));
  const [input, output] = [join(folder, 'test.asm'), join(folder, 'test.bin')];
  try {
    await writeFile(input, text);
    const options = [...prologue.flatMap((line) => ['--before', line]), ...includeFolders.map((name) => `-I${name}/`)];
    const run = await execa('nasm', ['-f', 'bin', '-w-all', ...options, '-o', output, input], {
      reject: false,
      timeout: TIME_LIMIT_SECONDS * 1000,
      maxBuffer: 2 ** 20,
    });
    if (run.code === 'ENOENT') return undefined;
    if (run.timedOut) throw new InputError(`${path}: nasm was still assembling it after ${TIME_LIMIT_SECONDS} seconds`);
    if (run.failed) {
      const [message] = (run.stderr || 'it failed').replaceAll(input, path).split('\n');
      throw new InputError(message.startsWith(path) ? message : `${path}: nasm: ${message}`);
    }
    if ((await stat(output)).size > MAX_PROGRAM_BYTES)
      throw new InputError(`${path}: it assembles to more than ${MAX_PROGRAM_BYTES / 2 ** 20} MiB`);
    return new Uint8Array(await readFile(output));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
