// Things about a case that should not matter, or should matter in the same way for every instruction.
import { isDeepStrictEqual } from 'node:util';
import type { Setup } from '../../case/setup.js';
import type { Piece } from '../../isa/decoder.js';
import { type Instruction, MAX_LENGTH, NONE, Prefix, RIP_BASE, SEGMENT_PREFIXES } from '../../isa/instruction.js';
import { segmentIn } from '../../machine/descriptors.js';
import type { Mode } from '../../machine/modes.js';
import { CS, DS, Offset, RIP_SLOT, SS, ymmOffset } from '../../machine/state.js';
import { AC, TF } from '../../machine/status-bits.js';
import { piecesOf } from '../inspect.js';
import { plainBytesOf, withField, withInstruction, withoutByte, withPiece, withRip } from '../recode.js';
import { type FieldFinder, lowImmediateBits, regField, scaleOfNoIndex, vexL, vexW } from './ignored-bits.js';

export interface Oddity {
  readonly name: string;
  /** The title of the finding, if a difference goes away with it and it is not `perInstruction`. */
  readonly title?: string;
  /** The case without it, or undefined if the case does not have it. */
  readonly remove: (setup: Setup, piece: Piece) => Setup | undefined;
  /** An emulator may get this wrong for one instruction alone, so each instruction has its own finding. */
  readonly perInstruction?: boolean;
}

const isRex = (setup: Setup, byte: number): boolean => setup.mode.codeSize === 64 && byte >> 4 === 4;
const isRepeat = (byte: number): boolean => byte === Prefix.rep || byte === Prefix.repne;

const hasFlatSegments = ({ mode, state }: Setup): boolean =>
  mode.codeSize === 32 &&
  [DS, SS].every((segment) => isDeepStrictEqual(segmentIn(state, segment), segmentIn(mode.defaults, segment)));

/** Removes the prefixes that `unwanted` picks, first to last, where that leaves the same form. */
function withoutPrefixes(
  unwanted: (byte: number, rest: Uint8Array, instruction: Instruction, setup: Setup) => boolean,
): Oddity['remove'] {
  return (setup, { bytes, instruction }) => {
    if (!instruction?.prefixLength) return undefined;
    let kept = bytes;
    for (let index = 0, end = instruction.prefixLength; index < end; index++) {
      if (!unwanted(kept[index], kept.subarray(index + 1, end), instruction, setup)) continue;
      const shorter = withoutByte(kept, index);
      const after = piecesOf({ mode: setup.mode, code: shorter })[0].instruction;
      if (after?.form !== instruction.form || after.segment !== instruction.segment) continue;
      kept = shorter;
      index--;
      end--;
    }
    return kept === bytes ? undefined : withPiece(setup, 0, kept);
  };
}

function withoutFlag(flag: number): Oddity['remove'] {
  return (setup) => {
    const flags = setup.state.words[Offset.rflags >> 2];
    return flags & flag ? withField(setup, Offset.rflags, 4, BigInt(flags & ~flag)) : undefined;
  };
}

/** Whether the encoder gives these very bytes for the instruction. */
function encodesAs(bytes: Uint8Array, instruction: Instruction, { codeSize }: Mode): boolean {
  const plain = plainBytesOf(instruction, codeSize);
  return plain?.length === bytes.length && plain.every((byte, at) => byte === bytes[at]);
}

/** Whether the code is one valid instruction, with no bit or prefix to spare that its form does not name. */
export function isPlainlyEncoded(mode: Mode, code: Uint8Array): boolean {
  const [{ instruction, status }] = piecesOf({ mode, code });
  return instruction !== undefined && status === 'valid' && encodesAs(code, instruction, mode);
}

function plainlyEncoded(setup: Setup, { bytes, instruction }: Piece): Setup | undefined {
  if (!instruction || encodesAs(bytes, instruction, setup.mode)) return undefined;
  return withInstruction(setup, 0, instruction);
}

/** Clears a field of the encoding, where that leaves the same instruction. */
function withoutField(find: FieldFinder): Oddity['remove'] {
  return (setup, { bytes, instruction }) => {
    const field = instruction && find(bytes, instruction);
    if (!field || (bytes[field.at] & field.mask) === 0 || encodesAs(bytes, instruction, setup.mode)) return undefined;
    const code = bytes.with(field.at, bytes[field.at] & ~field.mask);
    const after = piecesOf({ mode: setup.mode, code })[0].instruction;
    const plain = after?.form === instruction.form && plainBytesOf(after, setup.mode.codeSize);
    return plain && encodesAs(plain, instruction, setup.mode) ? { ...setup, code } : undefined;
  };
}

/** An emulator may forget that the displacement counts from after the immediate. */
function withAbsoluteAddress(setup: Setup, { instruction }: Piece): Setup | undefined {
  if (instruction?.base !== RIP_BASE || instruction.form.operands.at(-1)?.location !== 'immediate') return undefined;
  const changed = instruction.clone();
  changed.base = NONE;
  changed.displacement += Number(setup.state.slots[RIP_SLOT]) + instruction.length;
  return changed.displacement === (changed.displacement | 0) ? withInstruction(setup, 0, changed) : undefined;
}

/** In any other SIB byte, 4 means that there is no index. */
function withOtherVectorIndex(setup: Setup, { instruction }: Piece): Setup | undefined {
  if (instruction?.index !== 4 || !instruction.form.operands.some((operand) => operand.vectorIndexWidth > 0))
    return undefined;
  const changed = instruction.clone();
  changed.index = [5, 6, 7].find((register) => !instruction.registers.includes(register)) ?? 3;
  for (const operand of [0, 2]) {
    if (changed.registers[operand] === 4) changed.registers[operand] = changed.index;
  }
  return withInstruction(withField(setup, ymmOffset(changed.index), 32, setup.state.get(ymmOffset(4), 32)), 0, changed);
}

/** Compilers do emit these. */
export const ORDINARY_ODDITIES = ['RIP-relative addressing', 'vector register 4 as the index'];

/** In the order in which they are taken away. */
const ODDITIES: readonly Oddity[] = [
  // This goes first, since taking another away changes the length, and with it whether the code fits its page.
  {
    name: 'code placement',
    title: 'Code at the end of its page does not run or fault as it should',
    remove: (setup) => {
      const usual = setup.mode.defaults.slots[RIP_SLOT];
      const rip = setup.state.slots[RIP_SLOT];
      return setup.mode.codeSize !== 16 && rip > usual + 0xfe0n && rip < usual + 0x1000n
        ? withRip(setup, usual)
        : undefined;
    },
  },
  {
    name: 'overlong',
    remove: (setup, { status, bytes }) =>
      status === 'too long' ? withPiece(setup, 0, bytes.subarray(Math.max(1, bytes.length - MAX_LENGTH))) : undefined,
  },
  {
    name: 'ignored REX',
    title: 'A REX prefix that another prefix follows is not ignored',
    remove: withoutPrefixes((byte, rest, _, setup) => isRex(setup, byte) && rest.length > 0),
  },
  {
    name: 'illegal LOCK',
    title: 'LOCK does not raise #UD where it is not allowed',
    remove: withoutPrefixes((byte, _, { form, usesMemory }) => byte === Prefix.lock && !(form.lock && usesMemory)),
  },
  {
    name: 'prefix before VEX',
    title: 'A 66, F2, F3 or REX prefix before VEX does not raise #UD',
    remove: withoutPrefixes(
      (byte, _, { form }, setup) => form.vex && (byte === Prefix.operandSize || isRepeat(byte) || isRex(setup, byte)),
    ),
  },
  {
    name: 'rival segment prefix',
    title: 'Of two different segment prefixes, the wrong one takes effect',
    remove: withoutPrefixes(
      (byte, _, { segmentOverride }) =>
        segmentOverride !== NONE && SEGMENT_PREFIXES.includes(byte) && byte !== SEGMENT_PREFIXES[segmentOverride],
    ),
  },
  {
    name: 'surplus segment prefix',
    title: 'A segment prefix that has no effect is not ignored',
    remove: withoutPrefixes((byte) => SEGMENT_PREFIXES.includes(byte)),
  },
  {
    name: 'CS override',
    title: 'An access through CS is not checked as one to a code segment',
    remove: (setup, { bytes, instruction }) => {
      const at = bytes.subarray(0, instruction?.prefixLength ?? 0).lastIndexOf(SEGMENT_PREFIXES[CS]);
      // Only where segments are flat does the operand stay the same without it.
      return instruction?.segmentOverride === CS && hasFlatSegments(setup)
        ? withPiece(setup, 0, withoutByte(bytes, at))
        : undefined;
    },
  },
  {
    name: 'repeated prefix',
    title: 'A repeated prefix changes an instruction',
    remove: withoutPrefixes((byte, rest) => rest.includes(byte)),
  },
  {
    name: 'F2 with F3',
    title: 'Of F2 and F3 together, the last does not win',
    remove: withoutPrefixes((byte, rest) => isRepeat(byte) && rest.some(isRepeat)),
  },
  {
    name: 'useless REP',
    title: 'An F2 or F3 prefix that has no meaning is not ignored',
    remove: withoutPrefixes((byte, _, { form }) => isRepeat(byte) && !form.rep),
  },
  {
    name: 'useless 66',
    title: 'A 66 prefix that has no meaning is not ignored',
    remove: withoutPrefixes(
      (byte, _, { form }) =>
        byte === Prefix.operandSize && form.operandSize === undefined && (form.w !== 1 || form.prefix !== undefined),
    ),
  },
  {
    name: '66 with REX.W',
    remove: withoutPrefixes((byte) => byte === Prefix.operandSize),
    perInstruction: true,
  },
  {
    name: 'useless 67',
    title: 'A 67 prefix on an instruction that has no address is not ignored',
    remove: withoutPrefixes(
      (byte, _, { form, usesMemory }) =>
        byte === Prefix.addressSize &&
        !usesMemory &&
        form.operands.length > 0 &&
        !form.mnemonic.includes('maskmov') &&
        !form.branch,
    ),
  },
  {
    name: 'unused vvvv',
    title: 'A VEX.vvvv that names a register where none is allowed does not raise #UD',
    remove: (setup, piece) =>
      piece.status === 'invalid' && piece.instruction?.form.vex ? plainlyEncoded(setup, piece) : undefined,
  },
  { name: 'ignored VEX.L', title: 'VEX.L is not ignored where it has no meaning', remove: withoutField(vexL) },
  { name: 'ignored VEX.W', title: 'VEX.W is not ignored where it has no meaning', remove: withoutField(vexW) },
  {
    name: 'ignored immediate bits',
    title: 'The low bits of an immediate that names a register are not ignored',
    remove: withoutField(lowImmediateBits),
  },
  {
    name: 'ignored reg field',
    title: 'The reg field of ModR/M is not ignored where it has no meaning',
    remove: withoutField(regField),
  },
  {
    name: 'ignored scale',
    title: 'The scale of a SIB byte that has no index is not ignored',
    remove: withoutField(scaleOfNoIndex),
  },
  {
    name: 'ignored VEX bits',
    title: 'VEX bits that have no meaning are not ignored',
    remove: (setup, piece) => (piece.instruction?.form.vex ? plainlyEncoded(setup, piece) : undefined),
  },
  {
    name: 'ignored encoding bits',
    title: 'REX or SIB bits that have no meaning are not ignored',
    remove: plainlyEncoded,
  },
  { name: 'RIP-relative addressing', remove: withAbsoluteAddress, perInstruction: true },
  { name: 'vector register 4 as the index', remove: withOtherVectorIndex, perInstruction: true },
  { name: 'TF', title: 'Single-stepping with TF does not trap as it should', remove: withoutFlag(TF) },
  { name: 'AC', title: 'Alignment checking with AC does not raise #AC as it should', remove: withoutFlag(AC) },
];

export interface Stripped {
  readonly oddity: Oddity;
  /** The case without this oddity and those before it. */
  readonly setup: Setup;
}

/** Takes a one-instruction case's oddities away, one after another. */
export function stripOddities(start: Setup): Stripped[] {
  const steps: Stripped[] = [];
  let setup = start;
  let [piece] = piecesOf(setup);
  for (const oddity of ODDITIES) {
    const plainer = oddity.remove(setup, piece);
    if (!plainer) continue;
    steps.push({ oddity, setup: plainer });
    setup = plainer;
    [piece] = piecesOf(setup);
  }
  return steps;
}
