import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { within } from '../support/errors.js';
import { JsonSplitter } from '../support/json-stream.js';
import { displayName, textOf } from '../support/text.js';
import { isSidecar, type Recording, readForeign } from './formats/index.js';
import { parseCase } from './parse.js';

/** What `--out` folders and corpus folders hold besides cases. */
const NOT_CASES = /^(\..*|checked|summary\.json|.*baseline.*\.json|.*\.(md|html|xml|c|elf|exe))$/;

/** Undefined for anything but a folder that can be read. */
function namesIn(path: string): string[] | undefined {
  try {
    return path === '-' ? undefined : readdirSync(path).sort();
  } catch {
    return undefined;
  }
}

/** A pipe, a socket or a device, which is read only if the user names it. */
function isSpecial(path: string): boolean {
  try {
    const status = statSync(path);
    return !status.isFile() && !status.isDirectory();
  } catch {
    return false;
  }
}

/**
 * The files at `path`, in a fixed order. In a folder, those that are plainly something else are passed over.
 * A path that cannot be read is listed too, so that its error comes from `readCases` and does not stop the others.
 */
export function* filesAt(path: string, visited = new Set<string>()): Iterable<string> {
  const names = namesIn(path);
  if (!names) return yield path;
  // A link may lead back up.
  if (visited.has(realpathSync(path))) return;
  visited.add(realpathSync(path));
  for (const name of names) {
    const inner = join(path, name);
    if (!NOT_CASES.test(name) && !isSidecar(inner) && !isSpecial(inner)) yield* filesAt(inner, visited);
  }
}

/** Unlike standard input or a pipe, it can be read twice. */
export const isRegularFile = (path: string): boolean => path !== '-' && existsSync(path) && statSync(path).isFile();

/** Streams the cases of one file, in our own format or another project's. */
export async function* readCases(path: string): AsyncIterable<Recording> {
  const foreign = isRegularFile(path) ? await readForeign(path) : undefined;
  if (foreign) return yield* foreign;
  const splitter = new JsonSplitter(displayName(path));
  for await (const text of textOf(path)) {
    for (const { json, line } of splitter.push(text)) {
      const place = `${displayName(path)}:${line}`;
      yield { ...within(place, () => parseCase(json)), place };
    }
  }
  splitter.end();
}
