// Bits of EVEX that call for #UD by the manuals, and that Zen 4 ignores.

import { Decoder } from '../isa/decoder.js';
import { EvexBit } from '../isa/evex.js';
import { type Instruction, NONE } from '../isa/instruction.js';
import type { Linear } from '../machine/address.js';
import type { Cpu } from './cpu.js';
import type { RuleName } from './rules/index.js';

/** All are in the prefix's last byte. */
const LAST_BYTE = { offset: 3, shift: 16 };

const trial = new Decoder();

type IdleBit = readonly [bit: number, rule: RuleName];

function idleBitsOf({ form, zeroing, rounding, usesMemory }: Instruction, hasIdleHighV: boolean): IdleBit[] {
  const { evex, operands, memoryOperand } = form;
  if (evex === undefined) return [];
  const bits: IdleBit[] = [];
  if (rounding !== NONE && evex.control === undefined && evex.broadcastSize > 0)
    bits.push([EvexBit.control, 'broadcast-of-register']);
  const hasNoUseForMasks = !evex.masks && !operands.some(({ file }) => file === 'mask');
  const stores = usesMemory && memoryOperand === 0;
  if (zeroing && hasNoUseForMasks && !stores) bits.push([EvexBit.zeroing, 'zeroing-without-masks']);
  if (hasIdleHighV) bits.push([EvexBit.highV, 'high-v-outside-long']);
  return bits;
}

/** Whether the invalid instruction at `address` runs all the same. If so, it has been decoded again without those bits. */
export function overlooksEvexBits(cpu: Cpu, address: Linear): boolean {
  const { instruction, choices, context } = cpu;
  if (instruction.form.evex === undefined) return false;
  const bytes = new Uint8Array(instruction.length);
  cpu.memory.readBytes(address, bytes, bytes.length);
  const last = instruction.prefixLength + LAST_BYTE.offset;
  const hasHighV = (~bytes[last] & (EvexBit.highV >> LAST_BYTE.shift)) !== 0;
  const idle = idleBitsOf(instruction, hasHighV && context.codeSize !== 64);
  for (const [bit] of idle) bytes[last] ^= bit >> LAST_BYTE.shift;
  const isValidFor = (decoder: Decoder): boolean =>
    decoder.decode(bytes, 0, bytes.length, context.codeSize) === 'valid';
  const isOverlooked = ([, rule]: IdleBit): boolean => !choices.isIntel(rule) && choices.either(rule);
  return idle.length > 0 && isValidFor(trial) && idle.every(isOverlooked) && isValidFor(cpu.decoder);
}
