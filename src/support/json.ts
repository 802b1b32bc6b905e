import { InputError } from './errors.js';

export type Fields = Readonly<Record<string, unknown>>;

/** Not an array, nor a promise or a map, whose contents are not its keys. */
export const isObject = (value: unknown): value is Fields =>
  Object.prototype.toString.call(value) === '[object Object]';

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

const DEEPEST = 100;

function isTooDeep(json: unknown, depth = 0): boolean {
  if (typeof json !== 'object' || json === null) return false;
  return depth === DEEPEST || Object.values(json).some((inner) => isTooDeep(inner, depth + 1));
}

export function parseJson(text: string, place: string, firstLine = 1): unknown {
  const json = parseAnyJson(text, place, firstLine);
  if (isTooDeep(json)) throw new InputError(`${place}:${firstLine}: this JSON is nested more than ${DEEPEST} deep`);
  return json;
}

function parseAnyJson(text: string, place: string, firstLine: number): unknown {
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
