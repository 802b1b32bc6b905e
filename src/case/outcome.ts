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
