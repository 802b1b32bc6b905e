// Keeps a generated case to what the target models.

import type { CaseBatch } from '../case/case-batch.js';
import { resetBits, type Unmodelled } from '../case/unmodelled.js';
import { Emulator, type Ending } from '../emulator/emulator.js';
import { Exception, Unsupported } from '../emulator/exceptions.js';
import { imitatedCpu, profileOf } from '../emulator/profile.js';
import { asPlainDouble, isPlainDouble } from '../emulator/x87/doubles.js';
import { normaliseX87Words } from '../emulator/x87/words.js';
import { computesFloats, holdsFloatState, usesMmx, usesX87Stack } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { type Instruction, MEMORY } from '../isa/instruction.js';
import { predates } from '../isa/processors.js';
import { Vector } from '../machine/faults.js';
import { Offset, RFLAGS_SLOT, type State, stOffset, X87_CONTROL_SLOT, X87_SLOTS } from '../machine/state.js';
import { AC, TF } from '../machine/status-bits.js';
import { STACK_INDICES, stackTopOf, validRegistersOf, validValuesOf } from '../machine/x87-stack.js';
import type { Draft } from './draft.js';
import { mayHaveGivenNan } from './nan-watch.js';

const MXCSR_SLOT = Offset.mxcsr / 8;
const MMX_EXPONENT = 0xffffn << 64n;

export function holdSteadyBits({ state, mode, unmodelled }: Draft): void {
  resetBits(state, mode.defaults, unmodelled.steady);
}

function setStack(state: State, values: readonly bigint[], top: number, tags: number): void {
  for (const index of STACK_INDICES) state.set(stOffset(index), 10, values[index] ?? 0n);
  state.view.setUint16(Offset.fsw, top << 11, true);
  state.bytes[Offset.ftw] = tags;
}

/** The same operands, in a stack that FLD alone can build, or in registers that MOVQ alone can load. */
export function tidyStack(state: State, form: Form): void {
  const values = STACK_INDICES.map((index) => state.get(stOffset(index), 10));
  if (usesMmx(form)) {
    const top = stackTopOf(state);
    const byNumber = STACK_INDICES.map((number) => values[(number - top) & 7] | MMX_EXPONENT);
    setStack(state, byNumber, 0, 0xff);
    return;
  }
  // A saved state would show the address of the last FLD.
  const depth = usesX87Stack(form) && !holdsFloatState(form) ? 32 - Math.clz32(validRegistersOf(state)) : 0;
  setStack(state, values.slice(0, depth), -depth & 7, 0xff00 >> depth);
}

function roundToDoubles(draft: Draft): void {
  const { state, form, instruction } = draft;
  if (usesMmx(form)) return;
  for (const index of STACK_INDICES) state.set(stOffset(index), 10, asPlainDouble(state.get(stOffset(index), 10)));
  const at = form.memoryOperand;
  if (at >= 0 && instruction.registers[at] === MEMORY && form.operands[at].element === 'f80')
    draft.set(at, asPlainDouble(draft.get(at)));
}

/** Call once the operands have their values, and before the one in memory is stored. */
export function limitValues(draft: Draft): void {
  const { unmodelled, state } = draft;
  if (predates(unmodelled.cpu, '386')) {
    for (let register = 0; register < 8; register++) state.words[register * 2] &= 0xffff;
  }
  if (draft.slotsReached < X87_SLOTS) return;
  if (unmodelled.has('x87-layout')) tidyStack(state, draft.form);
  if (unmodelled.has('x87-precision')) roundToDoubles(draft);
}

/** Recipes also choose prefixes and bits that have no meaning. */
export function dropOddities({ instruction, form }: Draft): void {
  if (!form.rep) instruction.repeat = 0;
  if (form.maxImmediate !== undefined) instruction.immediates[form.operands.length - 1] &= BigInt(form.maxImmediate);
}

/** Call last, since any recipe may set flags. */
export function limitState(draft: Draft): void {
  holdSteadyBits(draft);
  normaliseX87Words(draft.state);
}

/** The code of a case that has run so far. */
export interface Lead {
  readonly forms: readonly Form[];
  readonly last: Instruction | undefined;
  /** What it has left. */
  readonly state: State;
}

/** Whether `form` may come next without bringing to light what is ignored. */
export function mayFollow(unmodelled: Unmodelled, { forms: earlier, last, state }: Lead, form: Form): boolean {
  const { hidden } = unmodelled;
  // POPF may have set a flag that acts on every instruction.
  const acting = form.flags.read | (state.words[RFLAGS_SLOT * 2] & (TF | AC));
  if ((Number(hidden.get(RFLAGS_SLOT) ?? 0n) & acting) !== 0) return false;
  const showsStatus = holdsFloatState(form) || form.family === 'x87-control' || form.family === 'mxcsr';
  const hidesStatus = hidden.has(X87_CONTROL_SLOT) || hidden.has(MXCSR_SLOT);
  if (showsStatus && (hidesStatus || unmodelled.has('x87-layout'))) return false;
  // An earlier instruction may have loaded a control bit that the target drops.
  const isLoadedEarlier = earlier.some(
    (one) => holdsFloatState(one) || one.family === 'x87-control' || one.family === 'mxcsr',
  );
  if (isLoadedEarlier && hidesStatus) return false;
  const all = [...earlier, form];
  const mixesUnits = all.some(usesMmx) && all.some(usesX87Stack);
  if (mixesUnits && (unmodelled.has('x87-layout') || unmodelled.has('x87-precision'))) return false;
  // Where MMX registers are not the x87's, they may be the vector registers.
  if (unmodelled.has('x87-layout') && all.some(usesMmx) && all.some(({ unit }) => unit === 'sse' || unit === 'avx'))
    return false;
  if (unmodelled.has('nan-payloads') && earlier.some(computesFloats) && !computesFloats(form)) return false;
  if (unmodelled.has('nan-payloads') && last && mayHaveGivenNan(last, state)) return false;
  return !unmodelled.has('x87-precision') || !usesX87Stack(form) || validValuesOf(state).every(isPlainDouble);
}

const IGNORED_WRAP = 'it wraps, which is ignored';

function refuseWrap(): never {
  throw new Unsupported(IGNORED_WRAP);
}

/** An emulator that stands in for the processor that the target imitates. It stops at a wrap if those are ignored. */
export function emulatorFor(unmodelled: Unmodelled): Emulator {
  const emulator = new Emulator();
  emulator.cpu.choices.profile = profileOf(imitatedCpu({ cpu: unmodelled.cpu }));
  if (unmodelled.has('wraps')) emulator.cpu.segmentation.onWrap = refuseWrap;
  return emulator;
}

export function isIgnoredEnding(unmodelled: Unmodelled, ending: Ending, last: Form): boolean {
  if (!(ending instanceof Exception)) return ending?.reason === IGNORED_WRAP;
  const isInvalid = ending.vector === Vector.UD && last.family !== 'ud';
  return unmodelled.ignoresFault(ending.vector) || (isInvalid && unmodelled.has('invalid-encodings'));
}

/** Tells the cases that end in an ignored fault. The emulator decides no expected value here, only what is run. */
export class EndingFilter {
  private readonly emulator: Emulator;

  static for(unmodelled: Unmodelled): EndingFilter | undefined {
    return unmodelled.ignoresSomeFault || unmodelled.has('invalid-encodings') || unmodelled.has('wraps')
      ? new EndingFilter(unmodelled)
      : undefined;
  }

  private constructor(private readonly unmodelled: Unmodelled) {
    this.emulator = emulatorFor(unmodelled);
  }

  rejects(cases: CaseBatch, index: number, form: Form): boolean {
    return isIgnoredEnding(this.unmodelled, this.emulator.follow(cases, index), form);
  }
}
