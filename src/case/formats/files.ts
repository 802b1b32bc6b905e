// Reads files that may be gzipped, without trusting their size.
import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { constants, gunzipSync } from 'node:zlib';
import { causeOf, InputError } from '../../support/errors.js';

/** The most that one file may hold, after gzip. */
export const MAX_FILE_BYTES = 256 * 2 ** 20;
const HEAD_BYTES = 32 * 1024;
/** Gzip expands about a thousandfold at most, so this much is always safe to inflate. */
const COMPRESSED_HEAD_BYTES = 4096;

const isGzip = (bytes: Buffer): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

export const corrupt = (path: string, offset: number, problem: string): InputError =>
  new InputError(`${path}: at offset ${offset}: ${problem}`);

const tooLarge = (path: string): InputError =>
  new InputError(`${path}: it holds more than ${MAX_FILE_BYTES / 2 ** 20} MiB, the limit for one file`);

function reading<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new InputError(`${path}: ${causeOf(error)}`);
  }
}

const inflatePart = (bytes: Buffer): Buffer =>
  gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: MAX_FILE_BYTES });

/** zlib does not say where a stream went wrong, but every longer part of it fails and every shorter one does not. */
function offsetOfDamage(bytes: Buffer): number {
  let [sound, damaged] = [0, bytes.length + 1];
  while (damaged - sound > 1) {
    const middle = (sound + damaged) >> 1;
    try {
      inflatePart(bytes.subarray(0, middle));
      sound = middle;
    } catch {
      damaged = middle;
    }
  }
  return sound;
}

function inflating(path: string, bytes: Buffer, inflate: (bytes: Buffer) => Buffer): Buffer {
  try {
    return inflate(bytes);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(path);
    const offset = code === 'Z_BUF_ERROR' ? bytes.length : offsetOfDamage(bytes);
    throw corrupt(path, offset, `the gzip stream is damaged (${message})`);
  }
}

/** Enough of a file to tell its format by. */
export function readHead(path: string): string {
  const buffer = Buffer.alloc(HEAD_BYTES);
  const length = reading(path, () => {
    const descriptor = openSync(path, 'r');
    try {
      return readSync(descriptor, buffer);
    } finally {
      closeSync(descriptor);
    }
  });
  const head = buffer.subarray(0, length);
  const plain = isGzip(head) ? inflating(path, head.subarray(0, COMPRESSED_HEAD_BYTES), inflatePart) : head;
  return plain.toString('latin1', 0, HEAD_BYTES);
}

export function readContents(path: string): Buffer {
  if (reading(path, () => statSync(path).size) > MAX_FILE_BYTES) throw tooLarge(path);
  const bytes = reading(path, () => readFileSync(path));
  if (!isGzip(bytes)) return bytes;
  return inflating(path, bytes, (whole) => gunzipSync(whole, { maxOutputLength: MAX_FILE_BYTES, chunkSize: 2 ** 17 }));
}

/** Runs `action`, and gives any input error the file's name and an offset. */
export function atOffset<T>(path: string, offset: number, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof InputError ? corrupt(path, offset, error.message) : error;
  }
}
