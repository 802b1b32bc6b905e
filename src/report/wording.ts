// Numbers and outside text as they appear in a sentence.
export const count = (value: number): string => String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');
export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

/** Text from a file or another program, with nothing in it that a terminal or an XML parser would act on. */
export function printable(text: string): string {
  return text.replace(/[^\P{C}\n\t]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

export const oneLine = (text: string): string =>
  printable(text).replace(/\s+/g, (gap) => (/[\n\t\u2028\u2029]/.test(gap) ? ' ' : gap));
