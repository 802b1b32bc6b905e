// Values as a person reads them: bits by name, floats by value and class, vectors by lane.

import { hex, spacedBytes } from '../case/canonical.js';
import { describeFloat } from '../case/float-text.js';
import type { Setup } from '../case/setup.js';
import type { Fault } from '../case/types.js';
import type { Element } from '../isa/form.js';
import type { Register } from '../machine/registers.js';
import { NAMED_BITS, shiftOfMask } from '../machine/status-bits.js';
import { stackTopOf } from '../machine/x87-stack.js';
import { lanesOf, piecesOf, widthOfElement } from '../triage/inspect.js';

export interface Shown {
  readonly text: string;
  /** What the bits mean, where hex does not say. */
  readonly meaning: string;
}

const MOST_BYTES = 64;
const FIELD_VALUES: Readonly<Record<string, readonly string[]>> = {
  RC: ['nearest', 'down', 'up', 'zero'],
  PC: ['24', 'reserved', '53', '64'],
};

function bitNames(register: string, value: number): string {
  const names = Object.entries(NAMED_BITS[register]).flatMap(([name, mask]) => {
    const field = (value & mask) >> shiftOfMask(mask);
    if ((mask & (mask - 1)) === 0) return field ? [name] : [];
    return field || FIELD_VALUES[name] ? [`${name}=${FIELD_VALUES[name]?.[field] ?? field}`] : [];
  });
  return names.join(' ');
}

/** How the case's code uses a register: the lanes that it reads or writes there. */
function usageOf(setup: Setup, register: Register, written: boolean): { element?: Element; mmx?: number } {
  if (register.size < 10) return {};
  const number = Number(/\d+/.exec(register.name)?.[0]);
  const top = written ? 0 : stackTopOf(setup.state);
  const pieces = piecesOf(setup);
  for (const { instruction } of written ? pieces.toReversed() : pieces) {
    const uses = (instruction?.form.operands ?? []).filter(({ file }, index) =>
      register.size === 10
        ? file === 'mmx' && instruction?.registers[index] === ((number + top) & 7)
        : file === 'vector' && instruction?.registers[index] === number,
    );
    const use = written ? uses.at(0) : uses.at(-1);
    if (use) return { element: use.element, mmx: use.file === 'mmx' ? (number + top) & 7 : undefined };
  }
  return {};
}

function floatLanes(value: bigint, width: number, element: Element | undefined): string {
  if (element?.[0] !== 'f') return '';
  const laneWidth = widthOfElement(element);
  const floats = lanesOf(value, width, laneWidth).map((lane) => describeFloat(lane, laneWidth));
  return `${element}: ${floats.reverse().join(', ')}`;
}

/** Highest lane first, as the digits of one number. */
function hexLanes(value: bigint, width: number, element: Element | undefined): string {
  const laneWidth = element ? Math.min(widthOfElement(element), 64) : 32;
  return lanesOf(value, width, laneWidth)
    .map((lane) => lane.toString(16).padStart(laneWidth / 4, '0'))
    .reverse()
    .join('_');
}

export function showRegister(setup: Setup, register: Register, value: bigint, written: boolean): Shown {
  // The 8086 has no IOPL or NT: its upper flags merely read as ones.
  const meaningless = register.name === 'rflags' ? setup.mode.flagsAlwaysSet : 0;
  if (register.name in NAMED_BITS)
    return { text: hex(value), meaning: bitNames(register.name, Number(value & 0xffff_ffffn) & ~meaningless) };
  if (register.size <= 8) return { text: hex(value), meaning: '' };
  const { element, mmx } = usageOf(setup, register, written);
  const width = register.size * 8;
  if (width >= 128) return { text: `0x${hexLanes(value, width, element)}`, meaning: floatLanes(value, width, element) };
  const head = `0x${(value >> 64n).toString(16).padStart(4, '0')}`;
  if (mmx === undefined) return { text: `${head}_${hexLanes(value, 64, 'i64')}`, meaning: describeFloat(value, 80) };
  return {
    text: `${head}_${hexLanes(value, 64, element)}`,
    meaning: `mm${mmx} ${floatLanes(value, 64, element)}`.trim(),
  };
}

/** `element` and `size` are the memory operand's, if these bytes start there. */
export function showBytes(bytes: Uint8Array, element?: Element, size = 0): Shown {
  const shown = spacedBytes(bytes.subarray(0, MOST_BYTES));
  const value = bytes.subarray(0, size).reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  return {
    text: bytes.length > MOST_BYTES ? `${shown} ... (${bytes.length} bytes)` : shown,
    meaning: size > 0 ? floatLanes(value, size * 8, element) : '',
  };
}

export function showFault(fault: Fault | null): string {
  if (!fault) return 'none';
  const error = fault.error === undefined ? '' : `(${hex(fault.error)})`;
  return `${fault.name}${error}${fault.address ? ` at ${fault.address}` : ''}`;
}
