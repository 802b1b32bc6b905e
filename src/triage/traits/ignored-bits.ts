// The bits of an encoding that may have no meaning. In a plain encoding they are zero.

import { type Instruction, NONE, REX_W } from '../../isa/instruction.js';
import type { Piece } from '../../isa/pieces.js';

export interface Field {
  /** The byte of the instruction that it lies in. */
  readonly at: number;
  readonly mask: number;
}

/** Undefined if the encoding has no such field. It may still have a meaning there. */
export type FieldFinder = (bytes: Piece['bytes'], instruction: Instruction) => Field | undefined;

const THREE_BYTE_VEX = 0xc4;
const ESCAPE_BYTES = [0, 1, 2, 2, 1];

const vexLength = (bytes: Uint8Array, { prefixLength, form }: Instruction): number => {
  if (form.evex) return 4;
  return bytes[prefixLength] === THREE_BYTE_VEX ? 3 : 2;
};

function modrmAt(bytes: Uint8Array, instruction: Instruction): number {
  const { form, prefixLength } = instruction;
  return prefixLength + (form.vex ? vexLength(bytes, instruction) : ESCAPE_BYTES[form.map]) + 1;
}

export const vexL: FieldFinder = (bytes, instruction) => {
  if (!instruction.form.vex) return undefined;
  return {
    at: instruction.prefixLength + vexLength(bytes, instruction) - 1,
    mask: instruction.form.evex ? 0x60 : 0x04,
  };
};

export const vexW: FieldFinder = (bytes, instruction) => {
  if (!instruction.form.vex || vexLength(bytes, instruction) < 3) return undefined;
  return { at: instruction.prefixLength + 2, mask: 0x80 };
};

/** Below the register that an immediate byte names. */
export const lowImmediateBits: FieldFinder = (bytes, { form }) =>
  form.operands.at(-1)?.location === 'is4' ? { at: bytes.length - 1, mask: 0x0f } : undefined;

export const regField: FieldFinder = (bytes, instruction) =>
  instruction.form.hasModrm ? { at: modrmAt(bytes, instruction), mask: 0x38 } : undefined;

function hasSib(bytes: Uint8Array, instruction: Instruction): boolean {
  const { form, usesMemory, addressSize } = instruction;
  return form.hasModrm && usesMemory && addressSize !== 16 && (bytes[modrmAt(bytes, instruction)] & 7) === 4;
}

export const scaleOfNoIndex: FieldFinder = (bytes, instruction) =>
  hasSib(bytes, instruction) && instruction.index === NONE
    ? { at: modrmAt(bytes, instruction) + 1, mask: 0xc0 }
    : undefined;

/** Where the bytes of a memory operand lie: ModR/M, any SIB byte and any displacement. */
export function addressBytesOf(bytes: Uint8Array, instruction: Instruction): [start: number, end: number] {
  const start = modrmAt(bytes, instruction);
  return [start, start + 1 + Number(hasSib(bytes, instruction)) + instruction.displacementSize];
}

export const rexW: FieldFinder = (bytes, { prefixLength }) =>
  prefixLength > 0 && bytes[prefixLength - 1] >> 4 === 4 ? { at: prefixLength - 1, mask: REX_W } : undefined;
