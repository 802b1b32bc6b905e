import { lstatSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError, unknownName } from '../../support/errors.js';
import { writeAtomically } from '../../support/files.js';
import { packagePath } from '../../support/package.js';
import { shellWord } from '../../support/shell.js';
import { CONFIG_FILE } from '../config.js';
import type { Options } from '../options.js';
import { Exit, print } from '../output.js';

interface Starter {
  /** In adapters/. */
  readonly files: readonly string[];
  readonly target: string;
  readonly build?: string;
}

const STARTERS: Readonly<Record<string, Starter>> = {
  c: {
    files: ['starters/c/adapter.c', 'starters/c/Makefile', 'x86diff.h'],
    target: 'lib:./libadapter.so',
    build: 'make',
  },
  python: { files: ['starters/python/adapter.py', 'x86diff.py'], target: 'exec:python3 adapter.py' },
  js: { files: ['starters/js/adapter.mjs'], target: 'module:./adapter.mjs' },
};

/** What the starters' emulator does not model. */
const IGNORED = ['odd-encodings', 'invalid-encodings', 'trap-flag', '#AC'];

function isTaken(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    // Writing it will say what is wrong.
    return false;
  }
}

export default async function initCommand(_: Options, [language, folder]: string[]): Promise<number> {
  const name = language.toLowerCase();
  if (!Object.hasOwn(STARTERS, name))
    throw new InputError(`${unknownName('language', language, Object.keys(STARTERS)).message} (c, python or js)`);
  if (folder.trim() === '') throw new InputError("the folder's name is empty");
  const { files, target, build } = STARTERS[name];
  const contents = new Map(
    files.map((file) => [basename(file), readFileSync(packagePath(`adapters/${file}`), 'utf8')]),
  );
  contents.set(CONFIG_FILE, `${JSON.stringify({ target, ignore: IGNORED }, null, 2)}\n`);
  const taken = [...contents.keys()].map((file) => join(folder, file)).find(isTaken);
  if (taken) throw new InputError(`${taken} exists already, so nothing was written; name another folder`);
  for (const [file, text] of contents) writeAtomically(join(folder, file), text);

  const commands = [
    `cd ${shellWord(folder.replace(/^-/, './-'))}`,
    ...(build ? [build] : []),
    'x86diff doctor                # checks the adapter, step by step',
    'x86diff fuzz --only not,cmc   # tests what the starter knows; without --only, the rest is listed as missing',
  ];
  const lines = [
    `Wrote ${[...contents.keys()].join(', ')}.`,
    `${CONFIG_FILE} ignores what the starter lacks: ${IGNORED.join(', ')}. Take each out when your emulator has it.`,
    'Next:',
    ...commands.map((line) => `  ${line}`),
  ];
  await print(`${lines.join('\n')}\n`);
  return Exit.ok;
}
