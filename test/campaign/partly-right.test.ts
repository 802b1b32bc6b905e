import fc from 'fast-check';
import { expect, it } from 'vitest';
import { exceeds, packExcuses, unpackExcuses } from '../../src/findings/partly-right.js';
import { MOST_PROBES } from '../../src/findings/probes.js';

it('unpacks the excuses that were packed', () => {
  const excuse = fc
    .subarray(['rflags.CF', 'rflags.AF', 'fsw.DE', 'ftw'], { minLength: 1 })
    .map((some) => some.join(' '));
  const property = fc.property(fc.array(fc.tuple(fc.nat(MOST_PROBES - 1), excuse)), (given) => {
    expect(unpackExcuses(packExcuses(new Map(given)))).toEqual(new Map(given));
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

it('never holds a probe to more than it got right, however many excuses there are', () => {
  const given = new Map(Array.from({ length: 400 }, (_, position) => [position, `fsw.bit${position}`]));
  const kept = unpackExcuses(packExcuses(given));
  for (const [position, field] of given) {
    expect(exceeds([field], kept.get(position))).toBe(false);
    expect(exceeds([field, 'fault'], kept.get(position))).toBe(true);
  }
});
