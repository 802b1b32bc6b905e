import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MOST_PROBES } from '../../src/findings/probes.js';
import { packAnswers, unpackAnswers } from '../../src/findings/wrong-answers.js';

it('unpacks the answers that were packed, in the order of their cases', () => {
  const answers = fc.array(fc.tuple(fc.nat(MOST_PROBES - 1), fc.nat(0xffff)));
  const property = fc.property(answers, (given) => {
    expect(unpackAnswers(packAnswers(given))).toEqual(given.toSorted(([a], [b]) => a - b));
  });
  fc.assert(property, { seed: 1 });
});

it('takes damaged text for no answers', () => {
  const text = packAnswers(Array.from({ length: 100 }, (_, position) => [position, position * 99]));
  expect(unpackAnswers(text.slice(0, -20))).toEqual([]);
});
