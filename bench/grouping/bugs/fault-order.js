import { Exception, fault } from '../../../dist/emulator/exceptions.js';
import { ALL_EXCEPTIONS } from '../../../dist/emulator/float/index.js';
import { attempt, faultOf } from '../../../dist/emulator/rival-faults.js';
import { hasUnmaskedException } from '../../../dist/emulator/simd-float/mxcsr.js';
import { enterMmxState } from '../../../dist/emulator/vector/mmx.js';
import { clearFrom } from '../../../dist/emulator/vector/registers.js';
import { operationOf } from '../../../dist/emulator/x87/computation.js';
import { pop, raisePendingException } from '../../../dist/emulator/x87/register-stack.js';
import { reportExceptions } from '../../../dist/emulator/x87/status.js';
import { STORES } from '../../../dist/emulator/x87/stores.js';
import { hasPendingException, setStatusWord, statusWord } from '../../../dist/emulator/x87/words.js';
import { fromLinear } from '../../../dist/machine/address.js';
import { PageFaultBit, Vector } from '../../../dist/machine/faults.js';
import { Access } from '../../../dist/machine/modes.js';
import { baseOffset, FS, maskOffset, Offset, RDI, RSI, ymmOffset } from '../../../dist/machine/state.js';
import { DF, NAMED_BITS, STATUS_FLAGS } from '../../../dist/machine/status-bits.js';
import { replaceArithmeticLanes } from '../arithmetic-lanes.js';
import { aroundInstruction, bug, override, replaceOperations } from '../planting.js';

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

/** Whether a mask decides which elements of a source in memory are read. Gathers have no whole operand to fetch. */
function loadsUnderMask({ form, usesMemory, mask }) {
  if (!usesMemory || form.memoryOperand === 0) return false;
  if (form.operands[form.memoryOperand].vectorIndexWidth !== 0) return false;
  return (mask !== 0 && form.evex.tuple !== 'whole') || form.operation.startsWith('vpmaskmov');
}

const POINTERS = { movs: [RSI, RDI], cmps: [RSI, RDI], lods: [RSI], stos: [RDI], scas: [RDI] };

const comesFromMemory = ({ vector }) => [Vector.GP, Vector.SS, Vector.AC, Vector.PF].includes(vector);

/** The operation, but with `leaveTraces(fault)` called before a fault of its own goes on its way. */
const withTraces = (operation, leaveTraces) => (cpu, argument) => {
  const fault = faultOf(() => operation(cpu, argument));
  if (!fault) return;
  leaveTraces(fault);
  throw fault;
};

const MOVES_X87_STATE = /^(fn?(init|save|st[cs]w|stenv|clex)|fld(cw|env)|f?x?rstor|f?xsave)/;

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

  bug('a read-modify-write has already set the flags when its store faults', (emulator) => {
    const { cpu, memories } = emulator;
    // A rehearsal only reads its operand, and so gets as far as the flags.
    let isRehearsal = false;
    override(cpu, 'checkOperandAt', (checkOperandAt, offset, size, access, alignment) => {
      return checkOperandAt(offset, size, isRehearsal ? Access.read : access, alignment);
    });
    for (const memory of memories) {
      override(memory, 'write', (write, ...store) => {
        if (!isRehearsal) write(...store);
      });
    }
    function keepFlagsOf(run) {
      isRehearsal = true;
      const isUnreadable = faultOf(run) !== undefined;
      isRehearsal = false;
      if (isUnreadable) return;
      // The flags alone join the state that the fault returns to.
      const flags = cpu.flags.save();
      cpu.rollBack();
      cpu.flags.restore(STATUS_FLAGS, flags);
      cpu.checkpoint();
    }
    replaceOperations(emulator, ({ form, usesMemory }, original) => {
      const modifiesMemory = form.set === 'gp' && usesMemory && form.operands[form.memoryOperand].access === 'modify';
      if (!modifiesMemory) return undefined;
      return (_, instruction) => {
        const run = () => original(cpu, instruction);
        const exception = faultOf(run);
        if (exception?.vector === Vector.PF) keepFlagsOf(run);
        if (exception) throw exception;
      };
    });
  }),

  bug('an MMX instruction has already taken over the x87 stack when its operand faults', (emulator) => {
    replaceOperations(emulator, ({ form, registers, usesMemory }, original) => {
      const namesMmxRegister = form.operands.some(({ file }, operand) => file === 'mmx' && registers[operand] >= 0);
      if (!namesMmxRegister || !usesMemory) return undefined;
      return (cpu, instruction) => {
        // A pending x87 exception still comes first.
        if (!hasPendingException(cpu.state)) enterMmxState(cpu);
        original(cpu, instruction);
      };
    });
  }),

  bug('a masked load fetches its whole operand before it looks at the mask', (emulator) => {
    replaceOperations(emulator, (decoded, original) => {
      if (!loadsUnderMask(decoded)) return undefined;
      return (cpu, instruction) => {
        const { form, segment, broadcast } = instruction;
        const size = broadcast ? form.evex.broadcastSize : cpu.widthOf(form.memoryOperand) / 8;
        const offset = cpu.effectiveAddress();
        // Alignment is left to the original, whose #GP still comes first.
        const isRefused = form.aligned && cpu.bus.isMisaligned(segment, offset, size);
        if (!isRefused) cpu.bus.check(segment, offset, size, Access.read, 1);
        original(cpu, instruction);
      };
    });
  }),

  bug('the x87 raises #MF at the instruction that causes it, not at the next', (emulator) => {
    const LOADS_CONTROL_STATE = /^f(ldcw|ldenv|x?rstor)/;
    replaceOperations(emulator, ({ form }, original) => {
      const computes = form.unit === 'x87' && !LOADS_CONTROL_STATE.test(form.mnemonic);
      if (!computes || hasPendingException(emulator.cpu.state)) return undefined;
      return (cpu, instruction) => {
        original(cpu, instruction);
        if (!hasPendingException(cpu.state)) return;
        // What FCOMI has written to the flags stays.
        cpu.commit();
        throw fault(Vector.MF);
      };
    });
  }),

  bug('a string instruction has already stepped its pointers when an element faults', (emulator) => {
    const { cpu } = emulator;
    replaceOperations(emulator, ({ form, addressSize }, original) => {
      if (!Object.hasOwn(POINTERS, form.operation)) return undefined;
      return withTraces(original, () => {
        const size = BigInt((form.operandSize ?? 8) / 8);
        const stride = cpu.flags.has(DF) ? -size : size;
        for (const pointer of POINTERS[form.operation]) {
          cpu.setRegister(pointer, addressSize, cpu.register(pointer, addressSize) + stride);
        }
        cpu.commit();
      });
    });
  }),

  bug('SSE raises an unmasked exception before it has set the flags in MXCSR', (emulator) => {
    const { bytes } = emulator.cpu.state;
    replaceOperations(emulator, (_, original) => {
      const oldFlags = bytes[Offset.mxcsr];
      return withTraces(original, ({ vector }) => {
        if (vector === Vector.XM) bytes[Offset.mxcsr] = oldFlags;
      });
    });
  }),

  bug('the page is looked up first, so that a non-canonical operand raises #PF', ({ cpu }) => {
    override(cpu.segmentation, 'translate', (translate, segment, offset, size, access) => {
      const linear = attempt(() => translate(segment, offset, size, access));
      if (!(linear instanceof Exception)) return linear;
      const base = segment >= FS ? cpu.state.get(baseOffset(segment), 8) : 0n;
      const error = PageFaultBit.user | (access & Access.write ? PageFaultBit.write : 0);
      throw new Exception(Vector.PF, error, BigInt.asUintN(64, base + offset));
    });
  }),

  bug('VEX and EVEX have already cleared the top of the destination when a source faults', (emulator) => {
    replaceOperations(emulator, ({ form, registers, usesMemory }, original) => {
      if (!form.vex || !usesMemory || form.memoryOperand === 0) return undefined;
      const { file, access, width } = form.operands[0];
      // A gather keeps its progress at a fault anyway.
      if (file !== 'vector' || access === 'read' || form.operation.includes('gather')) return undefined;
      return withTraces(original, (fault) => {
        if (comesFromMemory(fault)) clearFrom(emulator.cpu, registers[0], width / 8);
      });
    });
  }),

  bug("an x87 store has already flagged its conversion's exceptions when its operand faults", (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      if (!Object.hasOwn(STORES, form.operation)) return undefined;
      return operationOf((cpu, env) => {
        const store = withTraces(STORES[form.operation], () => reportExceptions(cpu, env, 'memory'));
        store(cpu, env);
      }, Access.write);
    });
  }),

  bug('an access that faults on its second page reports the address at which it starts', ({ cpu }) => {
    override(cpu.paging, 'faultOf', (faultOf, address, size, access) => {
      const fault = faultOf(address, size, access);
      if (fault === undefined || access & Access.execute) return fault;
      return new Exception(fault.vector, fault.error, fromLinear(address));
    });
  }),

  bug('every x87 instruction checks for a pending exception first, even the no-wait ones', (emulator) => {
    replaceOperations(emulator, ({ form }, original) => {
      if (!/^fn(init|clex|st[cs]w|stenv|save)/.test(form.mnemonic)) return undefined;
      return (cpu, instruction) => {
        raisePendingException(cpu, Access.write);
        original(cpu, instruction);
      };
    });
  }),

  bug('a conditional move tests its condition before it loads, and so may miss the fault of its source', (emulator) => {
    replaceOperations(emulator, ({ form }) => {
      const isSkipped = form.operation === 'cmovcc' && !emulator.cpu.flags.condition(form.opcode & 15);
      return isSkipped ? (cpu) => cpu.write(0, cpu.read(0)) : undefined;
    });
  }),

  bug('a gather or scatter clears its mask only at the end, so that a fault leaves finished lanes set', (emulator) => {
    const { bytes } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form, mask, registers }) => {
      if (!/^vp(gather|scatter)/.test(form.operation)) return undefined;
      const [offset, size] = form.evex ? [maskOffset(mask), 8] : [ymmOffset(registers[2]), 32];
      const before = bytes.slice(offset, offset + size);
      return (completed) => {
        if (!completed) bytes.set(before, offset);
      };
    });
  }),

  bug('the page lookup faults before the kind of access is known, and so reports a read', ({ cpu }) => {
    override(cpu.paging, 'pageFault', (pageFault, address, present, access) => {
      return pageFault(address, present, present ? access : access & ~Access.write);
    });
  }),

  bug('SSE arithmetic faults at the first lane with an unmasked exception, and so flags no later ones', (emulator) => {
    replaceArithmeticLanes(emulator, (compute, format, env) => (hasUnmaskedException(env) ? 0n : compute(format, env)));
  }),

  bug("SSE arithmetic decides on #XM from MXCSR's sticky flags, so that an old one faults again", (emulator) => {
    const { bytes } = emulator.cpu.state;
    replaceArithmeticLanes(emulator, (compute, format, env) => {
      const result = compute(format, env);
      env.flags |= bytes[Offset.mxcsr] & ALL_EXCEPTIONS;
      return result;
    });
  }),

  bug('MMX instructions do not wait for the x87, and so run in spite of a pending exception', (emulator) => {
    const { bytes } = emulator.cpu.state;
    aroundInstruction(emulator, ({ form }) => {
      if (form.operation !== 'emms' && !form.operands.some(({ file }) => file === 'mmx')) return undefined;
      const control = bytes[Offset.fcw];
      bytes[Offset.fcw] |= ALL_EXCEPTIONS;
      return () => {
        bytes[Offset.fcw] = control;
      };
    });
  }),

  bug('the x87 raises a pending exception only after the waiting instruction has done its work', (emulator) => {
    const { state } = emulator.cpu;
    replaceOperations(emulator, ({ form }, original) => {
      if (form.set !== 'x87' || MOVES_X87_STATE.test(form.operation) || !hasPendingException(state)) return undefined;
      return (cpu, instruction) => {
        const pending = state.bytes[Offset.fsw] & ALL_EXCEPTIONS;
        state.bytes[Offset.fsw] &= ~pending;
        try {
          original(cpu, instruction);
        } finally {
          setStatusWord(state, statusWord(state) | pending);
        }
        throw new Exception(Vector.MF);
      };
    });
  }),
];
