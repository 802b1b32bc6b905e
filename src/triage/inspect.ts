import { CaseBatch } from '../case/case-batch.js';
import type { Outcome } from '../case/outcome.js';
import { ResultBatch } from '../case/result-batch.js';
import { initialMemoryOf, type Setup } from '../case/setup.js';
import { Emulator } from '../emulator/emulator.js';
import { Exception } from '../emulator/exceptions.js';
import type { Environment } from '../emulator/float/index.js';
import type { Route } from '../emulator/grounds.js';
import type { Wrap } from '../emulator/segmentation.js';
import type { Element, Operand } from '../isa/form.js';
import { gprOffset, type Instruction, MEMORY, NONE, RIP_BASE } from '../isa/instruction.js';
import { decodeAllIn } from '../isa/map-8086.js';
import type { Piece } from '../isa/pieces.js';
import { isCanonical, type Linear, toLinear } from '../machine/address.js';
import { Access, type Mode } from '../machine/modes.js';
import { baseOffset, FS, maskOffset, Offset, type State, stOffset, ymmOffset } from '../machine/state.js';

export interface OperandValue {
  readonly operand: Operand;
  readonly register: number;
  readonly width: number;
  readonly element: Element | undefined;
  /** Undefined for kinds of register that are not data, and for memory that has no address. */
  readonly value: bigint | undefined;
}

/** A case's first instruction, and what it finds in its operands. */
export interface Inspection {
  readonly instruction: Instruction;
  readonly operands: readonly OperandValue[];
  /** Of the memory operand. Undefined if there is none, or it is not canonical. */
  readonly address: Linear | undefined;
}

/** Diagnosing and shrinking look at the same code many times in a row. A WeakMap would slow the garbage collector. */
let lastDecoded: { readonly code: Uint8Array; readonly mode: Mode; readonly pieces: readonly Piece[] } | undefined;

export function piecesOf({ code, mode }: Pick<Setup, 'code' | 'mode'>): readonly Piece[] {
  if (lastDecoded?.code !== code || lastDecoded.mode !== mode) {
    const allowVex = mode.name !== 'real' && mode.name !== 'v86';
    lastDecoded = { code, mode, pieces: decodeAllIn(mode, code, allowVex) };
  }
  return lastDecoded.pieces;
}

/** Where a data register lies in the state. Of a vector register, that is bits 255:0. */
export function offsetOfRegister(state: State, operand: Operand, register: number): number | undefined {
  const top = (state.view.getUint16(Offset.fsw, true) >> 11) & 7;
  switch (operand.file) {
    case 'gpr':
      return gprOffset(register);
    case 'vector':
      return ymmOffset(register);
    case 'mask':
      return maskOffset(register);
    case 'x87':
      return stOffset(register);
    case 'mmx':
      return stOffset((register - top) & 7);
    default:
      return undefined;
  }
}

export interface DataAccess {
  readonly address: Linear;
  readonly size: number;
  readonly reads: boolean;
  readonly writes: boolean;
  /** The processor's own, such as the read of a descriptor. */
  readonly isOfSystem: boolean;
}

/** What the built-in emulator does with a case. It describes the case, and is never what is expected of a target. */
export interface Walk {
  readonly outcome: Outcome;
  /** Of the first instruction's memory operand. Undefined if there is none, or it is not canonical. */
  readonly address: Linear | undefined;
  /** The first few. */
  readonly accesses: readonly DataAccess[];
  readonly wraps: ReadonlySet<Wrap>;
  readonly routes: ReadonlySet<Route>;
  /** Where it sets the accessed bit of a descriptor. */
  readonly unmarked: readonly Linear[];
  /** What the first instruction that computes with floats meets. */
  readonly floats: Readonly<Environment> | undefined;
  /** For a first instruction that is conditional. */
  readonly conditionHolds: boolean;
  /** Whether anything runs after the first instruction. */
  readonly goesOn: boolean;
  /** Why it ends in an exception, where an instruction's own check raises that. */
  readonly ground: string | undefined;
}

const MOST_ACCESSES = 16;
const emulator = new Emulator();
const cases = new CaseBatch();
const results = new ResultBatch();

function operandAddress({ mode, state }: Setup): Linear | undefined {
  const { cpu } = emulator;
  const { segment, length, base, addressSize } = cpu.instruction;
  const offset = BigInt.asUintN(addressSize, cpu.effectiveAddress() + BigInt(base === RIP_BASE ? length : 0));
  if (mode.codeSize !== 64) return ((cpu.segmentation.baseOf(segment) + Number(offset)) & mode.addressMask) >>> 0;
  const linear = offset + (segment >= FS ? state.get(baseOffset(segment), 8) : 0n);
  return isCanonical(linear) ? toLinear(linear) : undefined;
}

export function walk(setup: Setup): Walk {
  const accesses: DataAccess[] = [];
  let address: Linear | undefined;
  let goesOn = false;
  let conditionHolds = false;
  emulator.onInstruction = ({ opcode }) => {
    conditionHolds = emulator.cpu.flags.condition(opcode & 15);
    if (emulator.cpu.instruction.usesMemory) address = operandAddress(setup);
    emulator.onInstruction = () => {
      goesOn = true;
      emulator.onInstruction = undefined;
    };
  };
  emulator.cpu.paging.onAccess = (at, size, access) => {
    if (access & Access.execute || accesses.length === MOST_ACCESSES) return;
    accesses.push({
      address: at,
      size,
      reads: (access & Access.read) !== 0,
      writes: (access & Access.write) !== 0,
      isOfSystem: (access & Access.supervisor) !== 0,
    });
  };
  const wraps = new Set<Wrap>();
  emulator.cpu.segmentation.onWrap = (wrap) => wraps.add(wrap);
  const routes = new Set<Route>();
  emulator.cpu.onRoute = (route) => routes.add(route);
  const unmarked: Linear[] = [];
  emulator.cpu.onAccessedBit = (at) => unmarked.push(at);
  let floats: Environment | undefined;
  emulator.cpu.onFloats = (env) => {
    floats ??= env;
  };
  cases.clear();
  results.clear();
  cases.add(setup);
  const ending = emulator.run(cases, 0, results);
  const ground = ending instanceof Exception ? ending.ground : undefined;
  return {
    outcome: results.outcomeOf(0),
    address,
    accesses,
    wraps,
    routes,
    unmarked,
    floats,
    conditionHolds,
    goesOn,
    ground,
  };
}

export function inspect(setup: Setup, instruction: Instruction, walked = (): Walk => walk(setup)): Inspection {
  const address = instruction.usesMemory ? walked().address : undefined;
  const operands = instruction.form.operands.map((operand, index): OperandValue => {
    const register = instruction.registers[index];
    const width = register === MEMORY ? operand.memoryWidth : operand.width;
    const element = operand.file === 'x87' && register !== MEMORY ? 'f80' : operand.element;
    let value: bigint | undefined;
    if (register === NONE) value = instruction.immediates[index];
    else if (register !== MEMORY && operand.file === 'vector') value = setup.state.getVector(register, width >> 3);
    else if (register !== MEMORY) {
      const offset = offsetOfRegister(setup.state, operand, register);
      value = offset === undefined ? undefined : setup.state.get(offset, width >> 3);
    } else if (address !== undefined && width <= 512) {
      const byteAt = initialMemoryOf(setup);
      value = 0n;
      const size = instruction.broadcast ? instruction.displacementScale : width >> 3;
      for (let byte = (width >> 3) - 1; byte >= 0; byte--)
        value = (value << 8n) | BigInt(byteAt(address + (byte % size)));
    }
    return { operand, register, width, element, value };
  });
  return { instruction, operands, address };
}

export const widthOfElement = (element: Element): number => (element === 'bcd' ? 80 : Number(element.slice(1)));

/** Lowest first. */
export function lanesOf(value: bigint, width: number, laneWidth: number): bigint[] {
  return Array.from({ length: Math.floor(width / laneWidth) }, (_, lane) =>
    BigInt.asUintN(laneWidth, value >> BigInt(lane * laneWidth)),
  );
}
