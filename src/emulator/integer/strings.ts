import { ES, RAX, RDI, RSI } from '../../machine/state.js';
import type { Cpu } from '../cpu.js';
import type { Operations } from '../operation.js';
import { subtract } from './arithmetic.js';
import { stringOffset, stringOperation } from './repeat.js';

export const loadSource = (cpu: Cpu, width: number): bigint =>
  cpu.bus.load(cpu.instruction.segment, stringOffset(cpu, RSI), width >> 3);

const loadDestination = (cpu: Cpu, width: number): bigint => cpu.bus.load(ES, stringOffset(cpu, RDI), width >> 3);

export const storeDestination = (cpu: Cpu, width: number, value: bigint): void =>
  cpu.bus.store(ES, stringOffset(cpu, RDI), width >> 3, value);

/** If both elements fault, either fault may be the one that is raised. */
function compareElements(cpu: Cpu, width: number): void {
  let source: bigint;
  try {
    source = loadSource(cpu, width);
  } catch (exception) {
    if (cpu.choices.either('cmps-fault-order')) loadDestination(cpu, width);
    throw exception;
  }
  subtract(cpu, source, loadDestination(cpu, width), width);
}

export const STRINGS: Operations = {
  movs: stringOperation({
    indexes: [RSI, RDI],
    element: (cpu, width) => storeDestination(cpu, width, loadSource(cpu, width)),
  }),
  stos: stringOperation({
    indexes: [RDI],
    element: (cpu, width) => storeDestination(cpu, width, cpu.register(RAX, width)),
  }),
  lods: stringOperation({
    indexes: [RSI],
    element: (cpu, width) => cpu.setRegister(RAX, width, loadSource(cpu, width)),
  }),
  cmps: stringOperation({ indexes: [RSI, RDI], compares: true, element: compareElements }),
  scas: stringOperation({
    indexes: [RDI],
    compares: true,
    element: (cpu, width) => subtract(cpu, cpu.register(RAX, width), loadDestination(cpu, width), width),
  }),
};
