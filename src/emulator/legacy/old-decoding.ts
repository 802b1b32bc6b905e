// How the 80286 and 80386 decode differently.

import type { Decoded } from '../../isa/decoder.js';
import type { Form } from '../../isa/form.js';
import { isNewer } from '../../isa/generations.js';
import { NONE } from '../../isa/instruction.js';
import type { Linear } from '../../machine/address.js';
import { low32, RSP } from '../../machine/state.js';
import type { Cpu } from '../cpu.js';

const LONGEST_ON_286 = 10;
/** The FS and GS overrides, and the two size prefixes. */
const isPrefixOf386 = (byte: number): boolean => byte >= 0x64 && byte <= 0x67;

const byteAt = (cpu: Cpu, address: Linear): number => low32(cpu.memory.read(address, 1));

const isOn286 = ({ map, opcode }: Form): boolean => map === 0 || (map === 1 && opcode <= 6);
/** PAUSE is a NOP with a prefix. */
const isOn386 = ({ set, stem, since }: Form): boolean => set === 'x87' || stem === 'pause' || !isNewer(since, '386');

/** LOCK is only a signal on the bus, allowed on anything. */
function decodeAs286(cpu: Cpu, address: Linear, status: Decoded): Decoded {
  const { form, length, prefixLength } = cpu.instruction;
  for (let at = 0; at < prefixLength; at++) {
    if (isPrefixOf386(byteAt(cpu, address + at))) return 'invalid';
  }
  if (!isOn286(form)) return 'invalid';
  if (length > LONGEST_ON_286) return 'too long';
  return form.invalid ? status : 'valid';
}

/** With no index in the SIB byte, the 80386 scales the base. */
function scaleLoneBase(cpu: Cpu, address: Linear): void {
  const { instruction } = cpu;
  const { form, base, index, addressSize, prefixLength } = instruction;
  if (!form.hasModrm || addressSize !== 32 || base === NONE || index !== NONE) return;
  const modrm = address + prefixLength + form.map + 1;
  if ((byteAt(cpu, modrm) & 7) !== RSP) return;
  instruction.segmentOverride = instruction.segment;
  instruction.scale = byteAt(cpu, modrm + 1) >> 6;
  instruction.index = base;
  instruction.base = NONE;
}

/** Amends what the decoder made of the instruction at `address`. */
export function decodeAsOldChip(cpu: Cpu, address: Linear, status: Decoded): Decoded {
  const is286 = cpu.choices.profile.generation === '80286';
  if (status === 'unknown') {
    // Later processors have put XABORT and XBEGIN among the invalid forms of MOV.
    const opcode = byteAt(cpu, address + cpu.instruction.prefixLength);
    if (opcode !== 0xc6 && opcode !== 0xc7) return status;
    return is286 && cpu.instruction.length > LONGEST_ON_286 ? 'too long' : 'invalid';
  }
  if (status !== 'valid' && status !== 'invalid') return status;
  if (is286) return decodeAs286(cpu, address, status);
  scaleLoneBase(cpu, address);
  return isOn386(cpu.instruction.form) ? status : 'invalid';
}
