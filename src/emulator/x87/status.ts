// Condition codes and exception flags: what an x87 instruction leaves in the status word.
import { Offset } from '../../machine/state.js';
import { C0, C1, C2, C3 } from '../../machine/status-bits.js';
import type { Cpu } from '../cpu.js';
import { type Environment, settleExceptions } from '../float/index.js';
import type { RuleName } from '../rules/index.js';
import { setStatusWord, statusWord } from './words.js';

export const CONDITION_CODES = C0 | C1 | C2 | C3;

export function setCodes(cpu: Cpu, mask: number, values: number): void {
  cpu.state.view.setUint16(Offset.fsw, (statusWord(cpu.state) & ~mask) | (values & mask), true);
  cpu.marks.fsw &= ~mask;
}

export function leaveCodesUndefined(cpu: Cpu, rule: RuleName, mask: number = CONDITION_CODES): void {
  cpu.marks.statusWord(rule, mask);
}

/** An undefined condition code that an instruction stores may have either value, and keeps it from then on. */
export function readStatusWord(cpu: Cpu): number {
  for (let open = cpu.marks.fsw; open !== 0; open &= open - 1) {
    const code = open & -open;
    setCodes(cpu, code, cpu.choices.either('undefined-code-stored') ? ~statusWord(cpu.state) : statusWord(cpu.state));
  }
  return statusWord(cpu.state);
}

/** Moves the exceptions into the status word. Returns whether the instruction goes on to write and pop. */
export function reportExceptions(cpu: Cpu, env: Environment, destination?: 'memory'): boolean {
  const proceeds = settleExceptions(env, destination);
  if (env.flags !== 0) setStatusWord(cpu.state, statusWord(cpu.state) | env.flags);
  return proceeds;
}

/** The same, with the usual condition codes: C1 says whether the result was rounded up, and the rest are undefined. */
export function conclude(cpu: Cpu, env: Environment, destination?: 'memory'): boolean {
  const proceeds = reportExceptions(cpu, env, destination);
  setCodes(cpu, C1, env.roundedUp ? C1 : 0);
  leaveCodesUndefined(cpu, 'computation-codes', C0 | C2 | C3);
  return proceeds;
}
