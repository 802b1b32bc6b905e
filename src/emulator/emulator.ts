import { type CaseBatch, CaseWord } from '../case/case-batch.js';
import type { Stopped } from '../case/outcome.js';
import { wordsFor } from '../case/records.js';
import { type ResultBatch, ResultWord } from '../case/result-batch.js';
import { DEFAULT_STEPS } from '../case/setup.js';
import { usesMmx } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { FORMS } from '../isa/table/index.js';
import { type Linear, linearFromWords } from '../machine/address.js';
import { Vector } from '../machine/faults.js';
import { Access, LONG64, MODES, type Mode, type Region } from '../machine/modes.js';
import { putFlips, wordsAtMost } from '../machine/reach.js';
import {
  CONTROL_SLOTS,
  CORE_SLOTS,
  CS,
  RIP_SLOT,
  STATE_SLOTS,
  State,
  USER_SLOTS,
  X87_SLOTS,
} from '../machine/state.js';
import { TF } from '../machine/status-bits.js';
import { BIG, truncate, wrap64 } from './bits.js';
import { Cpu } from './cpu.js';
import { footprintOfRest, type RestOfCode, watchUndefinedValues } from './dependence.js';
import { Exception, trap, Unsupported } from './exceptions.js';
import { deliverInRealMode } from './far-transfers/real-mode-delivery.js';
import { fetch } from './fetch.js';
import type { Footprint } from './footprint.js';
import { oldOperation } from './legacy/old-chips.js';
import { Memory } from './memory.js';
import { OPERATIONS } from './operations.js';
import { startStopwatch } from './stopwatch.js';
import { checkAvailable } from './system/availability.js';
import { normaliseX87Words } from './x87/words.js';

const STEPS_PER_CHECK = 1024;
const NO_REGIONS: readonly Region[] = [];

/** The YMM registers are left to whatever writes them. */
function slotsReachedBy(form: Form): number {
  const { set } = form;
  if (set === 'system') return STATE_SLOTS;
  if (set === 'gp' || set === 'bmi') return CORE_SLOTS;
  return set === 'x87' || usesMmx(form) ? X87_SLOTS : CONTROL_SLOTS;
}

const SLOTS_REACHED = Uint8Array.from(FORMS, slotsReachedBy);
const HALTS = FORMS.map((form) => form.operation === 'hlt');

/** Null if the case ran to its end. */
export type Ending = Exception | Stopped | null;

/** Throws on whatever else was thrown, which is a bug. */
function unsupportedBy(thrown: unknown): Stopped {
  if (!(thrown instanceof Unsupported)) throw thrown;
  return { kind: 'unsupported', reason: thrown.reason };
}

/** Runs case records and writes result records. After a run, `cpu` holds what that case left undefined. */
export class Emulator {
  readonly cpu = new Cpu();
  /** Called after each instruction is decoded. */
  onInstruction: ((form: Form) => void) | undefined;
  /** Where in the code that instruction starts, and how many have run before it. */
  offset = 0;
  steps = 0;
  private readonly memories = MODES.map((mode) => new Memory(mode));
  private readonly initial = new State();
  protected mode: Mode = LONG64;
  private codeAddress: Linear = 0;
  private codeLength = 0;
  private cases: CaseBatch | undefined;
  private index = 0;
  /** Where in the code the last instruction began that had a predictable start. */
  private lastSureOffset = 0;

  constructor() {
    this.cpu.reach(STATE_SLOTS);
    this.cpu.bus.onCodePageRead = (address, size) => this.checkSpecified(address, size);
  }

  /** Appends the result of one case to `results`, and tells how it ended. */
  run(cases: CaseBatch, index: number, results: ResultBatch): Ending {
    const ending = this.follow(cases, index);
    if (ending === null || ending instanceof Exception) this.putResult(results, ending);
    else results.addStopped(ending.kind, ending.reason);
    return ending;
  }

  /** Runs one case, and only tells how it ended. */
  follow(cases: CaseBatch, index: number): Ending {
    const steps = cases.field(index, CaseWord.steps) || DEFAULT_STEPS;
    this.load(cases, index);
    try {
      return this.execute(steps) ? null : { kind: 'hung', reason: `still running after ${steps} instructions` };
    } catch (thrown) {
      return thrown instanceof Exception ? this.deliver(thrown) : unsupportedBy(thrown);
    }
  }

  /** After a run whose outcome is unpredictable: the only places that it leaves open, if they are known. */
  unpredictablePlaces(): Footprint | undefined {
    return this.cpu.marks.isConfined ? this.footprintFrom(this.lastSureOffset) : undefined;
  }

  /** After a run: what its code can touch from `offset` on, if that is known. */
  footprintFrom(offset: number): Footprint | undefined {
    return footprintOfRest(this.cpu, this.codeFrom(offset));
  }

  private codeFrom(offset: number): RestOfCode {
    return { address: this.codeAddress + offset, bytes: (this.cases as CaseBatch).codeOf(this.index).subarray(offset) };
  }

  private deliver(exception: Exception): Ending {
    const { cpu } = this;
    if (!exception.isTrap) cpu.rollBack();
    cpu.paging.allowHiddenPresence(exception);
    try {
      return cpu.context.real ? deliverInRealMode(cpu, exception) : exception;
    } catch (thrown) {
      return unsupportedBy(thrown);
    }
  }

  private load(cases: CaseBatch, index: number): void {
    const { cpu, initial } = this;
    const mode = cases.modeOf(index);
    const usesAvx512 = cases.usesAvx512(index);
    const movesAvx512 = usesAvx512 || cpu.reachesAvx512;
    const restIsDefault = cpu.slotsReached === CORE_SLOTS && mode === this.mode && !movesAvx512;
    if (!restIsDefault) initial.words.set(cpu.reachesAvx512 ? mode.defaults.words : mode.defaults.common);
    const loaded = cases.loadState(index, initial);
    if (restIsDefault && loaded === CORE_SLOTS) {
      cpu.state.words.set(initial.core);
    } else {
      cpu.state.words.set(movesAvx512 ? initial.words : initial.common);
      normaliseX87Words(cpu.state);
      cpu.context.refresh();
    }
    cpu.x87Pointers.reset();
    // Of the user state, loading changes no more than the x87's words.
    cpu.slotsReached = mode === LONG64 && loaded <= USER_SLOTS ? Math.min(loaded, CONTROL_SLOTS) : STATE_SLOTS;
    cpu.vectorsReached = 0;
    cpu.reachesAvx512 = usesAvx512;
    cpu.zmmsReached = 0;
    cpu.savesAvx512 = usesAvx512 && cases.setsAvx512(index);
    cpu.flags.undefinedBits = 0;
    cpu.hazard = undefined;
    cpu.marks.reset();
    cpu.choices.reset(mode);
    cpu.rules.reset();
    cpu.bus.onAccess = undefined;
    this.mode = mode;
    this.cases = cases;
    this.index = index;
    this.lastSureOffset = 0;
    this.loadMemory(cases, index);
  }

  private loadMemory(cases: CaseBatch, index: number): void {
    const { words, bytes } = cases;
    const memory = this.memories[this.mode.id];
    memory.reset(cases.field(index, CaseWord.regionCount) === 0 ? NO_REGIONS : cases.regionsOf(index));
    this.cpu.paging.memory = memory;
    this.codeAddress = this.linearRip();
    this.codeLength = cases.field(index, CaseWord.codeLength);
    const code = cases.codeWord(cases.starts[index]);
    let at = code + wordsFor(this.codeLength);
    for (let left = cases.field(index, CaseWord.runCount); left > 0; left--) {
      memory.load(linearFromWords(words[at], words[at + 1]), bytes, (at + 3) * 4, words[at + 2]);
      at += 3 + wordsFor(words[at + 2]);
    }
    memory.load(this.codeAddress, bytes, code * 4, this.codeLength);
  }

  private linearRip(): Linear {
    const { state, context, segmentation, choices } = this.cpu;
    const low = state.words[RIP_SLOT * 2];
    return context.codeSize === 64
      ? linearFromWords(low, state.words[RIP_SLOT * 2 + 1])
      : ((segmentation.baseOf(CS) + low) & choices.chip.addressMask) >>> 0;
  }

  /** Returns false if the code is still running after `steps` instructions. */
  private execute(steps: number): boolean {
    const { cpu } = this;
    let checkTime: (() => void) | undefined;
    for (let step = 0; ; step++) {
      const offset = this.linearRip() - this.codeAddress;
      if (offset < 0 || offset >= this.codeLength) return true;
      if (step === steps) return false;
      if (step > 0 && (step % STEPS_PER_CHECK === 0 || cpu.instruction.repeat !== 0)) {
        checkTime ??= startStopwatch(this.cases as CaseBatch, this.index);
        checkTime();
      }
      if (step > 0) this.inheritUncertainty(offset);
      this.offset = offset;
      this.steps = step;
      this.step(offset);
      // A HLT that did not fault waits for an interrupt that never comes.
      if (HALTS[cpu.instruction.form.id]) return true;
    }
  }

  /** Before each instruction but the first: works out whether those before it leave it predictable. */
  private inheritUncertainty(offset: number): void {
    const { marks, rules } = this.cpu;
    if (marks.hasChangedTranslation)
      marks.everything('changed-translation', 'an instruction runs after a change to how addresses are translated');
    if (marks.unpredictable !== undefined) {
      rules.note('undefined-value-used');
      return;
    }
    this.lastSureOffset = offset;
    if (marks.coversData) watchUndefinedValues(this.cpu, this.codeFrom(offset));
  }

  protected step(offset: number): void {
    const { cpu } = this;
    cpu.checkpoint();
    cpu.singleStepping = cpu.flags.has(TF);
    fetch(cpu, this.codeAddress + offset, this.codeLength - offset);
    const { instruction, context } = cpu;
    const { form } = instruction;
    this.onInstruction?.(form);
    const operation = OPERATIONS[form.id];
    if (operation === undefined) throw new Unsupported(`${form.mnemonic} is not implemented`);
    if (form.systemCall) cpu.hazard = 'a system call or hypercall';
    cpu.reach(SLOTS_REACHED[form.id]);
    if (cpu.slotsReached > USER_SLOTS) checkAvailable(cpu, form);
    cpu.rip = wrap64(cpu.rip + BIG[instruction.length]);
    if (context.codeSize !== 64) cpu.rip = truncate(cpu.rip, 32);
    const { chip } = cpu.choices;
    (chip.isCurrent ? operation : oldOperation(chip, form, operation))(cpu, instruction);
    if (cpu.slotsReached > USER_SLOTS) context.refresh();
    if (cpu.singleStepping) throw trap(Vector.DB);
  }

  private checkSpecified(address: Linear, size: number): void {
    const setup = this.cases?.setupOf(this.index);
    if (!setup || (this.cpu.memory.pageAt(address)?.access ?? 0) & Access.write) return;
    const runs = [...setup.memory, { address: this.codeAddress, bytes: setup.code }];
    for (let at = address; at < address + size; at++) {
      if (runs.some((run) => at >= run.address && at < run.address + run.bytes.length)) continue;
      this.cpu.marks.whatIsTouched('code-page-bytes', 'it reads unspecified bytes of the code page');
    }
  }

  private putResult(results: ResultBatch, exception: Exception | null): void {
    const { cpu } = this;
    results.beginRecord(exception, wordsAtMost(cpu) + cpu.memory.writtenCells * 4);
    const { words, end } = results;
    const first = end + ResultWord.changes;
    const next = putFlips(words, first, cpu.state, this.initial, cpu);
    const last = cpu.memory.putChanges(words, next);
    words[end + ResultWord.slotCount] = (next - first) / 3;
    words[end + ResultWord.cellCount] = (last - next) / 4;
    words[end + ResultWord.undefinedStatus] = (cpu.flags.undefinedBits & 0xffff) | (cpu.marks.fsw << 16);
    results.finish(last);
  }
}
