import { CaseBatch, CaseFlag } from '../case/case-batch.js';
import type { Unmodelled } from '../case/unmodelled.js';
import type { Emulator } from '../emulator/emulator.js';
import { Exception } from '../emulator/exceptions.js';
import type { Form } from '../isa/form.js';
import type { Instruction } from '../isa/instruction.js';
import { toLinear } from '../machine/address.js';
import { Vector } from '../machine/faults.js';
import { isSurelyUnmapped } from '../machine/guard-zones.js';
import type { Mode } from '../machine/modes.js';
import { RIP_SLOT, RSP, State } from '../machine/state.js';
import { TF } from '../machine/status-bits.js';
import { Composer, newDraft } from './composer.js';
import type { Draft } from './draft.js';
import { JointState } from './joint-state.js';
import { addressRegistersOf, Links, Successors } from './sequence-links.js';
import { emulatorFor, isIgnoredEnding, mayFollow } from './within-limits.js';
import { writeDraft } from './write-draft.js';

const ATTEMPTS_PER_INSTRUCTION = 12;

/**
 * Joins instructions that feed each other. The emulator vets the result: it decides no expected value,
 * only that the code gets as far as the new instruction, harmlessly and with a defined outcome.
 */
export class SequenceBuilder {
  private readonly composer: Composer;
  private readonly whole: Draft;
  private readonly links = new Links();
  private readonly code = new Uint8Array(256);
  private codeLength = 0;
  private readonly joint: JointState;
  private readonly saved = new State();
  private readonly emulator: Emulator;
  private forms: Form[] = [];
  /** What the instructions so far leave. It is kept only where something is ignored. */
  private readonly reached = new State();
  private last: Instruction | undefined;
  private readonly trial = new CaseBatch();
  private instructionsRun = 0;
  private locks = false;

  /** Undefined if none of the forms can be followed by another. */
  static for(mode: Mode, forms: readonly Form[], unmodelled: Unmodelled): SequenceBuilder | undefined {
    const usable = forms.filter((form) => form.set !== 'system' && !form.invalid);
    return usable.some((form) => !form.branch)
      ? new SequenceBuilder(mode, new Successors(usable), unmodelled)
      : undefined;
  }

  private constructor(
    mode: Mode,
    private readonly successors: Successors,
    private readonly unmodelled: Unmodelled,
  ) {
    this.composer = new Composer(newDraft(mode, false, unmodelled));
    this.emulator = emulatorFor(unmodelled);
    this.whole = newDraft(mode, false);
    this.joint = new JointState(this.whole);
    this.emulator.onInstruction = (form) => {
      this.instructionsRun++;
      this.locks ||= this.emulator.cpu.instruction.lock || form.lock === 'always';
    };
  }

  /** Returns false, having written nothing, if not even two instructions would go together. */
  build(seed: number, index: number, length: number, batch: CaseBatch): boolean {
    const random = this.composer.draft.random.start(seed, index);
    this.links.clear();
    this.forms = [];
    this.codeLength = 0;
    let count = 0;
    for (let attempts = length * ATTEMPTS_PER_INSTRUCTION; count < length && attempts > 0; attempts--) {
      const form = this.successors.pick(random, count > 0 ? this.whole.form : undefined);
      const isLast = count === length - 1;
      const fits = count === 0 || this.unmodelled.isEmpty || this.mayGoOnWith(form);
      if (fits && (isLast || !form.branch) && this.append(form, count, isLast)) count++;
    }
    if (count > 1) writeDraft(this.whole, this.code, this.codeLength, batch);
    return count > 1;
  }

  private mayGoOnWith(form: Form): boolean {
    return mayFollow(this.unmodelled, { forms: this.forms, last: this.last, state: this.reached }, form);
  }

  private readonly link = (draft: Draft): void => {
    draft.state.words[RIP_SLOT * 2] += this.codeLength;
    draft.flags &= ~TF;
    this.links.apply(draft);
  };

  private append(form: Form, count: number, isLast: boolean): boolean {
    const { whole, joint } = this;
    const { draft, encoder } = this.composer;
    this.composer.compose(form, this.link);
    const needed = draft.ownAddress ? draft.pinned : addressRegistersOf(draft);
    if (draft.regions.length > 0 || (count > 0 && needed & joint.usedRegisters & ~(1 << RSP))) return false;
    if (count === 0) {
      joint.startFrom(draft);
      whole.caseFlags = CaseFlag.harmless | CaseFlag.quickExit | CaseFlag.keepsSegments;
    }
    const { runEnd, runCount, caseFlags, form: lastForm } = whole;
    const { usedRegisters, hasX87State } = joint;
    this.saved.bytes.set(whole.state.bytes);
    joint.takeRegisters(draft, needed);
    joint.takeMemory(draft);
    whole.caseFlags &= draft.caseFlags;
    whole.instruction.form = form;
    // What is copied beyond the instruction is overwritten or never read.
    this.code.set(encoder.bytes, this.codeLength);
    if (this.isSound(this.codeLength + encoder.length, count + 1, isLast)) {
      this.codeLength += encoder.length;
      this.links.note(draft.instruction);
      this.forms.push(form);
      if (!this.unmodelled.isEmpty) {
        this.reached.bytes.set(this.emulator.cpu.state.bytes);
        this.last = draft.instruction.clone();
      }
      return true;
    }
    whole.state.bytes.set(this.saved.bytes);
    whole.instruction.form = lastForm;
    whole.runEnd = runEnd;
    whole.runCount = runCount;
    whole.caseFlags = caseFlags;
    joint.usedRegisters = usedRegisters;
    joint.hasX87State = hasX87State;
    return false;
  }

  private isSound(codeLength: number, count: number, isLast: boolean): boolean {
    const { trial, emulator, whole } = this;
    trial.clear();
    writeDraft(whole, this.code, codeLength, trial);
    this.instructionsRun = 0;
    this.locks = false;
    const ending = emulator.follow(trial, 0);
    const { hazard, marks, choices, rip } = emulator.cpu;
    if (ending !== null && !(ending instanceof Exception)) return false;
    if (isIgnoredEnding(this.unmodelled, ending, whole.form)) return false;
    if (hazard !== undefined || marks.unpredictable !== undefined) return false;
    // On another allowed path, a locked access might go anywhere.
    if (this.instructionsRun !== count || (this.locks && (choices.asked > 0 || choices.askedVendor))) return false;
    // The other vendor's branch might land in the middle of an earlier instruction.
    if (whole.form.branch && choices.askedVendor) return false;
    if (!isLast) return ending === null && !marks.coversData;
    const reached = toLinear(ending?.vector === Vector.PF ? (ending.address ?? 0n) : rip);
    // A branch may now land in the code, or in the jump that follows it.
    if (whole.form.branch && rip !== whole.state.slots[RIP_SLOT] + BigInt(codeLength))
      whole.caseFlags &= ~CaseFlag.quickExit;
    if (whole.form.branch && choices.asked > 0) whole.caseFlags &= ~CaseFlag.quickExit;
    return whole.mode.codeSize === 16 || isSurelyUnmapped(reached);
  }
}
