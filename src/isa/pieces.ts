// Splits straight-line code into its instructions.

import type { CodeSize } from '../machine/modes.js';
import { AMD, type Decoded, Decoder, type Dialect } from './decoder.js';
import { type Instruction, NONE } from './instruction.js';

export interface Piece {
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly status: Decoded;
  /** Undefined for the rest of the code, once something in it does not decode. */
  readonly instruction: Instruction | undefined;
}

const sharedDecoder = new Decoder();

/** The decoder reuses its instruction, which may still hold operands of an earlier one that had more. */
function keptCopyOf(instruction: Instruction): Instruction {
  const copy = instruction.clone();
  copy.registers.fill(NONE, copy.form.operands.length);
  return copy;
}

export function decodeAll(code: Uint8Array, codeSize: CodeSize, dialect: Dialect = AMD, allowVex = true): Piece[] {
  const decoder = dialect === AMD ? sharedDecoder : new Decoder(dialect);
  const pieces: Piece[] = [];
  for (let offset = 0; offset < code.length; ) {
    const status = decoder.decode(code, offset, code.length, codeSize, allowVex);
    const known = status === 'valid' || status === 'invalid';
    const end = known ? offset + decoder.instruction.length : code.length;
    pieces.push({
      offset,
      // A view would make V8 give short code a buffer of its own, which costs more than decoding it.
      bytes: code.slice(offset, end),
      status,
      instruction: known ? keptCopyOf(decoder.instruction) : undefined,
    });
    offset = end;
  }
  return pieces;
}
