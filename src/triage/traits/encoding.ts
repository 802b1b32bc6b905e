// Bytes and bits of an instruction that should not matter, or should matter in one way for every instruction.

import type { Setup } from '../../case/setup.js';
import { hasIdleRexW } from '../../isa/derived-facts.js';
import { EvexBit } from '../../isa/evex.js';
import {
  hasAddress,
  heedsSegmentPrefix,
  type Instruction,
  MAX_LENGTH,
  NONE,
  Prefix,
  REX_W,
  SEGMENT_PREFIXES,
  usesAddressSize,
} from '../../isa/instruction.js';
import { FS } from '../../machine/state.js';
import { piecesOf } from '../inspect.js';
import { plainBytesOf, withoutByte, withPiece } from '../recode.js';
import { Subject } from '../subject.js';
import { ANY } from '../symptom.js';
import { type FieldFinder, lowImmediateBits, regField, rexW, scaleOfNoIndex, vexL, vexW } from './ignored-bits.js';
import { SPELLINGS_OF_8086 } from './only-8086.js';
import type { Trait } from './trait.js';

/** The instruction's bytes without the trait, or undefined if they do not have it. */
type Respelling = (bytes: Uint8Array, instruction: Instruction, setup: Setup) => Uint8Array | undefined;

export const isRex = ({ mode }: Setup, byte: number): boolean => mode.codeSize === 64 && byte >> 4 === 4;
export const isRepeat = (byte: number): boolean => byte === Prefix.rep || byte === Prefix.repne;
const decoded = ({ mode }: Setup, code: Uint8Array): Instruction | undefined => piecesOf({ mode, code })[0].instruction;
const isValid = ({ mode }: Setup, code: Uint8Array): boolean => piecesOf({ mode, code })[0].status === 'valid';

const areSame = (one: Uint8Array | undefined, other: Uint8Array | undefined): boolean =>
  one !== undefined && one.length === other?.length && one.every((byte, at) => byte === other[at]);

/** Removes the prefixes that `unwanted` picks, first to last, where that leaves the same instruction. */
function withoutPrefixes(
  unwanted: (byte: number, rest: Uint8Array, instruction: Instruction, setup: Setup) => boolean,
): Respelling {
  return (bytes, instruction, setup) => {
    let kept = bytes;
    for (let index = 0, end = instruction.prefixLength; index < end; index++) {
      if (!unwanted(kept[index], kept.subarray(index + 1, end), instruction, setup)) continue;
      const shorter = withoutByte(kept, index);
      const after = decoded(setup, shorter);
      if (after?.form !== instruction.form || (heedsSegmentPrefix(after) && after.segment !== instruction.segment))
        continue;
      kept = shorter;
      index--;
      end--;
    }
    return kept === bytes ? undefined : kept;
  };
}

/** Clears a field of the encoding, where that leaves the same instruction. */
function withoutField(find: FieldFinder): Respelling {
  return (bytes, instruction, setup) => {
    const field = find(bytes, instruction);
    if (!field || (bytes[field.at] & field.mask) === 0) return undefined;
    const cleared = bytes.with(field.at, bytes[field.at] & ~field.mask);
    const after = decoded(setup, cleared);
    if (after?.form !== instruction.form || isValid(setup, cleared) !== isValid(setup, bytes)) return undefined;
    const [plain, plainAfter] = [instruction, after].map((one) => plainBytesOf(one, setup.mode.codeSize));
    return areSame(plain, plainAfter) ? cleared : undefined;
  };
}

/** The plain spelling of all but the legacy prefixes, which stay as they are. */
const withPlainBody: Respelling = (bytes, instruction, setup) => {
  const plain = plainBytesOf(instruction, setup.mode.codeSize);
  const plainPrefixes = plain && decoded(setup, plain)?.prefixLength;
  if (!plain || plainPrefixes === undefined || (instruction.form.evex && !isValid(setup, bytes))) return undefined;
  const legacyPart = (code: Uint8Array, length: number): number => length - Number(isRex(setup, code[length - 1]));
  const prefixes = bytes.subarray(0, legacyPart(bytes, instruction.prefixLength));
  const respelt = Uint8Array.of(...prefixes, ...plain.subarray(legacyPart(plain, plainPrefixes)));
  return areSame(respelt, bytes) || decoded(setup, respelt)?.form !== instruction.form ? undefined : respelt;
};

/** Nearly every case is, and then it has none of these traits. */
const plainness = new WeakMap<Subject, boolean>();

function isPlainlySpelt(subject: Subject): boolean {
  const [{ bytes, instruction, status }] = subject.pieces;
  if (!instruction || status !== 'valid') return !instruction;
  const hasSpare =
    hasIdleRexW(instruction.form) ||
    instruction.repeat !== 0 ||
    instruction.segmentOverride !== NONE ||
    instruction.addressSize !== subject.setup.mode.codeSize;
  const isPlain =
    plainness.get(subject) ?? (!hasSpare && areSame(plainBytesOf(instruction, subject.setup.mode.codeSize), bytes));
  plainness.set(subject, isPlain);
  return isPlain;
}

/** The greatest length is a trait of its own, so it is kept up with a prefix that means nothing. */
function padded(bytes: Uint8Array, instruction: Instruction): Uint8Array {
  if (instruction.length < MAX_LENGTH || bytes.length >= MAX_LENGTH) return bytes;
  const long = new Uint8Array(MAX_LENGTH).fill(SEGMENT_PREFIXES[instruction.segment]);
  long.set(bytes, MAX_LENGTH - bytes.length);
  return long;
}

function spelling(name: string, respell: Respelling, { rarity = 6, keepsLength = true } = {}): Trait {
  const respelt = (subject: Subject): Uint8Array | undefined => {
    const [{ bytes, instruction }] = subject.pieces;
    if (!instruction || instruction.form.invalid || isPlainlySpelt(subject)) return undefined;
    const plainer = respell(bytes, instruction, subject.setup);
    return plainer && keepsLength ? padded(plainer, instruction) : plainer;
  };
  return {
    name,
    kind: 'encoding',
    rarity,
    has: (subject) => respelt(subject) !== undefined,
    without: (subject) => [withPiece(subject.setup, 0, respelt(subject) as Uint8Array)],
  };
}

/** In 64-bit mode the other four are mere padding, so these two meet in other code than the rest. */
const isLongSegment = ({ mode }: Setup, byte: number): boolean =>
  mode.codeSize === 64 && SEGMENT_PREFIXES.indexOf(byte) >= FS;

const isOverruled = (byte: number, instruction: Instruction): boolean =>
  instruction.segmentOverride !== NONE &&
  heedsSegmentPrefix(instruction) &&
  SEGMENT_PREFIXES.includes(byte) &&
  byte !== SEGMENT_PREFIXES[instruction.segmentOverride];

const withoutSpareSegments = withoutPrefixes((byte) => SEGMENT_PREFIXES.includes(byte));
const withoutRepeats = withoutPrefixes((byte, rest) => rest.includes(byte));
const withVvvvUnused: Respelling = (bytes, { form, prefixLength }) => {
  if (!form.vex || form.evex || form.operands.some(({ location }) => location === 'vvvv')) return undefined;
  const at = prefixLength + (bytes[prefixLength] === 0xc4 ? 2 : 1);
  return (bytes[at] & 0x78) === 0x78 ? undefined : bytes.with(at, bytes[at] | 0x78);
};

const withoutIdleRexW: Respelling = (bytes, instruction, setup) => {
  if (!hasIdleRexW(instruction.form)) return withoutField(rexW)(bytes, instruction, setup);
  const at = instruction.prefixLength - 1;
  const cleared = bytes.with(at, bytes[at] & ~REX_W);
  return decoded(setup, cleared)?.form.operandSize === 32 ? cleared : undefined;
};

/** Mends an invalid EVEX prefix by flipping one of these sets of its bits. */
function invalidEvex(name: string, flips: readonly number[]): Trait {
  const mend: Respelling = (bytes, { form, prefixLength }, setup) => {
    if (!form.evex || isValid(setup, bytes)) return undefined;
    const flipped = (bits: number): Uint8Array =>
      bytes.map((byte, at) =>
        at > prefixLength && at <= prefixLength + 3 ? byte ^ (bits >> ((at - prefixLength - 1) * 8)) : byte,
      );
    return flips
      .map(flipped)
      .find((code) => isValid(setup, code) && decoded(setup, code)?.form.operation === form.operation);
  };
  return { ...spelling(name, mend), mayHave: ({ evex }) => evex !== undefined, isOfEvex: true };
}

const valuesOf = (field: number): number[] => {
  const lowest = field & -field;
  return Array.from({ length: field / lowest }, (_, value) => (value + 1) * lowest);
};

const LONGEST_ON_286 = 10;

/** Some spare prefixes must stay, so that only the length is gone. */
const withinLengthOf286: Respelling = (bytes, instruction, setup) => {
  if (setup.mode.name !== 'real' || instruction.length <= LONGEST_ON_286) return undefined;
  const shorter = bytes.subarray(-LONGEST_ON_286);
  const after = decoded(setup, shorter);
  const isSame = after?.form === instruction.form && after.segment === instruction.segment;
  const kept = shorter.subarray(0, after?.prefixLength);
  const losesNothing = bytes
    .subarray(0, -LONGEST_ON_286)
    .every((byte) => SEGMENT_PREFIXES.includes(byte) || kept.includes(byte));
  return isSame && losesNothing && withoutSpareSegments(shorter, after, setup) ? shorter : undefined;
};

export const OVERLONG: Trait = {
  name: 'more than 15 bytes',
  kind: 'encoding',
  rarity: 6,
  has: ({ pieces }) => pieces[0].status === 'too long',
  without: ({ setup, pieces }) => [withPiece(setup, 0, pieces[0].bytes.subarray(-MAX_LENGTH))],
  // What is too long to be an instruction cannot be one instruction's bug.
  ofAll: ({ symptom }) => (symptom.severity === 'crash' ? 'crash' : ANY),
};

const RESERVED_IMMEDIATE: Trait = {
  name: 'reserved immediate bits set',
  kind: 'encoding',
  rarity: 5,
  mayHave: ({ maxImmediate }) => maxImmediate !== undefined,
  has: ({ form, pieces: [{ bytes }] }) => bytes[bytes.length - 1] > (form?.maxImmediate ?? 0xff),
  without: ({ setup, form, pieces: [{ bytes }] }) => [
    withPiece(setup, 0, bytes.with(-1, bytes[bytes.length - 1] & (form?.maxImmediate ?? 0xff))),
  ],
};

const [SHORT_VEX, LONG_VEX] = [0xc5, 0xc4];
/** X and B are clear, and so stored as ones, and the map is 0F. */
const IMPLIED_BY_SHORT_VEX = 0x61;

/** It is no oddity, but a decoder has other code for it than for the three bytes that say the same. */
export const TWO_BYTE_VEX: Trait = {
  name: 'a two-byte VEX prefix',
  kind: 'context',
  rarity: 0,
  isPlainest: true,
  mayHave: ({ vex, evex }) => vex && !evex,
  has: ({ instruction, pieces: [{ bytes, status }] }) =>
    status === 'valid' && instruction?.form.vex === true && bytes[instruction.prefixLength] === SHORT_VEX,
  without({ setup, instruction, pieces: [{ bytes }] }) {
    const at = instruction?.prefixLength ?? 0;
    const fields = bytes[at + 1];
    const prefix = [LONG_VEX, (fields & 0x80) | IMPLIED_BY_SHORT_VEX, fields & 0x7f];
    const longer = Uint8Array.of(...bytes.subarray(0, at), ...prefix, ...bytes.subarray(at + 2));
    return longer.length > MAX_LENGTH ? [] : [withPiece(setup, 0, longer)];
  },
};

const IDLE_SEGMENT_PREFIX = spelling('a segment prefix that has no effect', withoutSpareSegments, {
  rarity: 4,
  keepsLength: false,
});

export const ENCODING_TRAITS: readonly Trait[] = [
  OVERLONG,
  ...SPELLINGS_OF_8086,
  spelling(
    'a REX prefix before another prefix',
    withoutPrefixes((byte, rest, _, setup) => isRex(setup, byte) && rest.length > 0),
  ),
  spelling(
    'a LOCK prefix that is not allowed',
    withoutPrefixes((byte, _, { form, usesMemory }) => byte === Prefix.lock && !(form.lock && usesMemory)),
  ),
  spelling(
    '66, F2, F3 or REX before VEX',
    withoutPrefixes(
      (byte, _, { form }, setup) => form.vex && (byte === Prefix.operandSize || isRepeat(byte) || isRex(setup, byte)),
    ),
  ),
  spelling('a register in an unused VEX.vvvv', withVvvvUnused),
  invalidEvex('zeroing where it is not allowed', [EvexBit.zeroing]),
  invalidEvex('a mask field that is not allowed', valuesOf(EvexBit.mask)),
  invalidEvex('a vector length that is not allowed', valuesOf(EvexBit.length)),
  invalidEvex('an EVEX.b that is not allowed', [EvexBit.control]),
  invalidEvex('the wrong EVEX.W', [EvexBit.w]),
  invalidEvex('an EVEX register that is not allowed', [
    EvexBit.r,
    EvexBit.highR,
    EvexBit.highV,
    ...valuesOf(EvexBit.vvvv),
  ]),
  spelling(
    'both FS and GS',
    withoutPrefixes((byte, _, instruction, setup) => isOverruled(byte, instruction) && isLongSegment(setup, byte)),
  ),
  spelling(
    'two different segment prefixes',
    withoutPrefixes((byte, _, instruction, setup) => isOverruled(byte, instruction) && !isLongSegment(setup, byte)),
  ),
  spelling(
    'both F2 and F3',
    withoutPrefixes((byte, rest) => isRepeat(byte) && rest.some((other) => isRepeat(other) && other !== byte)),
  ),
  spelling(
    'an F2 or F3 prefix that has no meaning',
    withoutPrefixes((byte, _, { form, repeat }) => byte === repeat && !form.rep),
    { rarity: 5 },
  ),
  spelling(
    'both 66 and REX.W',
    withoutPrefixes(
      (byte, rest, { form }, setup) =>
        byte === Prefix.operandSize &&
        form.prefix !== '66' &&
        (form.unit === 'integer' || (form.prefix !== 'F2' && form.prefix !== 'F3')) &&
        isRex(setup, rest.at(-1) ?? 0) &&
        ((rest.at(-1) ?? 0) & REX_W) !== 0,
    ),
    { rarity: 5 },
  ),
  spelling(
    '66 beside the F2 or F3 of an opcode',
    withoutPrefixes(
      (byte, _, { form }) =>
        byte === Prefix.operandSize && (form.prefix === 'F2' || form.prefix === 'F3') && form.operandSize !== 16,
    ),
    { rarity: 5 },
  ),
  spelling(
    'a 66 prefix that has no meaning',
    withoutPrefixes(
      (byte, _, { form }) => byte === Prefix.operandSize && form.prefix !== '66' && form.operandSize === undefined,
    ),
    { rarity: 5 },
  ),
  spelling(
    'a 67 prefix that has no meaning',
    withoutPrefixes((byte, _, instruction) => byte === Prefix.addressSize && !usesAddressSize(instruction)),
    { rarity: 4 },
  ),
  spelling('an ignored VEX.L set', withoutField(vexL)),
  spelling('an ignored VEX.W set', withoutField(vexW)),
  spelling('an ignored REX.W', withoutIdleRexW, { rarity: 5 }),
  spelling('ignored immediate bits set', withoutField(lowImmediateBits)),
  RESERVED_IMMEDIATE,
  spelling('an ignored reg field set', withoutField(regField)),
  spelling('a scale but no index', withoutField(scaleOfNoIndex), { rarity: 5 }),
  spelling('REX, VEX or SIB bits that have no meaning', withPlainBody, { rarity: 5 }),
  spelling(
    'exactly 15 bytes',
    (bytes, instruction, setup) => {
      const shorter = instruction.length === MAX_LENGTH ? bytes.subarray(1) : undefined;
      const after = shorter && decoded(setup, shorter);
      return after?.form === instruction.form && after.segment === instruction.segment ? shorter : undefined;
    },
    { keepsLength: false },
  ),
  spelling('more than 10 bytes', withinLengthOf286, { keepsLength: false }),
  IDLE_SEGMENT_PREFIX,
  spelling('a repeated prefix', withoutRepeats, { rarity: 5, keepsLength: false }),
];

/** Assemblers may write three bytes of VEX where two would do, so that alone is not odd. */
function hasOnlyLongVex({ setup, instruction, pieces: [{ bytes }] }: Subject): boolean {
  const plain = instruction?.form.vex && plainBytesOf(instruction, setup.mode.codeSize);
  const short = plain && new Subject({ ...setup, code: plain });
  return Boolean(short && TWO_BYTE_VEX.has(short) && areSame(TWO_BYTE_VEX.without(short)[0]?.code, bytes));
}

/** Nor is an override that names the segment which an operand has anyway. */
function hasOnlyOneOverride({ instruction, pieces: [{ bytes }] }: Subject): boolean {
  if (!instruction || !hasAddress(instruction)) return false;
  return bytes.subarray(0, instruction.prefixLength).filter((byte) => SEGMENT_PREFIXES.includes(byte)).length === 1;
}

export function isOddlySpelt(step: Subject): boolean {
  if (step.form?.reserved) return true;
  const oddities = ENCODING_TRAITS.filter((trait) => trait.has(step));
  const excused = oddities.includes(IDLE_SEGMENT_PREFIX) && hasOnlyOneOverride(step) ? 1 : 0;
  return oddities.length > excused && !hasOnlyLongVex(step);
}
