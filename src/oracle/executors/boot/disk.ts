import { randomUUID } from 'node:crypto';
import { closeSync, ftruncateSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { causeOf } from '../../../support/errors.js';
import { ExecutorError } from '../../engine.js';

export const GEOMETRY = { cylinders: 32, heads: 16, sectors: 63 } as const;
const SIZE = GEOMETRY.cylinders * GEOMETRY.heads * GEOMETRY.sectors * 512;
const HEADER_BYTES = 8;

/** A request or a reply: `struct message` in harness/boot/main.c. */
export interface Message {
  readonly count: number;
  readonly body: Int32Array;
}

/** A machine's only disk, which carries one message at a time. Its file has no name, so nothing can be left behind. */
export class Disk {
  /** How another process opens it. */
  readonly path: string;
  private readonly file: number;

  constructor() {
    const name = join(tmpdir(), `x86diff-${randomUUID()}`);
    try {
      this.file = openSync(name, 'wx+', 0o600);
    } catch (error) {
      throw new ExecutorError(`cannot create a file in ${tmpdir()}: ${causeOf(error)}; set TMPDIR to another folder`);
    }
    unlinkSync(name);
    ftruncateSync(this.file, SIZE);
    this.path = `/proc/${process.pid}/fd/${this.file}`;
  }

  write({ count, body }: Message): void {
    writeSync(this.file, Int32Array.of(body.length, count), 0, HEADER_BYTES, 0);
    writeSync(this.file, body, 0, body.byteLength, HEADER_BYTES);
  }

  read(): Message {
    const header = new Uint32Array(2);
    readSync(this.file, header, 0, HEADER_BYTES, 0);
    const body = new Int32Array(Math.min(header[0], SIZE / 4));
    readSync(this.file, body, 0, body.byteLength, HEADER_BYTES);
    return { count: header[1], body };
  }

  close(): void {
    closeSync(this.file);
  }
}
