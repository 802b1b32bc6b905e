import { Exception } from '../../../dist/emulator/exceptions.js';
import { attempt, faultOf } from '../../../dist/emulator/rival-faults.js';
import { clearFrom } from '../../../dist/emulator/vector/registers.js';
import { operationOf } from '../../../dist/emulator/x87/computation.js';
import { reportExceptions } from '../../../dist/emulator/x87/status.js';
import { STORES } from '../../../dist/emulator/x87/stores.js';
import { PageFaultBit, Vector } from '../../../dist/machine/faults.js';
import { Access } from '../../../dist/machine/modes.js';
import { baseOffset, FS, Offset, RDI, RSI } from '../../../dist/machine/state.js';
import { DF } from '../../../dist/machine/status-bits.js';
import { bug, override, replaceOperations } from '../planting.js';

const POINTERS = { movs: [RSI, RDI], cmps: [RSI, RDI], lods: [RSI], stos: [RDI], scas: [RDI] };

const comesFromMemory = ({ vector }) => [Vector.GP, Vector.SS, Vector.AC, Vector.PF].includes(vector);

/** The operation, but with `leaveTraces(fault)` called before a fault of its own goes on its way. */
const withTraces = (operation, leaveTraces) => (cpu, argument) => {
  const fault = faultOf(() => operation(cpu, argument));
  if (!fault) return;
  leaveTraces(fault);
  throw fault;
};

export const FAULT_ORDER = [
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
];
