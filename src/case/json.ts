import { InputError } from './errors.js';

export type Fields = Readonly<Record<string, unknown>>;

export const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function parseJson(text: string, place: string, firstLine = 1): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as Error;
    const position = Number(/position (\d+)/.exec(message)?.[1] ?? 0);
    const line = firstLine + (text.slice(0, position).match(/\r\n?|\n/g)?.length ?? 0);
    const cause = message.replace(/ (in JSON )?at position.*| is not valid JSON/s, '').replace(/\s+/g, ' ');
    throw new InputError(`${place}:${line}: not valid JSON: ${cause}`);
  }
}
