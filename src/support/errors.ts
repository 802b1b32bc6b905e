import { distance } from 'fastest-levenshtein';

/** Bad usage or input. The command prints its message alone and exits 2. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** Runs `action`, and puts `place` (a file and line, a key) in front of any input error. */
export function within<T>(place: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${place}: ${error.message}`) : error;
  }
}

/** Quotes users' text for a one-line message. */
export function quote(text: unknown): string {
  // No more than fits is looked at, so a value may be of any depth, or hold itself.
  let room = 60;
  const shortened = (_: string, value: unknown): unknown => {
    if (room-- < 0) return undefined;
    if (typeof value === 'bigint') return `${value}n`;
    if (Array.isArray(value)) return value.slice(0, 60);
    return typeof value === 'object' && value !== null ? { ...value } : value;
  };
  if (text instanceof Promise) return 'a promise; await it first';
  const quoted = JSON.stringify(text, shortened) ?? String(text);
  return quoted.length > 60 ? `${quoted.slice(0, 56)}..."` : quoted;
}

export function unknownName(kind: string, name: string, known: Iterable<string>): InputError {
  const typed = name.slice(0, 64).toLowerCase();
  let nearest: string | undefined;
  let best = Math.max(2, typed.length / 2) + 1;
  for (const candidate of known) {
    const lower = candidate.toLowerCase();
    // Swapped letters are the commonest slip, and would otherwise count twice.
    const swapped = lower.length === typed.length && [...lower].sort().join() === [...typed].sort().join();
    const edits = distance(typed, lower) - (swapped ? 1.5 : 0);
    if (edits < best) [nearest, best] = [candidate, edits];
  }
  return new InputError(`unknown ${kind} ${quote(name)}${nearest ? `; did you mean ${quote(nearest)}?` : ''}`);
}

const SYSTEM_CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of the path is a file, not a folder',
  EEXIST: 'a file of that name is in the way',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EROFS: 'the file system is read-only',
};

/** The cause of a failed file operation, in plain words. */
export function causeOf(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return SYSTEM_CAUSES[code ?? ''] ?? message;
}
