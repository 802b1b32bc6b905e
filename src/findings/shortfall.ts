// A run that compared next to nothing must not pass for one that found nothing.
import type { Tally } from './summary.js';

const NO_CASE_RAN = 'no case ran';
const FLAG = '--min-compared';

const percent = (share: number): string => `${Number((share * 100).toPrecision(2))}%`;

export function shortfallOf({ cases, skipped }: Tally, leastShare: number): string[] {
  if (cases === skipped) return [NO_CASE_RAN];
  const share = (cases - skipped) / cases;
  return share < leastShare
    ? [`only ${percent(share)} of the cases were compared, and ${FLAG} is ${percent(leastShare)}`]
    : [];
}

/** Whether a reason in `unchecked` still holds when more cases are added. */
export const isLasting = (reason: string): boolean => reason !== NO_CASE_RAN && !reason.includes(FLAG);
