// The NASM lines around a case in a FEX test: those that set its registers, and those that read its results.
import { fromLinear, type Linear } from '../../machine/address.js';
import { GPR_NAMES } from '../../machine/registers.js';
import { Offset, RFLAGS_SLOT, RSP, type State, stOffset, ymmOffset } from '../../machine/state.js';
import { hex } from '../canonical.js';
import type { Setup } from '../setup.js';

/** Something that FEX cannot compare, and the value that it should have. */
export interface Probe {
  readonly source: 'flags' | 'mxcsr' | 'fsw' | Linear;
  readonly mask?: bigint;
  readonly value: bigint;
}

/** In memory that FEX's runner always maps. */
const SCRATCH = '0xe0000800';

export function differs(one: State, other: State, offset: number, size: number): boolean {
  return Buffer.compare(one.bytes.subarray(offset, offset + size), other.bytes.subarray(offset, offset + size)) !== 0;
}

export const usesX87 = ({ state, mode }: Setup): boolean =>
  differs(state, mode.defaults, Offset.fcw, 8) || differs(state, mode.defaults, Offset.st0, 128);

function registerName({ mode }: Setup, register: number): string {
  return mode.codeSize === 64 ? GPR_NAMES[register] : `e${GPR_NAMES[register].slice(1)}`;
}

function quadwords(state: State, offset: number, count: number): string {
  return `dq ${Array.from({ length: count }, (_, word) => hex(state.slots[(offset >> 3) + word])).join(', ')}`;
}

/** The 512 bytes that FXRSTOR loads, with the vector registers zero. */
function floatImage(state: State): string[] {
  return [
    'align 16',
    'float_state:',
    `${quadwords(state, Offset.fcw, 1)}, 0, 0, ${hex(state.get(Offset.mxcsr, 4))}`,
    ...Array.from({ length: 8 }, (_, index) => quadwords(state, stOffset(index), 2)),
    'times 352 db 0',
  ];
}

export function loadState(setup: Setup): { lines: string[]; data: string[]; needsAvx: boolean } {
  const { state, mode } = setup;
  const count = mode.codeSize === 64 ? 16 : 8;
  const at = (label: string): string => (mode.codeSize === 64 ? `[rel ${label}]` : `[${label}]`);
  const lines: string[] = [];
  const data: string[] = [];
  let needsAvx = false;
  if (usesX87(setup) || differs(state, mode.defaults, Offset.mxcsr, 4)) {
    lines.push(`fxrstor ${at('float_state')}`);
    data.push(...floatImage(state));
  }
  for (let index = 0; index < count; index++) {
    if (!differs(state, mode.defaults, ymmOffset(index), 32)) continue;
    const isWide = differs(state, mode.defaults, ymmOffset(index) + 16, 16);
    needsAvx ||= isWide;
    lines.push(`${isWide ? 'vmovups ymm' : 'movups xmm'}${index}, ${at(`vector${index}`)}`);
    data.push(`vector${index}: ${quadwords(state, ymmOffset(index), isWide ? 4 : 2)}`);
  }
  lines.push(`mov ${registerName(setup, RSP)}, ${SCRATCH}`, `push ${hex(state.slots[RFLAGS_SLOT])}`, 'popf');
  for (let register = 0; register < count; register++) {
    lines.push(`mov ${registerName(setup, register)}, ${hex(state.get(register * 8, mode.codeSize / 8))}`);
  }
  return { lines, data, needsAvx };
}

/** Reads a probe into `register`, and leaves the other registers as they are. The flags must be probed first. */
export function probeLines(setup: Setup, { source, mask }: Probe, register: number): string[] {
  const [name, stack] = [registerName(setup, register), registerName(setup, RSP)];
  if (typeof source === 'number') return [`mov ${name}, ${hex(fromLinear(source))}`, `mov ${name}, [${name}]`];
  const store =
    source === 'flags'
      ? [`xchg ${name}, ${stack}`, 'pushf', `xchg ${name}, ${stack}`]
      : [`${source === 'fsw' ? 'fnstsw' : 'stmxcsr'} [${name}]`];
  return [
    `mov ${name}, ${SCRATCH} ; ${source}`,
    ...store,
    `mov ${name}, [${name}]`,
    `and ${name}, ${hex(mask ?? 0xffffn)}`,
  ];
}
