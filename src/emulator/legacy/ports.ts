// No device is attached: a read gives all ones, and a write goes nowhere.

import { low32, RCX, RDI, RDX, RSI } from '../../machine/state.js';
import { ONES } from '../bits.js';
import type { Cpu } from '../cpu.js';
import { stringOperation } from '../integer/repeat.js';
import { loadSource, storeDestination } from '../integer/strings.js';
import type { Operation, Operations } from '../operation.js';
import { faultOf } from '../rival-faults.js';
import { checkPortAccess } from '../system/ports.js';

const WIDEST_PORT = 32;

function checkPort(cpu: Cpu, port: bigint, width: number): void {
  if (!cpu.context.real) checkPortAccess(cpu, low32(port), width >> 3);
}

function portString(index: number, element: (cpu: Cpu, width: number) => void): Operation {
  const transfer = stringOperation({ indexes: [index], widest: WIDEST_PORT, element });
  return (cpu, instruction) => {
    const width = Math.min(instruction.form.operandSize ?? 8, WIDEST_PORT);
    const refusal = faultOf(() => checkPort(cpu, cpu.register(RDX, 16), width));
    // With nothing to transfer, a processor may skip the check.
    const isEmpty = instruction.repeat !== 0 && cpu.register(RCX, instruction.addressSize) === 0n;
    if (refusal && !(isEmpty && cpu.choices.either('empty-port-string'))) throw refusal;
    transfer(cpu, instruction);
  };
}

export const PORTS: Operations = {
  in(cpu) {
    checkPort(cpu, cpu.read(1), cpu.widthOf(0));
    cpu.write(0, ONES[WIDEST_PORT]);
  },

  out: (cpu) => checkPort(cpu, cpu.read(0), cpu.widthOf(1)),
  ins: portString(RDI, (cpu, width) => storeDestination(cpu, width, ONES[width])),
  outs: portString(RSI, loadSource),
};
