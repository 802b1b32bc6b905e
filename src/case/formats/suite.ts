// The files that lie beside SingleStepTests: which tests are withdrawn, and which flags are undefined.
import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { atOffset, readContents } from './files.js';
import { jsonOf } from './json-values.js';

interface OpcodeEntry {
  readonly 'flags-mask'?: unknown;
  readonly reg?: Readonly<Record<string, OpcodeEntry | null>>;
}

interface Metadata {
  readonly cpu?: unknown;
  readonly opcodes?: Readonly<Record<string, OpcodeEntry | null>>;
}

export interface Suite {
  readonly revoked: ReadonlySet<string>;
  readonly metadata: Metadata | null;
}

/** Reads a file of the suite that `path` is in. Only the last one is kept, so memory does not grow. */
function sidecarReader<T>(name: string, parse: (text: string) => T, absent: T): (path: string) => T {
  let last: { key: string; value: T } | undefined;
  return (path) => {
    // The published suites keep these beside the tests or one folder up.
    const folder = dirname(resolve(path));
    const found = [join(folder, name), join(folder, '..', name)].find((candidate) => existsSync(candidate));
    if (found === undefined) return absent;
    const { mtimeMs, size } = statSync(found);
    const key = `${found} ${mtimeMs} ${size}`;
    if (last?.key !== key) {
      const text = readContents(found).toString();
      last = { key, value: atOffset(found, 0, () => parse(text)) };
    }
    return last.value;
  };
}

const hashesIn = (text: string): Set<string> => new Set(text.toLowerCase().match(/(?<=^[ \t]*)[0-9a-f]{40}/gm));
const readRevoked = sidecarReader('revocation_list.txt', hashesIn, new Set());
const readMetadata = sidecarReader('metadata.json', (text) => jsonOf(text) as Metadata | null, null);

export const suiteOf = (path: string): Suite => ({ revoked: readRevoked(path), metadata: readMetadata(path) });

const hexOf = (byte: number): string => byte.toString(16).toUpperCase().padStart(2, '0');

/** The flags that the suite calls defined after an instruction, given from its opcode on. */
export function definedFlagsOf({ metadata }: Suite, opcode: Uint8Array): number | undefined {
  if (opcode.length === 0) return undefined;
  const escaped = opcode[0] === 0x0f && opcode.length > 1;
  const entry = metadata?.opcodes?.[escaped ? `0F${hexOf(opcode[1])}` : hexOf(opcode[0])];
  const digit = (opcode[escaped ? 2 : 1] >> 3) & 7;
  const mask = (entry?.reg?.[digit] ?? entry)?.['flags-mask'];
  return typeof mask === 'number' ? mask : undefined;
}
