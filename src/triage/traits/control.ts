// Flags and control bits that change how instructions run.

import type { Setup } from '../../case/setup.js';
import { normaliseX87Words } from '../../emulator/x87/words.js';
import { computesFloats } from '../../isa/derived-facts.js';
import { faultName, Vector } from '../../machine/faults.js';
import { Offset, stOffset } from '../../machine/state.js';
import { AC, DF, NAMED_BITS, shiftOfMask, TF } from '../../machine/status-bits.js';
import { bitsWithin } from '../../oracle/compare/difference.js';
import { withField } from '../recode.js';
import { isEmptyRegister, type Subject, stackInputsOf } from '../subject.js';
import { type Trait, type TraitKind, UNUSUAL } from './trait.js';
import { ordinaryFloat } from './values.js';

type Word = 'rflags' | 'fcw' | 'fsw' | 'mxcsr';

const { fcw: FCW, fsw: FSW, mxcsr: MXCSR } = NAMED_BITS;
const EXCEPTIONS = 0x3f;
export const MXCSR_MASKS = EXCEPTIONS << 7;
export const ROUNDING_NAMES = ['to nearest', 'down', 'up', 'towards zero'];

const sizeOf = (word: Word): number => (word === 'fcw' || word === 'fsw' ? 2 : 4);
export const wordIn = ({ state }: Setup, word: Word): number => Number(state.get(Offset[word], sizeOf(word)));

export function withBits(setup: Setup, word: Word, mask: number, bits: number): Setup {
  const changed = withField(setup, Offset[word], sizeOf(word), BigInt((wordIn(setup, word) & ~mask) | (bits & mask)));
  normaliseX87Words(changed.state);
  return changed;
}

/** As fields, such as `mxcsr.PE`. */
export const unmaskedFlagsOf = (setup: Setup): string[] =>
  Object.entries(MXCSR).flatMap(([name, bit]) =>
    bit & EXCEPTIONS & ~(wordIn(setup, 'mxcsr') >> 7) ? `mxcsr.${name}` : [],
  );

/** With every exception masked, and none of their flags set. */
export const withSseMasked = (setup: Setup): Setup => withBits(setup, 'mxcsr', MXCSR_MASKS | EXCEPTIONS, MXCSR_MASKS);

const withDefault = (setup: Setup, word: Word, mask: number): Setup =>
  withBits(setup, word, mask, wordIn({ ...setup, state: setup.mode.defaults }, word));

const always = (): boolean => true;
/** An instruction that writes other flags may lose DF. */
const mayHeedDf = ({ form }: Subject): boolean =>
  form !== undefined && ((form.flags.read & DF) !== 0 || form.flags.written !== 0);
const usesX87 = ({ form }: Subject): boolean => form?.unit === 'x87';
const usesMxcsr = ({ form }: Subject): boolean =>
  form !== undefined && form.unit !== 'x87' && form.operands.some(({ element }) => element?.[0] === 'f');
/** A target may have one rounding mode for both units. */
const mayRound = ({ form }: Subject): boolean => form !== undefined && computesFloats(form);

/** Some bits of a register that are not at their defaults, where the instruction could care. */
function setting(
  name: string,
  kind: TraitKind,
  rarity: number,
  word: Word,
  mask: number,
  matters: (subject: Subject) => boolean,
): Trait {
  return {
    name,
    kind,
    rarity,
    bits: Object.entries(NAMED_BITS[word]).flatMap(([bit, own]) => (own & mask ? [`${word}.${bit}`] : [])),
    mayHave: (form) => word === 'rflags' || (computesFloats(form) && (form.unit === 'x87') === (word === 'fcw')),
    has: (subject) => {
      const { state, mode } = subject.setup;
      const changed = state.view.getUint32(Offset[word], true) ^ mode.defaults.view.getUint32(Offset[word], true);
      return (changed & mask) !== 0 && matters(subject);
    },
    without: ({ setup }) => [withDefault(setup, word, mask)],
  };
}

/** The bits of FSW that the instruction should turn on. */
function raisedInFsw({ setup, walk: { outcome } }: Subject): number {
  return outcome.kind === 'ran' ? Number(bitsWithin(outcome.registers, Offset.fsw, 2)) & ~wordIn(setup, 'fsw') : 0;
}

/** Fills the registers that the instruction reads, and empties the one that it pushes to. */
function withSoundStack({ setup, instruction }: Subject): Setup | undefined {
  if (!instruction) return undefined;
  const tagOf = (index: number): number => 1 << (((wordIn(setup, 'fsw') >> 11) + index) & 7);
  let sound = setup;
  let tags = setup.state.bytes[Offset.ftw] & ~(instruction.form.implicit.writes.includes('st7') ? tagOf(7) : 0);
  for (const index of stackInputsOf(instruction).filter((one) => isEmptyRegister(setup, one))) {
    sound = withField(sound, stOffset(index), 10, ordinaryFloat(index, 80));
    tags |= tagOf(index);
  }
  return withField(sound, Offset.ftw, 1, BigInt(tags));
}

function hasStackFault(subject: Subject): boolean {
  const { setup, instruction } = subject;
  if (!instruction || !usesX87(subject) || subject.vector !== undefined) return false;
  const { writes } = instruction.form.implicit;
  const overflows = writes.includes('st7') && !writes.includes('st6') && !isEmptyRegister(setup, 7);
  return overflows || stackInputsOf(instruction).some((index) => isEmptyRegister(setup, index));
}

/** It is too vague to be taken away in its turn, and is blamed only where no other trait is. */
export const EXCEPTION_DUE: Trait = {
  name: 'an exception due',
  kind: 'context',
  rarity: 4,
  has: ({ vector }) => vector !== undefined,
  without: () => [],
  describe: ({ vector }) => `${faultName(vector as number)} due`,
};

/** These act before an instruction has touched its operands, or after it is done. */
export const EXCEPTION_TRAITS: readonly Trait[] = [
  setting('TF set', 'context', 5, 'rflags', TF, always),
  setting('AC set', 'context', 5, 'rflags', AC, always),
  {
    name: 'a pending x87 exception',
    kind: 'context',
    rarity: 5,
    mayHave: ({ unit }) => unit !== 'integer',
    has: ({ setup, form }) =>
      form?.unit !== 'integer' && (wordIn(setup, 'fsw') & ~wordIn(setup, 'fcw') & EXCEPTIONS) !== 0,
    without: ({ setup }) => [withBits(setup, 'fsw', EXCEPTIONS, 0)],
  },
];

const rounding = (unit: string, word: Word, mask: number) => ({
  isRounding: true,
  describe: ({ setup }: Subject) =>
    `${unit} set to round ${ROUNDING_NAMES[(wordIn(setup, word) & mask) / (mask & -mask)]}`,
});

/** These flags are sticky, which a target may forget. */
function alreadyRaised(unit: string, word: Word, matters: (subject: Subject) => boolean): Trait {
  return {
    name: `an exception flag already set in ${unit}`,
    kind: 'context',
    rarity: UNUSUAL,
    mayHave: (form) => computesFloats(form) && (form.unit === 'x87') === (word === 'fsw'),
    has: (subject) => (wordIn(subject.setup, word) & EXCEPTIONS) !== 0 && matters(subject),
    without: ({ setup }) => [withBits(setup, word, EXCEPTIONS, 0)],
  };
}

/** The state holds the registers as ST(i), so only their tags must turn with TOP. */
function withTopAtZero({ setup }: Subject): Setup {
  const top = (wordIn(setup, 'fsw') & FSW.TOP) >> shiftOfMask(FSW.TOP);
  const tags = setup.state.bytes[Offset.ftw];
  const turned = ((tags | (tags << 8)) >> top) & 0xff;
  return withField(withBits(setup, 'fsw', FSW.TOP, 0), Offset.ftw, 1, BigInt(turned));
}

export const STACK_FAULT: Trait = {
  name: 'an x87 stack overflow or underflow',
  kind: 'value',
  rarity: 5,
  mayHave: ({ unit }) => unit === 'x87',
  has: hasStackFault,
  without: (subject) => [withSoundStack(subject)],
};

export const CONTROL_TRAITS: readonly Trait[] = [
  setting('DF set', 'context', 3, 'rflags', DF, mayHeedDf),
  setting('an unmasked SSE exception', 'value', 4, 'mxcsr', MXCSR_MASKS, ({ vector }) => vector === Vector.XM),
  setting(
    'an unmasked x87 exception',
    'value',
    4,
    'fcw',
    EXCEPTIONS,
    (subject) => usesX87(subject) && (raisedInFsw(subject) & FSW.ES) !== 0,
  ),
  STACK_FAULT,
  {
    name: 'TOP other than 0',
    kind: 'context',
    rarity: 0,
    mayHave: ({ unit }) => unit === 'x87',
    has: (subject) => usesX87(subject) && (wordIn(subject.setup, 'fsw') & FSW.TOP) !== 0,
    without: (subject) => [withTopAtZero(subject)],
  },
  alreadyRaised('MXCSR', 'mxcsr', usesMxcsr),
  alreadyRaised('FSW', 'fsw', usesX87),
  setting('DAZ set', 'value', 3, 'mxcsr', MXCSR.DAZ, usesMxcsr),
  setting('FTZ set', 'value', 3, 'mxcsr', MXCSR.FTZ, usesMxcsr),
  {
    ...setting('directed rounding in MXCSR', 'value', 3, 'mxcsr', MXCSR.RC, mayRound),
    ...rounding('MXCSR', 'mxcsr', MXCSR.RC),
  },
  { ...setting('directed rounding in FCW', 'value', 3, 'fcw', FCW.RC, mayRound), ...rounding('FCW', 'fcw', FCW.RC) },
  setting('reduced x87 precision', 'value', 3, 'fcw', FCW.PC, usesX87),
];
