// Grouping is a heuristic, so a baseline also remembers which of its run's first cases agreed. A later run makes
// those cases again from their seed, and one that differs now is new, whatever it resembles.

import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { type CaseBatch, CaseWord } from '../case/case-batch.js';
import { wordsFor } from '../case/records.js';
import type { Imitation } from '../case/unmodelled.js';
import type { ModeName } from '../machine/modes.js';

/** More would show rarer regressions, but each run takes a few seconds to make them all again. */
export const MOST_PROBES = 1 << 19;

/** The cases that were right in part: their packed positions, and for each in turn, packed, the index of its excuse. */
export interface PartlyRight {
  positions: string;
  excuses: string[];
  choices: string;
}

/** The first cases of one run. */
export interface ProbeSet extends Pick<Imitation, 'ignore' | 'cpu'> {
  seed: number;
  mode: ModeName;
  length: number;
  programs?: number;
  privileged: boolean;
  shard: { index: number; count: number };
  /** Packed bits: the forms that were selected, by their place in the table, and the positions whose case agreed. */
  forms: string;
  agreed: string;
  partly?: PartlyRight;
  /** The sum of `checksumOf` over the cases that agreed, wholly or in part. Another version of x86diff may make other cases. */
  checksum: number;
  /** Packed: how some of the other cases went wrong. */
  wrong?: string;
  /** Of the ids of the entries that it was saved with. */
  stamp?: string;
}

export function pack(numbers: Iterable<number>): string {
  const bits = new Uint8Array(MOST_PROBES / 8);
  for (const number of numbers) bits[number >> 3] |= 1 << (number & 7);
  return deflateRawSync(bits).toString('base64');
}

/** Empty if the text is damaged. */
export function unpack(text: string): number[] {
  const numbers: number[] = [];
  try {
    const bits = inflateRawSync(Buffer.from(text, 'base64'), { maxOutputLength: MOST_PROBES / 8 });
    for (let number = 0; number < bits.length * 8; number++)
      if (bits[number >> 3] & (1 << (number & 7))) numbers.push(number);
    return numbers;
  } catch {
    return numbers;
  }
}

export const sizeOf = ({ agreed, partly }: ProbeSet): number =>
  unpack(agreed).length + (partly ? unpack(partly.positions).length : 0);

export const isSameSelection = (one: ProbeSet, other: ProbeSet): boolean =>
  one.mode === other.mode && one.forms === other.forms && one.length === other.length;

/** Takes in `bytes` bytes from the word `from` on. */
function withBytes(before: number, words: Int32Array, from: number, bytes: number): number {
  let sum = before;
  const last = from + wordsFor(bytes) - 1;
  for (let at = from; at <= last; at++) {
    const word = at === last ? words[at] << (-bytes * 8) : words[at];
    sum = (Math.imul(sum ^ word, 0x9e3779b1) + (sum >>> 15)) | 0;
  }
  return sum;
}

/** Of all that a case holds, and of nothing that a record merely has lying in its padding. */
export function checksumOf(cases: CaseBatch, index: number): number {
  const { words } = cases;
  const start = cases.starts[index];
  const core = start + CaseWord.core;
  const code = cases.codeWord(start);
  const codeLength = words[start + CaseWord.codeLength];
  let sum = withBytes(0, words, core, (code - core) * 4 + codeLength);
  let at = code + wordsFor(codeLength);
  for (let left = words[start + CaseWord.runCount]; left > 0; left--) {
    sum = withBytes(sum, words, at, 12 + words[at + 2]);
    at += 3 + wordsFor(words[at + 2]);
  }
  return sum;
}
