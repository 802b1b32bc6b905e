// JSON, and checks on its shape. `what` names the value in a message.
import { InputError, quote } from '../../support/errors.js';
import { type Fields, isObject } from '../../support/json.js';

/** Its error has no line, since these formats place one by offset. */
export function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`it is not valid JSON (${(error as Error).message.replace(/\s+/g, ' ')})`);
  }
}

export function fieldsOf(value: unknown, what: string): Fields {
  if (isObject(value)) return value;
  throw new InputError(`${what} should be an object, not ${quote(value)}`);
}

export function listOf(value: unknown, what: string): readonly unknown[] {
  if (Array.isArray(value)) return value;
  throw new InputError(`${what} should be a list, not ${quote(value)}`);
}

export function wholeNumber(value: unknown, bits: number, what: string): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 0 && value < 2 ** bits) return value;
  throw new InputError(`${what} should be a number of ${bits} bits, not ${quote(value)}`);
}
