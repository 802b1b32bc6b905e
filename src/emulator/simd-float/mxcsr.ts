import { SAE } from '../../isa/evex.js';
import { NONE } from '../../isa/instruction.js';
import { Vector } from '../../machine/faults.js';
import { fromWords, low32, Offset } from '../../machine/state.js';
import { Cr4, SystemOffset } from '../../machine/system-registers.js';
import type { Cpu } from '../cpu.js';
import { fault, generalProtection, invalidOpcode } from '../exceptions.js';
import { ALL_EXCEPTIONS, type Environment, type Rounding, settleExceptions, sseEnvironment } from '../float/index.js';
import type { Operations } from '../operation.js';
import { MISALIGNED_MASK } from '../vector/access.js';

const MXCSR = Offset.mxcsr >> 2;
const COMMON_BITS = 0xffff;
/** In the immediate of ROUNDPS and VCVTPS2PH. */
const USE_MXCSR_ROUNDING = 4;

/** MXCSR's controls, but for what EVEX's embedded rounding or SAE overrides. */
export function environmentOf({ state, instruction: { rounding }, onFloats }: Cpu): Environment {
  const env = sseEnvironment(state.words[MXCSR]);
  onFloats?.(env);
  if (rounding === NONE) return env;
  env.masks = ALL_EXCEPTIONS;
  if (rounding !== SAE) env.rounding = rounding as Rounding;
  return env;
}

export const roundingChosenBy = (immediate: number, env: Environment): Rounding =>
  immediate & USE_MXCSR_ROUNDING ? env.rounding : ((immediate & 3) as Rounding);

export const hasUnmaskedException = (env: Environment): boolean => (env.flags & ~env.masks) !== 0;

/** Moves the exceptions of all lanes into MXCSR, and faults if one is unmasked. A flag that was set before never does. */
export function signalExceptions(cpu: Cpu, env: Environment): void {
  const { words } = cpu.state;
  const completes = settleExceptions(env);
  if (cpu.instruction.rounding === NONE) words[MXCSR] |= env.flags;
  env.signalled |= env.flags;
  env.flags = 0;
  if (completes) return;
  throw words[SystemOffset.cr4 >> 2] & Cr4.OSXMMEXCPT ? fault(Vector.XM) : invalidOpcode();
}

/** Raises #GP if `value` may not be loaded into MXCSR. */
export function checkMxcsr(cpu: Cpu, value: number): void {
  if (
    value & ~(COMMON_BITS | MISALIGNED_MASK) ||
    (value & MISALIGNED_MASK && cpu.choices.isIntel('mxcsr-misaligned-bit'))
  )
    throw generalProtection().over('a reserved bit of MXCSR set');
}

export const MXCSR_OPERATIONS: Operations = {
  ldmxcsr(cpu) {
    const value = low32(cpu.read(0));
    checkMxcsr(cpu, value);
    cpu.state.words[MXCSR] = value;
  },
  stmxcsr(cpu) {
    cpu.write(0, fromWords(cpu.state.words[MXCSR], 0));
  },
};
