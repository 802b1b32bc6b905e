// `lib:`: a user's shared library with the interface of adapters/x86diff.h, in a process of its own.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { CaseBatch } from '../../../case/case-batch.js';
import { MODES, type Mode } from '../../../machine/modes.js';
import { State } from '../../../machine/state.js';
import { type Engine, type EngineOptions, ExecutorError } from '../../engine.js';
import { build } from '../harness/build.js';
import { HarnessProcess } from '../harness/harness-process.js';
import { CASE_SECONDS, hangWatchFor, openAdapter } from './adapter.js';

/** A case for each mode that spells out its registers and memory, after the length of them all. */
function defaultsOfModes(): Int32Array {
  const batch = CaseBatch.of(
    MODES.map((mode) => ({
      mode: { ...mode, defaults: new State(), paged: false },
      state: mode.defaults,
      code: new Uint8Array(),
      memory: mode.regions.flatMap(({ address, contents }) => (contents ? [{ address, bytes: contents }] : [])),
      map: mode.regions,
      steps: 0,
    })),
  );
  const words = new Int32Array(batch.end + 1);
  words[0] = batch.end;
  words.set(batch.words.subarray(0, batch.end), 1);
  return words;
}

export async function openLibrary(mode: Mode, options: EngineOptions, path: string): Promise<Engine> {
  const name = `lib:${path}`;
  if (!existsSync(path)) throw new ExecutorError(`${name} cannot be loaded: there is no such file`);
  const file = await build({
    name: 'library host',
    arguments: ['-fno-strict-aliasing', 'library/main.c', 'library/memory.c', 'library/registers.c', '-ldl'],
    forHost: true,
  });
  const seconds = options.timeout ?? CASE_SECONDS;
  const host = new HarnessProcess({
    name,
    file,
    args: [resolve(path)],
    setting: defaultsOfModes(),
    failsToStart: 'cannot be loaded',
    patience: { cpuSeconds: seconds, seconds },
    hangs: hangWatchFor(options),
  });
  return openAdapter(name, host, mode, options);
}
