// Strings over a small alphabet, so that they match; of every length; and often one inside the other.

import { BIG } from '../../emulator/bits.js';
import { Vector } from '../../emulator/vector/vector.js';
import { RAX, RDX } from '../../machine/state.js';
import type { Draft } from '../draft.js';
import { boundaryValue } from '../integer-values.js';
import type { Random } from '../random.js';
import type { Recipe, Recipes } from '../recipe.js';
import { integerLane } from './lanes.js';
import { setVector } from './operands.js';

const pattern = new Vector();
const text = new Vector();
const alphabet = new Int32Array(8);

function chooseStrings(random: Random, bits: number): void {
  const capacity = 128 / bits;
  const letters = random.between(2, alphabet.length);
  for (let letter = 0; letter < letters; letter++) {
    alphabet[letter] = letter > 0 && random.oneIn(3) ? alphabet[letter - 1] + 1 : integerLane(random, bits) || 1;
  }
  for (let at = 0; at < capacity; at++) {
    text.set(bits, at, alphabet[random.below(letters)]);
    pattern.set(bits, at, alphabet[random.below(letters)]);
  }
  if (random.oneIn(2)) return;
  const start = random.oneIn(2) ? 0 : random.below(capacity);
  for (let at = start; at < capacity; at++) pattern.copyLane(bits, at - start, text, at);
  if (random.oneIn(3)) pattern.set(bits, random.below(capacity), alphabet[0]);
}

function chooseLength(random: Random, capacity: number): number {
  if (random.oneIn(3)) return capacity - (random.oneIn(4) ? 1 : 0);
  return random.below(random.oneIn(3) ? 4 : capacity);
}

type EndString = (draft: Draft, string: Vector, bits: number, length: number, register: number) => void;

const endWithNull: EndString = (_, string, bits, length) => {
  if (length < 128 / bits) string.set(bits, length, 0);
};

/** The register's absolute value counts, and saturates. A null is then a character like any other. */
const endByRegister: EndString = (draft, string, bits, length, register) => {
  const { random, form, mode } = draft;
  const width = form.w === 1 && mode.codeSize === 64 ? 64 : 32;
  let value = random.oneIn(8) ? boundaryValue(random, width) : BIG[length];
  if (random.oneIn(8)) value += 1n << BIG[random.oneIn(2) ? width / 2 : random.below(width)];
  draft.setRegister(register, width, random.oneIn(3) ? -value : value);
  draft.pin(register);
  if (random.oneIn(4)) string.set(bits, random.below(128 / bits), 0);
};

const compareStrings = (end: EndString): Recipe => ({
  values(draft) {
    const { random } = draft;
    const control = random.below(256);
    const bits = control & 1 ? 16 : 8;
    const length = chooseLength(random, 128 / bits);
    // XMM0 is the destination of two of them, and a bystander to the others.
    random.fillWords(draft.state.words, draft.reachVector(0) >> 2, 8);
    chooseStrings(random, bits);
    end(draft, pattern, bits, length, RAX);
    end(draft, text, bits, random.oneIn(4) ? length : chooseLength(random, 128 / bits), RDX);
    setVector(draft, 0, pattern);
    setVector(draft, 1, text);
    draft.set(2, BIG[control]);
  },
});

export const STRING_COMPARE_RECIPES: Recipes = {
  pcmpestri: compareStrings(endByRegister),
  pcmpestrm: compareStrings(endByRegister),
  pcmpistri: compareStrings(endWithNull),
  pcmpistrm: compareStrings(endWithNull),
};
