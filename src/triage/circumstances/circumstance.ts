import type { Trait } from '../traits/trait.js';

/**
 * Something that a case may have, which a title names if nearly all of a cause's cases have it and few others do.
 * Unlike a trait, it need not be possible to take away, and it is no part of an id.
 */
export type Circumstance = Pick<Trait, 'name' | 'has'>;
