// A target that never sets some flag agrees in no case of the instructions that should. So that a regression cannot
// hide there, a case that was right in part is a probe too, for that part.

import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { isRefusal, type Verdict } from '../oracle/compare/verdict.js';
import { wrongFieldsOf } from '../triage/same-answer.js';
import { MOST_PROBES, type PartlyRight, pack, unpack } from './probes.js';

/** What a probe may get wrong, since it did then: the names of some flags and status bits, or `ALL_STATE`. */
export type Excuse = string;

export const NO_EXCUSE: Excuse = '';
/** Beside a wrong result, whatever else is right may be so by chance. Only the way that the case ends is held to. */
const ALL_STATE: Excuse = 'state';
/** Packed, each probe names its excuse in one byte. */
const MOST_EXCUSES = 256;

const isEnding = (field: string): boolean => field === 'fault' || field === 'rip';
const isStatus = (field: string): boolean => /^(rflags|fsw|mxcsr|ftw|fcw)\b/.test(field);

/** Undefined for a case that is skipped or ends wrongly, which has nothing right to lose. */
export function excuseFor(verdict: Verdict): Excuse | undefined {
  if (verdict.kind !== 'differed') return verdict.kind === 'agreed' ? NO_EXCUSE : undefined;
  const fields = wrongFieldsOf(verdict);
  if (fields.some(isEnding)) return undefined;
  return fields.every(isStatus) ? fields.join(' ') : ALL_STATE;
}

/** Whether any of some wrong fields was right then. */
export function exceeds(fields: readonly string[], excuse: Excuse): boolean {
  const excused = excuse.split(' ');
  return fields.some((field) => (excuse === ALL_STATE ? isEnding(field) : !excused.includes(field)));
}

/** To refuse a case that it used to get wrong is no step back for a target. */
export function hasRegressed(verdict: Verdict, excuse: Excuse): boolean {
  if (verdict.kind === 'differed') return exceeds(wrongFieldsOf(verdict), excuse);
  return isRefusal(verdict) && excuse === NO_EXCUSE;
}

/** Where there are too many excuses, the rarest give way to `ALL_STATE`. */
export function packExcuses(excuses: ReadonlyMap<number, Excuse>): PartlyRight {
  const counts = new Map([[ALL_STATE, Number.MAX_SAFE_INTEGER]]);
  for (const excuse of excuses.values()) counts.set(excuse, (counts.get(excuse) ?? 0) + 1);
  const commonest = [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || (a < b ? -1 : 1)).slice(0, MOST_EXCUSES);
  const indices = new Map(commonest.map(([excuse], index) => [excuse, index]));
  const positions = Uint32Array.from(excuses.keys()).sort();
  const choices = Uint8Array.from(positions, (position) => indices.get(excuses.get(position) as Excuse) ?? 0);
  return {
    positions: pack(positions),
    excuses: [...indices.keys()],
    choices: deflateRawSync(choices).toString('base64'),
  };
}

/** Empty if there is none, or it is damaged. */
export function unpackExcuses(packed: PartlyRight | undefined): Map<number, Excuse> {
  if (!packed) return new Map();
  try {
    const choices = inflateRawSync(Buffer.from(packed.choices, 'base64'), { maxOutputLength: MOST_PROBES });
    return new Map(
      unpack(packed.positions).map((position, at) => [position, packed.excuses[choices[at]] ?? ALL_STATE]),
    );
  } catch {
    return new Map();
  }
}
