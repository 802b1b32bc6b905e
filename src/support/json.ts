import { InputError } from './errors.js';

export type Fields = Readonly<Record<string, unknown>>;

export const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const UNEXPECTED_TOKEN = /^Unexpected token/;

function hasUnexpectedToken(text: string): boolean {
  try {
    JSON.parse(text);
    return false;
  } catch (error) {
    return UNEXPECTED_TOKEN.test((error as Error).message);
  }
}

/** V8 gives no position for an unexpected token. It is the last character of the shortest prefix that has one. */
function positionOf(message: string, text: string): number {
  if (!UNEXPECTED_TOKEN.test(message)) return Number(/position (\d+)/.exec(message)?.[1] ?? text.trimEnd().length);
  let [sound, damaged] = [0, text.length];
  while (damaged - sound > 1) {
    const middle = (sound + damaged) >> 1;
    if (hasUnexpectedToken(text.slice(0, middle))) damaged = middle;
    else sound = middle;
  }
  return sound;
}

export const lineAt = (text: string, position: number): number => text.slice(0, position).split(/\r\n?|\n/).length;

export function parseJson(text: string, place: string, firstLine = 1): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (text.trim() === '') throw new InputError(`${place}: it is empty`);
    const { message } = error as Error;
    const position = positionOf(message, text);
    const cause = text.startsWith('<<<<<<<', position)
      ? 'a merge conflict is not resolved'
      : message.replace(/ (in JSON )?at position.*| is not valid JSON/s, '').replace(/\s+/g, ' ');
    throw new InputError(`${place}:${firstLine - 1 + lineAt(text, position)}: not valid JSON: ${cause}`);
  }
}
