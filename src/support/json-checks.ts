// Checks on the shape of JSON that x86diff wrote, and that may have been edited or damaged since.
import { isObject } from './json.js';

export type Check = (value: unknown) => boolean;
/** A check for each key of an object. Other keys are allowed. */
export type Shape = Readonly<Record<string, Check>>;

export const isText: Check = (value) => typeof value === 'string';
export const isBoolean: Check = (value) => typeof value === 'boolean';
export const isCount: Check = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
export const isAmount: Check = (value) => Number.isFinite(value) && (value as number) >= 0;

export function optional(check: Check): Check {
  return (value) => value === undefined || check(value);
}

export function orNull(check: Check): Check {
  return (value) => value === null || check(value);
}

export function oneOf(choices: readonly unknown[]): Check {
  return (value) => choices.includes(value);
}

export function listOf(check: Check, length?: number): Check {
  return (value) => Array.isArray(value) && value.length === (length ?? value.length) && value.every(check);
}

export function recordOf(check: Check): Check {
  return (value) => isObject(value) && Object.values(value).every(check);
}

export function shaped(shape: Shape): Check {
  return (value) => isObject(value) && Object.entries(shape).every(([key, check]) => check(value[key]));
}
