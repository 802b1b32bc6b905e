import type { Range } from '../findings/summary.js';

/** Sorted ranges that neither touch nor overlap, with one more added. */
export function withRange(ranges: readonly Range[], added: Range): Range[] {
  const merged: Range[] = [];
  for (const [start, end] of [...ranges, added].sort((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else if (end > start) merged.push([start, end]);
  }
  return merged;
}

/** Hands out the positions below `total` that are not yet done, lowest first. */
export class Dispenser {
  private readonly gaps: Range[] = [];

  constructor(done: readonly Range[], total: number) {
    let next = 0;
    for (const [start, end] of [...done, [total, total]]) {
      if (Math.min(start, total) > next) this.gaps.push([next, Math.min(start, total)]);
      next = Math.max(next, end);
    }
  }

  get remaining(): number {
    return this.gaps.reduce((sum, [start, end]) => sum + end - start, 0);
  }

  take(size: number): Range | undefined {
    const gap = this.gaps.at(0);
    if (!gap) return undefined;
    const taken: Range = [gap[0], Math.min(gap[1], gap[0] + size)];
    gap[0] = taken[1];
    if (gap[0] === gap[1]) this.gaps.shift();
    return taken;
  }

  /** For a range that was handed out but not run. */
  giveBack(range: Range): void {
    if (range[1] > range[0]) this.gaps.unshift(range);
  }
}
