// A stranger's source may name any file. It is preprocessed first, and only text that has been checked is assembled.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { mkdtemp, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve, sep } from 'node:path';
import { InputError } from '../../support/errors.js';
import { runProgram } from '../../support/run-program.js';

const TIME_LIMIT_SECONDS = 10;
const MAX_PROGRAM_BYTES = 4 * 2 ** 20;
const MAX_EXPANDED_BYTES = 64 * 2 ** 20;
const INPUT = 'x86diff-test.asm';
/** INCBIN of one plainly quoted name, and then at most an offset and a length. */
const PLAIN_INCBIN = /\bincbin\s*(?:'([^']*)'|"([^"]*)"|`([^`\\]*)`)(?=[\s\w,+*()-]*$)/i;
/** The one directive by which a source makes nasm write a file. */
const MAP_FILE = /\[\s*map\b/i;

export interface Source {
  /** Its name in messages. */
  readonly path: string;
  readonly text: Buffer;
  /** Lines that come before it, without changing its line numbers. */
  readonly prologue: readonly string[];
  /** The only folders whose files it may include. */
  readonly includeFolders: readonly string[];
}

/** Found here, since nasm gets no environment and so no PATH. */
function findNasm(): string | undefined {
  const name = process.platform === 'win32' ? 'nasm.exe' : 'nasm';
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => resolve(folder, name)).find(existsSync);
}

/** Returns nasm's first complaint, if it fails. */
async function runNasm(nasm: string, args: readonly string[], cwd: string, path: string): Promise<string | undefined> {
  const limits = { timeout: TIME_LIMIT_SECONDS * 1000, maxBuffer: 2 ** 20 };
  const run = await runProgram(nasm, ['-f', 'bin', '-w-all', ...args], {
    cwd,
    extendEnv: false,
    env: {},
    reject: false,
    ...limits,
  });
  if (run.timedOut) throw new InputError(`${path}: nasm was still assembling it after ${TIME_LIMIT_SECONDS} seconds`);
  return run.failed ? (run.stderr || 'it failed').replaceAll(INPUT, path).split('\n')[0] : undefined;
}

function isInSuite(file: string, { includeFolders }: Source): boolean {
  const real = statSync(file, { throwIfNoEntry: false })?.isFile() ? realpathSync(file) : '';
  return includeFolders.some((folder) => real.startsWith(realpathSync(folder) + sep));
}

const outsideSuite = ({ path }: Source): InputError =>
  new InputError(`${path}: it includes a file that is not in its own folder, nor in an Includes folder above it`);

/** The preprocessor's words may quote a file from outside, so they are passed on only if the test has them itself. */
function preprocessorError(complaint: string, source: Source): InputError {
  const missing = /^(.*:\d+): \w+: unable to open include file `(.*?)'/.exec(complaint);
  if (missing?.[1].startsWith(source.path) && source.text.includes(missing[2]))
    return new InputError(`${missing[1]}: cannot open the include file ${missing[2]}`);
  return new InputError(`${source.path}: nasm cannot preprocess it; "nasm -E" says why`);
}

/** The files in a makefile's rule. */
function dependenciesIn(rule: string): string[] {
  const words = rule.replaceAll('\\\n', ' ').match(/(?:\\ |\S)+/g) ?? [];
  return words.slice(2).map((word) => word.replace(/\\([ #])/g, '$1').replaceAll('$$', '$'));
}

interface Expanded {
  readonly lines: string[];
  /** For each line, the file and line that it came from. */
  readonly places: string[];
}

/** Takes the preprocessor's `%line` marks out, since the assembler alone miscounts by them. */
function withPlaces(text: string, path: string): Expanded {
  const expanded: Expanded = { lines: [], places: [] };
  let [file, number, step] = [path, 1, 1];
  for (const line of text.split(/[\r\n]/)) {
    const mark = /^%line (\d+)\+(\d+) (.*)/.exec(line);
    if (mark) {
      [file, number, step] = [mark[3].replace(INPUT, path), Number(mark[1]), Number(mark[2])];
      continue;
    }
    expanded.lines.push(line);
    expanded.places.push(`${file}:${number}`);
    number += step;
  }
  return expanded;
}

function checkIncbins(lines: readonly string[], source: Source, folder: string): void {
  for (const line of lines) {
    const mentions = line.match(/\bincbin\b/gi)?.length ?? 0;
    if (mentions === 0) continue;
    const name = PLAIN_INCBIN.exec(Buffer.from(line, 'latin1').toString())?.slice(1).join('');
    if (mentions > 1 || name === undefined || !isInSuite(resolve(folder, name), source)) throw outsideSuite(source);
  }
}

async function preprocess(nasm: string, source: Source, folder: string): Promise<Expanded> {
  const before = source.prologue.flatMap((line) => ['--before', line]);
  const search = source.includeFolders.map((name) => `-I${name}/`);
  const args = ['-E', ...before, ...search, '-MD', 'rule', '-MT', 'all', '-o', 'expanded', INPUT];
  const complaint = await runNasm(nasm, args, folder, source.path);
  if (complaint) throw preprocessorError(complaint, source);
  const read = dependenciesIn(await readFile(join(folder, 'rule'), 'utf8')).filter((file) => file !== INPUT);
  if (!read.every((file) => isInSuite(resolve(folder, file), source))) throw outsideSuite(source);
  if ((await stat(join(folder, 'expanded'))).size > MAX_EXPANDED_BYTES)
    throw new InputError(`${source.path}: its macros expand to more than ${MAX_EXPANDED_BYTES / 2 ** 20} MiB`);
  const expanded = await readFile(join(folder, 'expanded'), 'latin1');
  // nasm ends a line at these too, and joins one that ends in a backslash to the next.
  if (/\\$/m.test(expanded) || expanded.includes('\x1a') || expanded.includes('\0'))
    throw preprocessorError('', source);
  if (MAP_FILE.test(expanded)) throw new InputError(`${source.path}: it asks nasm to write a map file`);
  const checked = withPlaces(expanded, source.path);
  checkIncbins(checked.lines, source, folder);
  return checked;
}

/** Assembles a flat binary. Undefined if nasm is not installed. */
export async function assemble(source: Source): Promise<Uint8Array | undefined> {
  const { path } = source;
  const nasm = findNasm();
  if (nasm === undefined) return undefined;
  const folder = await mkdtemp(join(tmpdir(), 'x86diff-'));
  try {
    await writeFile(join(folder, INPUT), source.text);
    const { lines, places } = await preprocess(nasm, source, folder);
    await writeFile(join(folder, 'checked'), lines.join('\n'), 'latin1');
    const complaint = await runNasm(nasm, ['-a', '-o', 'program', 'checked'], folder, path);
    const [, line, cause] = /^checked:(\d+)(.*)/.exec(complaint ?? '') ?? [];
    if (complaint) throw new InputError(line ? places[Number(line) - 1] + cause : `${path}: nasm: ${complaint}`);
    if ((await stat(join(folder, 'program'))).size > MAX_PROGRAM_BYTES)
      throw new InputError(`${path}: it assembles to more than ${MAX_PROGRAM_BYTES / 2 ** 20} MiB`);
    return new Uint8Array(await readFile(join(folder, 'program')));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
