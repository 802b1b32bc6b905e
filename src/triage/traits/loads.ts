// Loads of each size. None can be taken from a case, so these are blamed only where a plain load goes wrong too.

import type { DataAccess } from '../inspect.js';
import type { Subject } from '../subject.js';
import type { Trait } from './trait.js';

export const loadsOf = ({ walk }: Subject): DataAccess[] =>
  walk.accesses.filter(({ reads, isOfSystem }) => reads && !isOfSystem);

const loadOf = (size: number): Trait => ({
  name: `${size === 1 ? 'an' : 'a'} ${size * 8}-bit load`,
  kind: 'context',
  rarity: 0,
  deed: 'read a wrong value from memory',
  has: (subject) => loadsOf(subject).some((load) => load.size === size),
  without: () => [],
});

/** By their size in bytes. */
export const LOADS: ReadonlyMap<number, Trait> = new Map([1, 2, 4, 8].map((size) => [size, loadOf(size)]));
