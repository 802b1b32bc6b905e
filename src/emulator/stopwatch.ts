// Keeps a long program from outlasting the user's patience. Nothing else can run while the emulator does.
import { createHash } from 'node:crypto';
import type { CaseBatch } from '../case/case-batch.js';
import { timeLimit } from '../support/time-limit.js';
import { Unsupported } from './exceptions.js';

const USUAL_SECONDS = 3;

export const emulatorPatience = {
  seconds: USUAL_SECONDS,
  /** Called while a case goes on for longer than is usually allowed. */
  onLongRun: (): void => {},
};

/** The comparison and the safety filter follow a case too, and need not each wait for it. */
const tooLong = new Set<string>();

function keyOf(cases: CaseBatch, index: number): string {
  const start = cases.starts[index];
  return createHash('sha256')
    .update(cases.words.subarray(start, start + cases.words[start]))
    .digest('base64');
}

/** Returns a function that throws once the case has had its time. */
export function startStopwatch(cases: CaseBatch, index: number): () => void {
  const { seconds, onLongRun } = emulatorPatience;
  const started = Date.now();
  const tired = new Unsupported(`still running after ${seconds} s; --timeout allows longer`);
  if (tooLong.size > 0 && tooLong.has(keyOf(cases, index))) throw tired;
  return () => {
    const spent = (Date.now() - started) / 1000;
    if (spent > seconds) {
      tooLong.add(keyOf(cases, index));
      throw tired;
    }
    if (spent > USUAL_SECONDS) onLongRun();
    // A short program is left to finish, so that a report can still be made of it.
    if (spent > 0.5 && timeLimit.reached) throw new Unsupported('still running when time ran out');
  };
}
