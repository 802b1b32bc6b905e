// Instructions that only rearrange the register stack.
import { C1, CF, PF, ZF } from '../../machine/status-bits.js';
import type { Cpu } from '../cpu.js';
import { type Environment, FLOAT80, INVALID } from '../float/index.js';
import { type Computation, deliver } from './computation.js';
import { stBits } from './operands.js';
import { free, pop, setTop, topOf, writeSt } from './register-stack.js';
import { CONDITION_CODES, conclude, leaveCodesUndefined, setCodes } from './status.js';

function fxch(cpu: Cpu, env: Environment): void {
  const other = cpu.instruction.registers[0];
  const topBits = stBits(cpu, env, 0);
  const otherBits = stBits(cpu, env, other);
  if (!conclude(cpu, env)) return;
  writeSt(cpu, 0, otherBits);
  writeSt(cpu, other, topBits);
}

/** An empty register underflows whether or not the condition holds. */
const movingIf =
  (flags: number, whenSet: boolean): Computation =>
  (cpu, env) => {
    stBits(cpu, env, 0);
    const source = stBits(cpu, env, cpu.instruction.registers[1]);
    if (env.flags & INVALID) {
      deliver(cpu, env, 0, FLOAT80.indefinite);
      return;
    }
    if (cpu.flags.has(flags) === whenSet) writeSt(cpu, 0, source);
    leaveCodesUndefined(cpu, 'conditional-move-codes');
  };

const rotating =
  (step: number): Computation =>
  (cpu) => {
    setTop(cpu, topOf(cpu) + step);
    leaveCodesUndefined(cpu, 'computation-codes', CONDITION_CODES & ~C1);
    setCodes(cpu, C1, 0);
  };

const freeing =
  (pops: boolean): Computation =>
  (cpu) => {
    free(cpu, cpu.instruction.registers[0]);
    if (pops) pop(cpu);
    setCodes(cpu, C1, 0);
    leaveCodesUndefined(cpu, 'control-codes');
  };

export const STACK_MOVES: Readonly<Record<string, Computation>> = {
  fxch,
  fcmovb: movingIf(CF, true),
  fcmove: movingIf(ZF, true),
  fcmovbe: movingIf(CF | ZF, true),
  fcmovu: movingIf(PF, true),
  fcmovnb: movingIf(CF, false),
  fcmovne: movingIf(ZF, false),
  fcmovnbe: movingIf(CF | ZF, false),
  fcmovnu: movingIf(PF, false),
  fincstp: rotating(1),
  fdecstp: rotating(-1),
  ffree: freeing(false),
  ffreep: freeing(true),
  fnop: (cpu) => leaveCodesUndefined(cpu, 'control-codes'),
};
