// Other projects' recordings. docs/recordings.md describes the formats.
import { basename, dirname } from 'node:path';
import { CONFIG_START, readFex } from './fex.js';
import { readContents, readHead } from './files.js';
import { readMoo } from './moo.js';
import type { Recordings } from './recording.js';
import { readSingleStepJson } from './single-step-json.js';
import { readX86Tester } from './x86tester.js';

export { fexAssembly } from './fex-writer.js';
export { MAX_FILE_BYTES } from './files.js';
export type { Recording } from './recording.js';
export { singleStepJson } from './single-step-writer.js';

interface Format {
  /** What the start of such a file looks like. */
  readonly head: RegExp;
  read(path: string, contents: Buffer): Recordings | Promise<Recordings>;
}

const FORMATS: readonly Format[] = [
  { head: /^MOO /, read: readMoo },
  // The three bytes are a byte-order mark.
  { head: /^(\xef\xbb\xbf)?\s*\[\s*\{.*?"(idx|initial|bytes)"\s*:/s, read: readSingleStepJson },
  { head: /^(\xef\xbb\xbf)?\s*(cpu:|data:\s*\d)/, read: readX86Tester },
  { head: CONFIG_START, read: readFex },
];

/**
 * The cases of a file in another project's format, gzipped or not; undefined if it is in none of them.
 * A corrupt file throws an `InputError`, here or while its cases are taken.
 */
export async function readForeign(path: string): Promise<Recordings | undefined> {
  const head = readHead(path);
  return FORMATS.find((format) => format.head.test(head))?.read(path, readContents(path));
}

const SIDECAR_NAMES =
  /^(\..*|licen[cs]e.*|readme.*|changelog.*|metadata\.json|revocation_list\.txt|cmakelists\.txt|disabled_tests.*|known_failures.*|.*\.(md|csv|inc|mac|py|png))$/i;

/** Whether a file is part of a suite without holding tests, so that a walk through a folder passes over it. */
export const isSidecar = (path: string): boolean =>
  SIDECAR_NAMES.test(basename(path)) || basename(dirname(path)) === 'Includes';
