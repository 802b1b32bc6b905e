import type * as Iced from 'iced-x86';
import { spacedBytes } from '../case/canonical.js';
import type { Setup } from '../case/setup.js';
import { icedX86 } from '../isa/iced.js';
import { decodeAllIn } from '../isa/map-8086.js';
import { RIP_SLOT } from '../machine/state.js';
import { textOf8086 } from './disassemble-8086.js';
import { withLabels } from './labels.js';

export interface Line {
  readonly bytes: string;
  readonly text: string;
}

const MOST_LINES = 64;
const LONGEST_BAD = 20;
let loaded: { iced: typeof Iced; formatter: Iced.Formatter } | undefined;

function disassembler(): NonNullable<typeof loaded> {
  if (loaded) return loaded;
  const iced = icedX86();
  const formatter = new iced.Formatter(iced.FormatterSyntax.Intel);
  Object.assign(formatter, {
    hexPrefix: '0x',
    hexSuffix: '',
    uppercaseHex: false,
    // With this on, iced-x86 1.21 looks only at the low half of a number. `shown` does it instead.
    smallHexNumbersInDecimal: false,
    spaceAfterOperandSeparator: true,
    showBranchSize: false,
    branchLeadingZeros: false,
    ripRelativeAddresses: true,
  });
  formatter.memorySizeOptions = iced.MemorySizeOptions.Always;
  loaded = { iced, formatter };
  return loaded;
}

const restOf = (length: number): Line => ({ bytes: '...', text: `and ${length} bytes more` });
/** iced-x86 spells out the ST(0) beside a memory operand, which assemblers refuse. */
const IMPLIED_TOP = /(?<= )st, (?=\w+ ptr)|(?<=\]), st$/;
const shown = (text: string): string => text.replace(/\b0x(\d)\b/g, '$1').replace(IMPLIED_TOP, '');

function disassemble8086({ code, mode, state }: Setup): Line[] {
  const pieces = decodeAllIn(mode, code);
  const lines = pieces.slice(0, MOST_LINES).map(({ offset, bytes, instruction }) => ({
    bytes: spacedBytes(bytes.subarray(0, instruction ? undefined : LONGEST_BAD)),
    text: instruction ? textOf8086(instruction, state.words[RIP_SLOT * 2] + offset + bytes.length) : '(bad)',
  }));
  return pieces.length > MOST_LINES ? [...lines, restOf(code.length - pieces[MOST_LINES].offset)] : lines;
}

export function disassemble(setup: Setup, cpu?: string): Line[] {
  const { code, mode, state } = setup;
  if (mode.opcodeMap === '8086') return withLabels(setup, disassemble8086(setup));
  const { iced, formatter } = disassembler();
  const vendor = cpu?.startsWith('GenuineIntel') ? 0 : iced.DecoderOptions.AMD;
  const decoder = new iced.Decoder(mode.codeSize, code, iced.DecoderOptions.NoInvalidCheck | vendor);
  decoder.ip = state.slots[RIP_SLOT];
  const lines: Line[] = [];
  while (decoder.canDecode && lines.length < MOST_LINES) {
    const start = decoder.position;
    const instruction = decoder.decode();
    const end = instruction.isInvalid ? Math.min(code.length, start + LONGEST_BAD) : decoder.position;
    lines.push({
      bytes: spacedBytes(code.subarray(start, end)),
      text: shown(formatter.format(instruction)),
    });
    decoder.position = end;
    instruction.free();
  }
  if (decoder.canDecode) lines.push(restOf(code.length - decoder.position));
  decoder.free();
  return withLabels(setup, lines);
}

/** The code on one line, as the name of a recorded case. */
export function assemblyOf(setup: Setup, cpu?: string): string {
  return disassemble(setup, cpu)
    .map(({ text }) => text)
    .join('; ');
}
