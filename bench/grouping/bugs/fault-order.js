import { pop } from '../../../dist/emulator/x87/register-stack.js';
import { Vector } from '../../../dist/machine/faults.js';
import { Access } from '../../../dist/machine/modes.js';
import { Offset } from '../../../dist/machine/state.js';
import { NAMED_BITS } from '../../../dist/machine/status-bits.js';
import { bug, override, replaceOperations } from '../planting.js';

const { IM, DM, ZM, OM, UM, PM } = NAMED_BITS.mxcsr;
const MEMORY_FAULTS = [Vector.PF, Vector.GP, Vector.SS, Vector.AC];

/** Calls `beforeRaising(thrown, rerun)` when an instruction that has been decoded is about to end in an exception. */
function onException(emulator, beforeRaising) {
  replaceOperations(emulator, (_, original) => (cpu, instruction) => {
    try {
      original(cpu, instruction);
    } catch (thrown) {
      beforeRaising(thrown, () => original(cpu, instruction));
      throw thrown;
    }
  });
}

export const FAULT_ORDER = [
  bug('a store across two pages writes to the first before the second faults', ({ cpu, memories }) => {
    let lateFault;
    override(cpu, 'checkpoint', (checkpoint) => {
      lateFault = undefined;
      checkpoint();
    });
    override(cpu.paging, 'faultOf', (faultOf, address, size, access) => {
      const fault = faultOf(address, size, access);
      if (fault === undefined || access !== Access.write || faultOf(address, 1, access)) return fault;
      lateFault = fault;
      return undefined;
    });
    for (const memory of memories) {
      override(memory, 'mappedPage', (mappedPage, address) => {
        if (lateFault && address >= lateFault.address) throw lateFault;
        return mappedPage(address);
      });
    }
  }),

  bug('an operand that must be aligned is accessed without the check', ({ cpu }) => {
    override(cpu.bus, 'translateAligned', (_, ...access) => cpu.segmentation.translate(...access));
  }),

  bug('a read-modify-write loads before it asks for the right to write', ({ cpu }) => {
    override(cpu, 'readToModify', (_, operand) => cpu.read(operand));
  }),

  bug('RIP has already moved on when an instruction faults', (emulator) => {
    const { cpu } = emulator;
    onException(emulator, (thrown) => {
      if (thrown.isTrap) return;
      const next = cpu.instructionRip + BigInt(cpu.instruction.length);
      // RIP alone joins the state that the fault returns to.
      cpu.rollBack();
      cpu.rip = next;
      cpu.checkpoint();
    });
  }),

  bug('SSE writes its result before it raises an unmasked exception', (emulator) => {
    const { cpu } = emulator;
    const { view } = cpu.state;
    onException(emulator, ({ vector }, rerun) => {
      if (vector !== Vector.XM) return;
      const mxcsr = view.getUint32(Offset.mxcsr, true);
      view.setUint32(Offset.mxcsr, mxcsr | IM | DM | ZM | OM | UM | PM, true);
      try {
        rerun();
      } finally {
        view.setUint32(Offset.mxcsr, mxcsr, true);
      }
      // The result may be in a general register or the flags.
      cpu.commit();
    });
  }),

  bug('an x87 store has already popped when its operand faults', (emulator) => {
    const { cpu } = emulator;
    onException(emulator, ({ vector }) => {
      const pops = /^f(st|ist|istt|bst)p$/.test(cpu.instruction.form.operation);
      if (pops && MEMORY_FAULTS.includes(vector)) pop(cpu);
    });
  }),
];
