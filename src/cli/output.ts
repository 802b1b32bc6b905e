import { once } from 'node:events';
import { printable } from '../report/wording.js';

export const Exit = { ok: 0, differs: 1, badInput: 2, cannotRun: 3 } as const;

/** Waits when the reader is slow, so that a long listing does not pile up in memory. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

export function say(message: string): void {
  process.stderr.write(`x86diff: ${printable(message)}\n`);
}
