// Two bits of EVEX that call for #UD by the manuals, and that Zen 4 ignores.

import { Decoder } from '../isa/decoder.js';
import { EvexBit } from '../isa/evex.js';
import { type Instruction, NONE } from '../isa/instruction.js';
import type { Linear } from '../machine/address.js';
import type { Cpu } from './cpu.js';
import type { RuleName } from './rules/index.js';

/** Both bits are in the prefix's last byte. */
const LAST_BYTE = { offset: 3, shift: 16 };

const trial = new Decoder();

function idleBitOf({ form, zeroing, rounding, usesMemory }: Instruction): [bit: number, rule: RuleName] | undefined {
  const { evex, operands, memoryOperand } = form;
  if (evex === undefined) return undefined;
  if (rounding !== NONE && evex.control === undefined && evex.broadcastSize > 0)
    return [EvexBit.control, 'broadcast-of-register'];
  const hasNoUseForMasks = !evex.masks && !operands.some(({ file }) => file === 'mask');
  const stores = usesMemory && memoryOperand === 0;
  return zeroing && hasNoUseForMasks && !stores ? [EvexBit.zeroing, 'zeroing-without-masks'] : undefined;
}

/** Whether the invalid instruction at `address` runs all the same. If so, it has been decoded again without that bit. */
export function overlooksEvexBit(cpu: Cpu, address: Linear): boolean {
  const { instruction, choices, context } = cpu;
  const [bit, rule] = idleBitOf(instruction) ?? [];
  if (bit === undefined || rule === undefined) return false;
  const bytes = new Uint8Array(instruction.length);
  cpu.memory.readBytes(address, bytes, bytes.length);
  bytes[instruction.prefixLength + LAST_BYTE.offset] ^= bit >> LAST_BYTE.shift;
  const isValidFor = (decoder: Decoder): boolean =>
    decoder.decode(bytes, 0, bytes.length, context.codeSize) === 'valid';
  return isValidFor(trial) && !choices.isIntel(rule) && choices.either(rule) && isValidFor(cpu.decoder);
}
