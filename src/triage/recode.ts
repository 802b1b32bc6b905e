// Changes a case's code while keeping the rest of it meaningful.

import type { Setup } from '../case/setup.js';
import { Encoder } from '../isa/encoder.js';
import { type Form, SUFFIX_MAP } from '../isa/form.js';
import { type Instruction, RIP_BASE } from '../isa/instruction.js';
import type { Linear } from '../machine/address.js';
import type { CodeSize } from '../machine/modes.js';
import { Offset, RIP_SLOT, writeLittleEndian } from '../machine/state.js';
import { piecesOf } from './inspect.js';

const encoder = new Encoder();

const concatBytes = (parts: readonly Uint8Array[]): Uint8Array =>
  parts.length === 1 ? parts[0] : new Uint8Array(Buffer.concat(parts));

export function withField(setup: Setup, offset: number, size: number, value: bigint): Setup {
  const state = setup.state.clone();
  state.set(offset, size, value);
  return { ...setup, state };
}

export function withInMemory(setup: Setup, address: Linear, size: number, value: bigint): Setup {
  const bytes = new Uint8Array(size);
  writeLittleEndian(new DataView(bytes.buffer), 0, size, value);
  return { ...setup, memory: [...setup.memory, { address, bytes }] };
}

export function withVector(setup: Setup, register: number, size: number, value: bigint): Setup {
  const state = setup.state.clone();
  state.setVector(register, size, value);
  return { ...setup, state };
}

/** How many bytes follow the displacement. */
export const trailingBytesOf = ({ operands, map }: Form): number =>
  operands.reduce(
    (sum, { location, width }) => sum + (location === 'immediate' ? width >> 3 : location === 'is4' ? 1 : 0),
    map === SUFFIX_MAP ? 1 : 0,
  );

/** Corrects the displacement of a RIP-relative instruction whose end has moved by `moved` bytes. */
function keepingTarget(setup: Setup, bytes: Uint8Array, moved: number): Uint8Array {
  const instruction = moved === 0 ? undefined : piecesOf({ mode: setup.mode, code: bytes })[0].instruction;
  if (instruction?.base !== RIP_BASE) return bytes;
  const trailing = trailingBytesOf(instruction.form);
  const copy = bytes.slice();
  new DataView(copy.buffer).setInt32(instruction.length - trailing - 4, instruction.displacement - moved, true);
  return copy;
}

/** Replaces the instruction numbered `index` with other bytes, or with none. */
export function withPiece(setup: Setup, index: number, bytes: Uint8Array): Setup {
  const pieces = piecesOf(setup);
  const moved = bytes.length - pieces[index].bytes.length;
  const parts = pieces.map((piece, at) => {
    const own = at === index ? bytes : piece.bytes;
    return at < index || own.length === 0 ? own : keepingTarget(setup, own, moved);
  });
  return { ...setup, code: concatBytes(parts) };
}

/** The same with the code of a case of one instruction, which starts at that place and has its own displacement right. */
export function withCodeOf(setup: Setup, index: number, single: Setup): Setup {
  const moved = single.code.length - piecesOf(setup)[index].bytes.length;
  return withPiece(setup, index, keepingTarget(setup, single.code, -moved));
}

/** Undefined if the instruction cannot be encoded. */
export function plainBytesOf(instruction: Instruction, codeSize: CodeSize): Uint8Array | undefined {
  try {
    encoder.encode(instruction, codeSize);
    return encoder.bytes.slice(0, encoder.length);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

export function withInstruction(setup: Setup, index: number, instruction: Instruction): Setup | undefined {
  const bytes = plainBytesOf(instruction, setup.mode.codeSize);
  return bytes && withPiece(setup, index, bytes);
}

export function withRip(setup: Setup, rip: bigint): Setup {
  const moved = Number(rip - setup.state.slots[RIP_SLOT]);
  const code = concatBytes(piecesOf(setup).map((piece) => keepingTarget(setup, piece.bytes, moved)));
  return { ...withField(setup, Offset.rip, 8, rip), code };
}

export const withoutByte = (bytes: Uint8Array, index: number): Uint8Array => bytes.filter((_, at) => at !== index);
