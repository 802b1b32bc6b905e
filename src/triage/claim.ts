// The grammar of a title: who, with what, does what.

/** What a title says of its instructions, whichever those turn out to be. */
export interface Claim {
  /** Such as "with a denormal" or "after FLD". Empty if there is none, or the deed names it. */
  readonly trigger: string;
  /** What nearly all its cases have besides, though no experiment has shown that they need it: "equal operands". */
  readonly circumstance?: string;
  /** It starts with a verb in the plural: "leave CF clear". */
  readonly deed: string;
}

export interface Title {
  readonly title: string;
  /** Undefined for a title that is not about some instructions. */
  readonly claim?: Claim;
  /** The deeds of all the guesses that fit its cases. */
  readonly explanations?: string[];
}

export const WRONG_RESULTS = 'give wrong results';
export const WRONG_VALUE = 'compute a wrong value';
export const WRONG_BYTES = 'store wrong bytes';
/** These say no more than that some data is wrong. */
export const VAGUE_DEEDS: readonly string[] = [WRONG_RESULTS, WRONG_VALUE, WRONG_BYTES];
export const WRONGLY_DECODED = 'are decoded wrongly';
export const WRONG_ADDRESS = 'use a wrong address';
/** A title names no more instructions or fields than this. */
export const MOST_NAMED = 3;

/** "leaves CF clear" for one instruction. */
export function inSingular(deed: string): string {
  if (deed.startsWith('are ')) return deed.replace('are', 'is');
  return deed.replace(/^[\w-]+/, (verb) => (/(o|s|sh|ch|x)$/.test(verb) ? `${verb}es` : `${verb}s`));
}

export const shortNameOf = (field: string): string => field.replace(/^rflags\./, '').toUpperCase();

export const listed = (items: readonly string[]): string =>
  items.length > 2 ? `${items.slice(0, -1).join(', ')} and ${items.at(-1)}` : items.join(' and ');

export function sentenceOf(subject: string, { trigger, circumstance, deed }: Claim, isOne = false): string {
  const besides = circumstance && `${trigger ? 'and' : 'with'} ${circumstance}`;
  return [subject, trigger, besides, isOne ? inSingular(deed) : deed].filter(Boolean).join(' ');
}
