import { Prefix } from '../../isa/instruction.js';
import { Access } from '../../machine/modes.js';
import { RAX, RBX, RCX, RDX } from '../../machine/state.js';
import { ZF } from '../../machine/status-bits.js';
import { BIG } from '../bits.js';
import type { Cpu } from '../cpu.js';
import type { Operations } from '../operation.js';
import { add, subtract } from './arithmetic.js';

const R8 = 8;
const READ_WRITE = Access.read | Access.write;

const registerPair = (cpu: Cpu, upper: number, lower: number, half: number): bigint =>
  (cpu.register(upper, half) << BIG[half]) | cpu.register(lower, half);

export const EXCHANGES: Operations = {
  // The first operand is written first, since the second may be part of its address.
  xchg(cpu, { form, registers, repeat }) {
    // Intel reads F3 90 as PAUSE even with REX.B.
    const maybePause = form.opcode === 0x90 && registers[0] === R8 && repeat === Prefix.rep;
    if (maybePause && cpu.choices.isIntel('pause-with-rex') && !cpu.choices.either('pause-with-rex')) return;
    const first = cpu.readToModify(0);
    cpu.write(0, cpu.read(1));
    cpu.write(1, first);
  },

  xadd(cpu, { form, registers }) {
    const destination = cpu.readToModify(0);
    cpu.write(0, add(cpu, destination, cpu.read(1), form.width));
    if (registers[0] !== registers[1]) cpu.write(1, destination);
  },

  /** Memory must be writable even if the comparison fails. The register that is not loaded keeps its upper half. */
  cmpxchg(cpu, { form: { width } }) {
    const destination = cpu.readToModify(0);
    if (subtract(cpu, cpu.register(RAX, width), destination, width) === 0n) cpu.write(0, cpu.read(1));
    else cpu.setRegister(RAX, width, destination);
  },

  'cmpxchg-pair'(cpu, { form, segment }) {
    const size = form.width >> 3;
    const half = form.width >> 1;
    if (form.aligned) {
      cpu.bus.mayRaiseAlignmentCheck(segment, cpu.effectiveAddress(), size);
      cpu.bus.translateAligned(segment, cpu.effectiveAddress(), size, READ_WRITE);
    }
    const address = cpu.checkOperand(size, READ_WRITE);
    const destination = cpu.memory.read(address, size);
    const equal = destination === registerPair(cpu, RDX, RAX, half);
    cpu.flags.set(ZF, equal);
    if (equal) {
      cpu.memory.write(address, size, registerPair(cpu, RCX, RBX, half));
    } else {
      cpu.setRegister(RAX, half, destination);
      cpu.setRegister(RDX, half, destination >> BIG[half]);
    }
  },
};
