// The one place where bytes from a file become text.
import { constants, createReadStream, openSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { causeOf, InputError } from './errors.js';
import { timeLimit } from './time-limit.js';

export const displayName = (path: string): string => (path === '-' ? 'standard input' : path);

/** By the byte-order mark, or else by where the zero half of an ASCII character lies. */
function encodingOf(start: Uint8Array): string {
  if ((start[0] === 0xff && start[1] === 0xfe) || (start[0] !== 0 && start[1] === 0)) return 'utf-16le';
  if ((start[0] === 0xfe && start[1] === 0xff) || (start[0] === 0 && start[1] > 0)) return 'utf-16be';
  return 'utf-8';
}

const lineBreaksIn = (text: string): number => text.split('\n').length - 1;

/** A pipe's writer may never come, and an ordinary `open` that waits for one keeps the process from ending. */
function streamOf(path: string): Readable {
  if (path !== '-' && !statSync(path).isFIFO()) return createReadStream(path, { highWaterMark: 1 << 18 });
  const pipe: Readable =
    path === '-'
      ? process.stdin
      : new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  const watch = setInterval(() => timeLimit.reached && pipe.destroy(new Error('time ran out before its end')), 200);
  watch.unref();
  return pipe.once('close', () => clearInterval(watch));
}

async function* bytesOf(path: string): AsyncIterable<Buffer> {
  const source = streamOf(path);
  if (!path.endsWith('.gz')) return yield* source;
  const unzipped = createGunzip();
  source.on('error', (error) => unzipped.destroy(error)).pipe(unzipped);
  yield* unzipped;
}

/** A file, or standard input for `-`, in pieces. UTF-8 and UTF-16 are told apart, and a byte-order mark is dropped. */
export async function* textOf(path: string): AsyncIterable<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let line = 1;
  let last: Buffer = Buffer.alloc(0);
  try {
    for await (last of bytesOf(path)) {
      decoder ??= new TextDecoder(encodingOf(last), { fatal: true });
      const text = decoder.decode(last, { stream: true });
      line += lineBreaksIn(text);
      yield text;
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_ENCODING_INVALID_ENCODED_DATA') {
      line += lineBreaksIn(new TextDecoder(decoder?.encoding).decode(last).split('\ufffd', 1)[0]);
      throw new InputError(`${displayName(path)}:${line}: this is not UTF-8 or UTF-16 text; save it as UTF-8`);
    }
    throw new InputError(`cannot read ${displayName(path)}: ${causeOf(error)}`);
  }
}

export async function wholeTextOf(path: string, longest: number): Promise<string> {
  let text = '';
  for await (const piece of textOf(path)) {
    text += piece;
    if (text.length > longest) throw new InputError(`${displayName(path)}: it is larger than ${longest / 2 ** 20} MiB`);
  }
  return text;
}
