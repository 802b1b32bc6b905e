// Tells `replay` which of its cases were right when the baseline was written, and notes how they fare now.

import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { isRegularFile } from '../case/case-files.js';
import type { Recording } from '../case/formats/index.js';
import type { Imitation } from '../case/unmodelled.js';
import type { Excuse } from '../findings/partly-right.js';
import type { ProbeSet } from '../findings/probes.js';
import { REGRESSED } from '../findings/regression.js';
import { FileRecord, type ReplayedFile } from '../findings/replayed.js';
import type { Form } from '../isa/form.js';
import type { Mode } from '../machine/modes.js';
import { excuseOfProbe } from './probing.js';

export interface Remembered {
  readonly probes: readonly ProbeSet[];
  readonly replayed: readonly ReplayedFile[];
}

/** With its position in its file, and that file's record if it has one. */
export interface Seated extends Recording {
  readonly record: FileRecord | undefined;
  readonly position: number;
}

const DIGEST_DIGITS = 16;

/** What decides which cases agree. A bug may depend on the cases before, so that includes which of them run. */
export interface Conditions extends Imitation {
  readonly mode?: Mode;
  readonly forms?: ReadonlySet<Form>;
}

async function digestOf(
  path: string,
  { ignore = [], cpu, vendor = 'either', mode, forms }: Conditions,
): Promise<string> {
  const syntaxes = forms && [...forms].map(({ syntax }) => syntax);
  const hash = createHash('sha256').update(JSON.stringify([ignore.toSorted(), cpu, vendor, mode?.name, syntaxes]));
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('hex').slice(0, DIGEST_DIGITS);
}

export class ReplayMemory {
  private readonly earlier: ReadonlyMap<string, ReplayedFile>;
  private readonly records = new Map<string, FileRecord>();

  constructor(
    private readonly conditions: Conditions,
    private readonly remembered: Remembered = { probes: [], replayed: [] },
  ) {
    this.earlier = new Map(remembered.replayed.map((file) => [file.digest, file]));
  }

  /** Undefined for what cannot be read twice, for a file that cannot be read at all, and for a copy of an earlier one. */
  async recordOf(path: string): Promise<FileRecord | undefined> {
    const digest = isRegularFile(path) ? await digestOf(path, this.conditions).catch(() => undefined) : undefined;
    if (digest === undefined || this.records.has(digest)) return undefined;
    this.records.set(digest, new FileRecord(digest, this.earlier.get(digest)));
    return this.records.get(digest);
  }

  /** What a case was allowed to get wrong, if it was right at all. The case of a regression is one of the probes. */
  excuseOf({ name, setup, record, position }: Seated): Excuse | undefined {
    if (name?.endsWith(REGRESSED) && !record?.isRemembered) return excuseOfProbe(this.remembered.probes, setup);
    return record?.excuseAt(position);
  }

  /** How many files have no record, in a baseline that has some. */
  get strangers(): number {
    return this.earlier.size > 0 ? [...this.records.values()].filter(({ isRemembered }) => !isRemembered).length : 0;
  }

  get files(): ReplayedFile[] {
    return [...this.records.values()].map(({ packed }) => packed);
  }
}
