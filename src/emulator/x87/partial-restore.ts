// A restore that faults may have loaded some registers. Each then holds its old value, or what the image has for it.
import { Access } from '../../machine/modes.js';
import { low32, Offset, stOffset } from '../../machine/state.js';
import type { Cpu } from '../cpu.js';
import { Exception } from '../exceptions.js';
import { topOf } from './register-stack.js';
import { probe } from './wide-access.js';
import { ERROR_SUMMARY, TOP, TOP_SHIFT, withFixedBits } from './words.js';

/** Reads part of an image. Undefined where that cannot be read, and so cannot have been loaded. */
export type ImageReader = (offset: number, size: number) => bigint | undefined;

export const operandReader =
  (cpu: Cpu): ImageReader =>
  (offset, size) => {
    const address = probe(cpu, offset, offset + size, Access.read);
    return address instanceof Exception ? undefined : cpu.memory.read(address, size);
  };

/** What an image has for the x87. */
export interface X87Image {
  readonly control: bigint | undefined;
  readonly status: bigint | undefined;
  readonly tags: bigint | undefined;
  /** Reads part of ST(`index`), if the image has the registers. */
  readonly register?: (index: number, offset: number, size: number) => bigint | undefined;
}

/** The significand and the exponent may be loaded apart. */
const REGISTER_PIECES = [
  { offset: 0, size: 8 },
  { offset: 8, size: 2 },
];

/** Lets part of the state hold any of `loaded` instead of its old value. `looseBits` go with neither. */
export function allowLoaded(
  cpu: Cpu,
  offset: number,
  size: number,
  loaded: readonly (bigint | undefined)[],
  looseBits = 0n,
): void {
  const values = [cpu.state.get(offset, size), ...loaded.filter((value) => value !== undefined)];
  if (values.length === 1) return;
  cpu.marks.approximate('partial-restore', offset, size, (seen) =>
    values.some((value) => ((seen ^ value) & ~looseBits) === 0n),
  );
}

/** A new TOP renames the registers, and may come before they are loaded or after. */
function allowLoadedRegisters(cpu: Cpu, { status, register }: X87Image): void {
  const distance = status === undefined ? 0 : ((low32(status) & TOP) >> TOP_SHIFT) - topOf(cpu);
  for (let index = 0; index < 8; index++) {
    for (const { offset, size } of REGISTER_PIECES) {
      const renamed = distance === 0 ? undefined : cpu.state.get(stOffset((index + distance) & 7) + offset, size);
      const loaded = [0, distance, -distance].map((shift) => register?.((index + shift) & 7, offset, size));
      allowLoaded(cpu, stOffset(index) + offset, size, [renamed, ...loaded]);
    }
  }
}

export function allowLoadedX87(cpu: Cpu, image: X87Image): void {
  const { control, status, tags } = image;
  if (control !== undefined) allowLoaded(cpu, Offset.fcw, 2, [control, BigInt(withFixedBits(low32(control)))]);
  // ES and B follow from both words.
  if (control !== undefined || status !== undefined)
    allowLoaded(cpu, Offset.fsw, 2, [status ?? cpu.state.get(Offset.fsw, 2)], BigInt(ERROR_SUMMARY | cpu.marks.fsw));
  allowLoaded(cpu, Offset.ftw, 1, [tags]);
  allowLoadedRegisters(cpu, image);
}
