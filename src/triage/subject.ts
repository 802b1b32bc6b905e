import { type FloatClass, floatClassOf } from '../case/float-text.js';
import type { Setup } from '../case/setup.js';
import type { Form } from '../isa/form.js';
import { type Instruction, MAX_LENGTH, MEMORY } from '../isa/instruction.js';
import type { Piece } from '../isa/pieces.js';
import type { Linear } from '../machine/address.js';
import { Offset, stOffset, vectorByteOffset } from '../machine/state.js';
import {
  type Inspection,
  inspect,
  lanesOf,
  offsetOfRegister,
  piecesOf,
  type Walk,
  walk,
  widthOfElement,
} from './inspect.js';
import { isProgram } from './programs/listings.js';
import { type Trace, traceOf } from './programs/trace.js';

/** One float that an instruction reads. It lies at `offset` in the state, or else at `address`. */
export interface FloatLane {
  readonly offset?: number;
  readonly address?: Linear;
  readonly width: number;
  readonly bits: bigint;
  readonly kind: FloatClass;
}

/** A case under study, with what has been worked out about it so far. Its first instruction is the one of interest. */
export class Subject {
  readonly pieces: readonly Piece[];
  /** An overlong instruction does not decode, but its last fifteen bytes do. */
  readonly instruction: Instruction | undefined;
  readonly isProgram: boolean;
  /** Kept by `stepsOf`. */
  steps: readonly Subject[] | undefined;
  private traced: Trace | undefined;
  private walked: Walk | undefined;
  private inspected: Inspection | undefined;
  private floatsRead: FloatLane[] | undefined;

  constructor(readonly setup: Setup) {
    this.pieces = piecesOf(setup);
    this.isProgram = isProgram(setup);
    const [{ status, bytes, instruction }] = this.pieces;
    const tail = status === 'too long' && piecesOf({ mode: setup.mode, code: bytes.subarray(-MAX_LENGTH) })[0];
    this.instruction = tail ? tail.instruction : instruction;
  }

  get form(): Form | undefined {
    return this.instruction?.form;
  }

  get trace(): Trace {
    this.traced ??= traceOf(this.setup);
    return this.traced;
  }

  get walk(): Walk {
    this.walked ??= walk(this.setup);
    return this.walked;
  }

  /** The vector of the exception that the case should end in. */
  get vector(): number | undefined {
    const { outcome } = this.walk;
    return outcome.kind === 'ran' ? outcome.fault?.vector : undefined;
  }

  /** A lone branch that leads back into its own bytes, as a return to address 0 does in real mode. */
  get loops(): boolean {
    return this.pieces.length === 1 && Boolean(this.form?.branch) && this.walk.goesOn;
  }

  /** Undefined unless the first instruction is valid. */
  get inspection(): Inspection | undefined {
    const [{ status, instruction }] = this.pieces;
    if (status === 'valid' && instruction) this.inspected ??= inspect(this.setup, instruction, () => this.walk);
    return this.inspected;
  }

  get floats(): readonly FloatLane[] {
    this.floatsRead ??= this.inspection ? floatsOf(this.setup, this.inspection) : [];
    return this.floatsRead;
  }
}

export function isEmptyRegister({ state }: Setup, index: number): boolean {
  const top = (state.view.getUint16(Offset.fsw, true) >> 11) & 7;
  return (state.bytes[Offset.ftw] & (1 << ((top + index) & 7))) === 0;
}

/** The ST(i) that an x87 instruction computes with. One that saves the whole stack computes with none. */
export function stackInputsOf({ form, registers }: Instruction): number[] {
  const named = form.operands.flatMap(({ file, access }, at) =>
    file === 'x87' && registers[at] !== MEMORY && access !== 'write' ? [registers[at]] : [],
  );
  const implied = [0, 1].filter((index) => form.implicit.reads.includes(`st${index}`));
  return form.implicit.reads.includes('st7') ? [] : [...new Set([...named, ...implied])];
}

function floatsOf(setup: Setup, { instruction, operands, address }: Inspection): FloatLane[] {
  const lane = (bits: bigint, width: number) => ({ width, bits, kind: floatClassOf(bits, width) });
  const onStack = stackInputsOf(instruction)
    .filter((index) => !isEmptyRegister(setup, index))
    .map((index) => ({ offset: stOffset(index), ...lane(setup.state.get(stOffset(index), 10), 80) }));
  const inOperands = operands.flatMap(({ operand, register, element, value, width }): FloatLane[] => {
    const isRead = operand.access === 'read' || operand.access === 'modify';
    if (!isRead || element?.[0] !== 'f' || value === undefined) return [];
    if (operand.file === 'x87' && register !== MEMORY) return [];
    const laneWidth = widthOfElement(element);
    const start =
      register === MEMORY ? (address as Linear) : (offsetOfRegister(setup.state, operand, register) as number);
    const isSingle = instruction.form.scalar || (register === MEMORY && instruction.broadcast);
    const isVector = register !== MEMORY && operand.file === 'vector';
    const placeOf = (byte: number): number => (isVector ? vectorByteOffset(register, byte) : start + byte);
    return lanesOf(value, isSingle ? laneWidth : width, laneWidth).map((bits, index) => ({
      [register === MEMORY ? 'address' : 'offset']: placeOf((index * laneWidth) / 8),
      ...lane(bits, laneWidth),
    }));
  });
  return [...onStack, ...inOperands];
}
