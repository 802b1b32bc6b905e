import { readFileSync, rmSync, statSync, utimes, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { causeOf, InputError } from './errors.js';

const LOCK_FILE = '.x86diff.lock';
const TOUCH_MS = 5000;
/** A holder on another machine cannot be asked, so it counts as gone once it has been silent this long. */
const SILENCE_MS = 30_000;

interface Holder {
  readonly host: string;
  readonly pid: number;
  readonly started: string | undefined;
}

/** Tells a process from a later one with its number. Undefined if it is gone, or the system does not say. */
function startOf(pid: number): string | undefined {
  try {
    const [state, ...fields] = readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    return state === 'Z' ? undefined : fields[18];
  } catch {
    return undefined;
  }
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Who holds the lock, unless they have died. */
function liveHolder(path: string): string | undefined {
  const isFresh = Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < SILENCE_MS;
  try {
    const { host, pid, started }: Holder = JSON.parse(readFileSync(path, 'utf8'));
    const isAlive = host !== hostname() ? isFresh : started ? startOf(pid) === started : isFresh && exists(pid);
    return isAlive ? `process ${pid} on ${host}` : undefined;
  } catch {
    // It may be just about to write its name.
    return isFresh ? 'another process' : undefined;
  }
}

function tryToTake(path: string): boolean {
  const holder: Holder = { host: hostname(), pid: process.pid, started: startOf(process.pid) };
  try {
    writeFileSync(path, JSON.stringify(holder), { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw new InputError(`cannot write ${path}: ${causeOf(error)}`);
  }
}

/** Holds a folder until this process ends. */
export function lockFolder(folder: string): void {
  const path = join(folder, LOCK_FILE);
  while (!tryToTake(path)) {
    const holder = liveHolder(path);
    if (holder) throw new InputError(`${folder} is in use by another run (${holder}); give this one its own --out`);
    rmSync(path, { force: true });
  }
  const touch = (): void => utimes(path, new Date(), new Date(), () => {});
  setInterval(touch, TOUCH_MS).unref();
  process.on('exit', () => rmSync(path, { force: true }));
}
