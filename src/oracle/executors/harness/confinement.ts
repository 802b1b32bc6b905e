// Cuts a user-mode emulator off from the host once it has started. harness/confine.c says how.
import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import { ExecutorError } from '../../engine.js';
import { build } from './build.js';

/** The program that starts a confined emulator; undefined where there can be none, or the user wants none. */
export async function buildLauncher(): Promise<string | undefined> {
  if (process.platform !== 'linux' || process.env.X86DIFF_UNCONFINED) return undefined;
  return build({ name: 'launcher', arguments: ['confine.c'], forHost: true }).catch((error) => {
    if (error instanceof ExecutorError) return undefined;
    throw error;
  });
}

/** Takes the launcher's control channel. Its function ends the emulator's freedom, and tells whether that worked. */
export function sealerOf(control: Duplex): () => Promise<boolean> {
  let isFiltered = false;
  control.on('data', () => {
    isFiltered = true;
  });
  const closed = once(control, 'close').catch(() => {});
  return async () => {
    control.end();
    await closed;
    return isFiltered;
  };
}
