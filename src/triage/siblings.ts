// A bug that needs rare values shows in no witness. Other instructions are given the very same operands instead.

import type { Setup } from '../case/setup.js';
import type { Form } from '../isa/form.js';
import { Instruction, MEMORY, NONE, Prefix, SEGMENT_PREFIXES } from '../isa/instruction.js';
import { existsIn } from '../isa/selection.js';
import { FORMS } from '../isa/table/index.js';
import { piecesOf } from './inspect.js';
import { formsOfFamily } from './kin.js';
import { plainBytesOf, withInstruction, withPiece } from './recode.js';
import { Subject } from './subject.js';
import { addressBytesOf } from './traits/ignored-bits.js';
import { hasModrmAddress, hasVectorIndex } from './traits/relocate.js';

const MOST_SIBLINGS = 12;

const shapeOf = ({ operands, vex, evex, l, width }: Form): string =>
  `${vex} ${!evex} ${l ?? 0} ${width} ${operands.map(({ location, file }) => `${location} ${file}`)}`;

/** Only the bits in which the two forms' plain encodings differ are changed, so that any odd prefixes stay. */
function asForm({ setup, instruction, pieces }: Subject, form: Form): Setup | undefined {
  if (!instruction) return undefined;
  const sibling = Object.assign(instruction.clone(), { form });
  const [own, other] = [instruction, sibling].map((one) => plainBytesOf(one, setup.mode.codeSize));
  const { bytes } = pieces[0];
  if (!own || !other) return undefined;
  if (own.length !== other.length) return own.length === bytes.length ? withInstruction(setup, 0, sibling) : undefined;
  const lead = bytes.length - own.length;
  return { ...setup, code: bytes.map((byte, at) => byte ^ (own[at - lead] ?? 0) ^ (other[at - lead] ?? 0)) };
}

/** The same case for other instructions of its family. */
export function siblingsOf(subject: Subject): Subject[] {
  const { form: own, setup, instruction } = subject;
  if (!own || own.invalid) return [];
  const fits = (form: Form): boolean =>
    form.stem !== own.stem &&
    existsIn(form, setup.mode) &&
    shapeOf(form) === shapeOf(own) &&
    (!instruction?.lock || !form.lock === !own.lock);
  const byStem = new Map(
    formsOfFamily(own.family)
      .filter(fits)
      .reverse()
      .map((form) => [form.stem, form]),
  );
  const distance = (form: Form): number => Math.abs(form.id - own.id);
  const nearest = [...byStem.values()].sort((a, b) => distance(a) - distance(b)).slice(0, MOST_SIBLINGS);
  return nearest.flatMap((form) => {
    const changed = asForm(subject, form);
    const sibling = changed && new Subject(changed);
    return sibling?.form === form && sibling.pieces.length === 1 ? [sibling] : [];
  });
}

/** Both change their operand whatever it holds, so a wrong address always shows. One has an immediate. */
const ADDRESS_PROBES = ['MOV r/m8, imm8', 'NOT r/m8'].map(
  (syntax) => FORMS.find((form) => form.syntax === syntax) as Form,
);
const isAddressPrefix = (byte: number): boolean => SEGMENT_PREFIXES.includes(byte) || byte === Prefix.addressSize;

const REG_FIELD = 0x38;

/** The plain bytes of `basic`, but with the address spelt as in `original`, where a decoder may stumble over the spelling. */
function withAddressAsSpelt(basic: Instruction, original: Subject): Uint8Array | undefined {
  const { mode } = original.setup;
  const [{ bytes, instruction }] = original.pieces;
  const code = plainBytesOf(basic, mode.codeSize);
  const decoded = code && piecesOf({ mode, code })[0].instruction;
  // EVEX scales its displacement.
  if (!code || !decoded || !instruction || instruction.form.evex) return code;
  const [start, end] = addressBytesOf(code, decoded);
  const [modrm, ...rest] = bytes.subarray(...addressBytesOf(bytes, instruction));
  const ownModrm = (modrm & ~REG_FIELD) | (code[start] & REG_FIELD);
  return Uint8Array.of(...code.subarray(0, start), ownModrm, ...rest, ...code.subarray(end));
}

/** The most basic instructions of other families, with the same address, and the same prefixes to it. */
export function withSameAddress(subject: Subject): Subject[] {
  const { setup, instruction, pieces } = subject;
  if (!instruction || !hasModrmAddress(instruction) || hasVectorIndex(instruction)) return [];
  const prefixes = pieces[0].bytes.subarray(0, instruction.prefixLength).filter(isAddressPrefix);
  return ADDRESS_PROBES.filter(({ family }) => family !== instruction.form.family).flatMap((form) => {
    const basic = new Instruction(form);
    basic.takeAddress(instruction);
    basic.registers.set([MEMORY, NONE]);
    basic.immediates[1] = 0x5an;
    const bytes = withAddressAsSpelt(basic, subject);
    const body = bytes?.subarray(bytes.findIndex((byte) => !isAddressPrefix(byte)));
    return body ? [new Subject(withPiece(setup, 0, Uint8Array.of(...prefixes, ...body)))] : [];
  });
}
