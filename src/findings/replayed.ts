// What probes are to `fuzz`, this is to `replay`: a baseline remembers how each case of each file fared.

import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { isRefusal, type Verdict } from '../oracle/compare/verdict.js';
import { type Excuse, excuseFor } from './partly-right.js';

/** How the cases of one file fared. */
export interface ReplayedFile {
  /** Of its contents, and of the options that decide what agrees. */
  digest: string;
  excuses: Excuse[];
  /** Packed, a byte for each case: 0 if it had nothing right to lose, or else its excuse, counting from 1. */
  marks: string;
}

const MOST_EXCUSES = 255;
const MOST_CASES = 1 << 26;
/** A file that has been edited leaves its old record behind, so their number is bounded. */
const MOST_FILES = 8192;

function unpacked(marks: string): number[] {
  try {
    return [...inflateRawSync(Buffer.from(marks, 'base64'), { maxOutputLength: MOST_CASES })];
  } catch {
    return [];
  }
}

/** Starts from what an earlier run knew of a file, since this one may leave some of its cases out. */
export class FileRecord {
  readonly isRemembered: boolean;
  private readonly excuses: Excuse[];
  private readonly marks: number[];

  constructor(
    private readonly digest: string,
    earlier?: ReplayedFile,
  ) {
    this.excuses = [...(earlier?.excuses ?? [])];
    this.marks = earlier ? unpacked(earlier.marks) : [];
    this.isRemembered = this.marks.length > 0;
  }

  /** Undefined unless the case was wholly or partly right. */
  excuseAt(position: number): Excuse | undefined {
    return this.excuses[(this.marks[position] ?? 0) - 1];
  }

  note(position: number, verdict: Verdict): void {
    if ((verdict.kind === 'skipped' && !isRefusal(verdict)) || position >= MOST_CASES) return;
    const excuse = excuseFor(verdict);
    if (excuse !== undefined && !this.excuses.includes(excuse) && this.excuses.length < MOST_EXCUSES)
      this.excuses.push(excuse);
    while (this.marks.length < position) this.marks.push(0);
    this.marks[position] = excuse === undefined ? 0 : this.excuses.indexOf(excuse) + 1;
  }

  get packed(): ReplayedFile {
    const { digest, excuses } = this;
    return { digest, excuses, marks: deflateRawSync(Uint8Array.from(this.marks)).toString('base64') };
  }
}

export function newestOf(newer: readonly ReplayedFile[] = [], older: readonly ReplayedFile[] = []): ReplayedFile[] {
  const renewed = new Set(newer.map(({ digest }) => digest));
  return [...newer, ...older.filter(({ digest }) => !renewed.has(digest))].slice(0, MOST_FILES);
}
