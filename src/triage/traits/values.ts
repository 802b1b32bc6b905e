// Special floats among an instruction's inputs.

import { type FloatClass, parseFloatBits } from '../../case/float-text.js';
import type { Setup } from '../../case/setup.js';
import { computesFloats } from '../../isa/derived-facts.js';
import { withInMemory } from '../recode.js';
import type { FloatLane, Subject } from '../subject.js';
import type { Trait } from './trait.js';

/** Small enough for every instruction's domain, and exact in every format. */
const ORDINARY = ['0.1875', '0.15625', '0.21875'];
const MOST_WAYS = 8;
const known = new Map<string, bigint>();

export function ordinaryFloat(position: number, width: number): bigint {
  const text = ORDINARY[position % ORDINARY.length];
  const bits = known.get(text + width) ?? parseFloatBits(text, width);
  known.set(text + width, bits);
  return bits;
}

function withLanes(
  { setup, floats }: Subject,
  bitsOf: (lane: FloatLane, position: number) => bigint | undefined,
): Setup {
  const state = setup.state.clone();
  let changed = { ...setup, state };
  for (const [position, lane] of floats.entries()) {
    const bits = bitsOf(lane, position);
    if (bits === undefined) continue;
    if (lane.offset !== undefined) state.set(lane.offset, lane.width >> 3, bits);
    else changed = withInMemory(changed, lane.address as number, lane.width >> 3, bits);
  }
  return changed;
}

const withOrdinary = (subject: Subject, isReplaced: (lane: FloatLane) => boolean): Setup =>
  withLanes(subject, (lane, position) => (isReplaced(lane) ? ordinaryFloat(position, lane.width) : undefined));

function special(name: string, rarity: number, kinds: readonly FloatClass[]): Trait {
  const isSpecial = ({ kind }: FloatLane): boolean => kinds.includes(kind);
  return {
    name,
    kind: 'value',
    rarity,
    mayHave: computesFloats,
    has: ({ floats }) => floats.some(isSpecial),
    without: (subject) => [withOrdinary(subject, isSpecial)],
  };
}

const isNan = ({ kind }: FloatLane): boolean => kind === 'quiet NaN' || kind === 'signalling NaN';
const quietBitOf = ({ width }: FloatLane): bigint => 1n << BigInt({ 16: 9, 32: 22, 64: 51 }[width] ?? 62);

export const VALUE_TRAITS: readonly Trait[] = [
  special('an unnormal, pseudo-infinity or pseudo-NaN', 6, ['unnormal', 'pseudo-infinity', 'pseudo-NaN']),
  {
    name: 'two NaNs',
    kind: 'value',
    rarity: 4,
    mayHave: computesFloats,
    has: ({ floats }) => floats.filter(isNan).length > 1,
    without: (subject) =>
      subject.floats
        .filter(isNan)
        .slice(0, MOST_WAYS)
        .map((kept) => withOrdinary(subject, (lane) => isNan(lane) && lane !== kept)),
  },
  {
    ...special('a signalling NaN', 4, ['signalling NaN']),
    without: (subject) => [
      withLanes(subject, (lane) => (lane.kind === 'signalling NaN' ? lane.bits | quietBitOf(lane) : undefined)),
    ],
  },
  special('a NaN', 3, ['quiet NaN', 'signalling NaN']),
  special('a pseudo-denormal', 6, ['pseudo-denormal']),
  special('a denormal', 3, ['denormal']),
  special('an infinity', 2, ['infinity']),
];
