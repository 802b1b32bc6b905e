import type { Linear } from '../machine/address.js';

export interface RaisedFault {
  readonly vector: number;
  readonly error?: number;
  readonly address?: bigint;
}

/**
 * What a case did, as the bits that flipped: by state slot, and by eight-byte memory cell.
 * Two outcomes of one case can be compared without knowing how the case began.
 */
export interface Ran {
  readonly kind: 'ran';
  readonly registers: ReadonlyMap<number, bigint>;
  readonly memory: ReadonlyMap<Linear, bigint>;
  readonly fault: RaisedFault | null;
}

/** `crashed` and `hung` speak of the executor itself, not of the code that it ran. */
export interface Stopped {
  readonly kind: 'unsupported' | 'crashed' | 'hung';
  readonly reason: string;
}

export type Outcome = Ran | Stopped;

const LONGEST_REASON = 2000;

/** A program's last words can be of any length. Their start and end say the most. */
export function shortReason(reason: string): string {
  const half = LONGEST_REASON / 2;
  return reason.length <= LONGEST_REASON ? reason : `${reason.slice(0, half - 5)} ... ${reason.slice(-half)}`;
}
