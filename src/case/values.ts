// Numbers as people type and paste them.
import { isCanonical, type Linear, toLinear } from '../machine/address.js';
import { InputError, quote } from '../support/errors.js';
import { parseFloatBits } from './float-text.js';

const INTEGER_SPELLINGS: readonly (readonly [pattern: RegExp, prefix: string])[] = [
  [/^(?:0x|\$)([0-9a-f]+)(?:n|u?l{0,2})$/, '0x'],
  [/^([0-9a-f]+)h$/, '0x'],
  [/^0b([01]+)$/, '0b'],
  [/^0o([0-7]+)$/, '0o'],
  [/^(0|[1-9][0-9]*)(?:n|u?l{0,2})$/, ''],
];
const LONGEST_NUMBER = 400;

function integerFromText(text: string): bigint | undefined {
  const plain = text.trim().toLowerCase().replace(/[_`']/g, '').replace('\u2212', '-');
  const digits = plain.replace(/^[-+]\s*/, '');
  if (digits.length > LONGEST_NUMBER) return undefined;
  for (const [pattern, prefix] of INTEGER_SPELLINGS) {
    const match = pattern.exec(digits);
    if (match) return BigInt(prefix + match[1]) * (plain.startsWith('-') ? -1n : 1n);
  }
  return undefined;
}

function parseInteger(value: unknown): bigint {
  if (typeof value === 'boolean' || typeof value === 'bigint') return BigInt(value);
  if (typeof value === 'number') {
    if (Number.isSafeInteger(value)) return BigInt(value);
    if (!Number.isInteger(value)) throw new InputError(`${value} is not a whole number`);
    throw new InputError('this JSON number is too large to be exact; write it as a "0x" string');
  }
  const parsed = typeof value === 'string' ? integerFromText(value) : undefined;
  if (parsed !== undefined) return parsed;
  const text = typeof value === 'string' ? value.trim() : '';
  // 010 could be octal, decimal or a padded hex dump, so it is not guessed at.
  const hint = /^[0-9a-f]+$/i.test(text) ? `; if it is hex, write ${quote(`0x${text}`)}` : '';
  throw new InputError(`${quote(value)} is not a number${hint}`);
}

/** As programs write nearly every value, which then needs no other check. */
const isPlainHex = (value: unknown, bits: number): value is string =>
  typeof value === 'string' && (value.length - 2) * 4 <= bits && /^0x[0-9a-f]+$/.test(value);

/** An integer that fits `bits`, signed or not, as unsigned bits. */
export function parseBits(value: unknown, bits: number): bigint {
  if (isPlainHex(value, bits)) return BigInt(value);
  const parsed = parseInteger(value);
  const lowest = bits > 1 ? -(1n << BigInt(bits - 1)) : 0n;
  if (parsed >= 1n << BigInt(bits) || parsed < lowest) {
    throw new InputError(`${quote(String(value))} does not fit in ${bits} bit${bits === 1 ? '' : 's'}`);
  }
  return BigInt.asUintN(bits, parsed);
}

export function parseAddress(value: unknown): Linear {
  const address = parseBits(value, 64);
  if (!isCanonical(address)) throw new InputError(`${quote(value)} is not a canonical address`);
  return toLinear(address);
}

const FLOAT = /^[-+]?(?:(?:\d+\.\d*|\.\d+)(?:e[-+]?\d+)?|\d+e[-+]?\d+|inf(?:inity)?|[qs]?nan)$/i;
const LANES = /^([fi])(8|16|32|64)\s*[:[({]\s*(.*?)[\])}]?$/i;

function parseLanes(kind: string, width: number, list: string, bits: number): bigint {
  const lanes = list.split(/[\s,]+/).filter(Boolean);
  if (lanes.length * width > bits) throw new InputError(`${lanes.length} lanes of ${width} bits do not fit in ${bits}`);
  if (kind === 'f' && width === 8) throw new InputError('there is no 8-bit float');
  const parseLane = (lane: string): bigint =>
    kind === 'f' && !/^0x/i.test(lane) ? parseFloatBits(lane, width) : parseBits(lane, width);
  return lanes.reduceRight((value, lane) => (value << BigInt(width)) | parseLane(lane), 0n);
}

/** A register's value: an integer, a float for the x87 stack, or lanes such as `f32:1.5,2` (lowest first). */
export function parseRegisterValue(value: unknown, bits: number): bigint {
  if (isPlainHex(value, bits)) return BigInt(value);
  const inexact = typeof value === 'number' && Number.isInteger(value) && !Number.isSafeInteger(value);
  if ((typeof value !== 'string' && typeof value !== 'number') || inexact) return parseBits(value, bits);
  const text = String(value).trim();
  const lanes = LANES.exec(text);
  if (lanes) return parseLanes(lanes[1].toLowerCase(), Number(lanes[2]), lanes[3], bits);
  // Nobody who types st0=2 means the second smallest denormal.
  if (bits === 80 && (FLOAT.test(text) || /^[-+]?\d+$/.test(text))) return parseFloatBits(text, 80);
  if (bits >= 32 && /f$/i.test(text) && FLOAT.test(text.slice(0, -1))) return parseFloatBits(text.slice(0, -1), 32);
  if (!FLOAT.test(text)) return parseBits(value, bits);
  if (bits < 128) throw new InputError(`${quote(text)} is not a whole number`);
  throw new InputError(`say which float ${quote(text)} is: "f32:${text}" or "f64:${text}"`);
}
