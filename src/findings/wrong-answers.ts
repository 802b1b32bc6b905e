// A run meets more than it has time to diagnose, and one bug can lie behind another. So a baseline also remembers how
// its run's first cases went wrong. A case that still goes wrong in just that way shows that its bug is no news.

import { createHash } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Sighting } from '../triage/observer.js';
import { answerIn } from '../triage/same-answer.js';
import type { ProbeSet } from './probes.js';

/** One symptom of the case at a position. */
export type WrongAnswer = readonly [position: number, digest: number];

/** They take about three bytes each in the file. */
export const MOST_WRONG_ANSWERS = 40_000;
/** Packed, an answer has its distance from the one before, and its digest. */
const DISTANCE_BYTES = 3;
const DIGEST_BYTES = 2;
const ANSWER_BYTES = DISTANCE_BYTES + DIGEST_BYTES;

const hashOf = (parts: readonly string[]): Buffer => createHash('sha256').update(parts.join('\n')).digest();

export function digestOf({ verdict, symptom }: Sighting): number {
  const { actual } = verdict;
  const values = actual.kind === 'ran' ? symptom.fields.map((field) => answerIn(field, actual, verdict)) : [];
  return hashOf([symptom.name, ...values]).readUIntLE(0, DIGEST_BYTES);
}

/** The distances come first, since together they compress well. */
export function packAnswers(answers: readonly WrongAnswer[]): string {
  const bytes = Buffer.alloc(answers.length * ANSWER_BYTES);
  let last = 0;
  for (const [index, [position, digest]] of answers.toSorted(([a], [b]) => a - b).entries()) {
    bytes.writeUIntLE(position - last, index * DISTANCE_BYTES, DISTANCE_BYTES);
    bytes.writeUIntLE(digest, answers.length * DISTANCE_BYTES + index * DIGEST_BYTES, DIGEST_BYTES);
    last = position;
  }
  return deflateRawSync(bytes).toString('base64');
}

/** Empty if the text is damaged. */
export function unpackAnswers(text = ''): WrongAnswer[] {
  try {
    const bytes = inflateRawSync(Buffer.from(text, 'base64'), { maxOutputLength: MOST_WRONG_ANSWERS * ANSWER_BYTES });
    const count = Math.floor(bytes.length / ANSWER_BYTES);
    let position = 0;
    return Array.from({ length: count }, (_, index) => {
      position += bytes.readUIntLE(index * DISTANCE_BYTES, DISTANCE_BYTES);
      return [position, bytes.readUIntLE(count * DISTANCE_BYTES + index * DIGEST_BYTES, DIGEST_BYTES)];
    });
  } catch {
    return [];
  }
}

type Entries = readonly { readonly id: string }[];

const stampOf = (entries: Entries): string =>
  hashOf([...new Set(entries.map(({ id }) => id))].sort()).toString('hex', 0, 4);

export const stampedWith = (entries: Entries, sets: readonly ProbeSet[]): ProbeSet[] =>
  sets.map((set) => ({ ...set, stamp: stampOf(entries) }));

/** Whoever takes an entry out wants its bug reported again, so wrong answers count only beside the same entries. */
export const withValidAnswers = (entries: Entries, sets: readonly ProbeSet[]): ProbeSet[] =>
  sets.map((set) => (set.stamp === stampOf(entries) ? set : { ...set, wrong: undefined, stamp: undefined }));
