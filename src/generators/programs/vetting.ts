// Follows a program on the built-in emulator. That decides no expected value, only whether the program is fit to run.
import type { CaseBatch } from '../../case/case-batch.js';
import type { Unmodelled } from '../../case/unmodelled.js';
import type { Emulator, Ending } from '../../emulator/emulator.js';
import { Exception, Unsupported } from '../../emulator/exceptions.js';
import { computesFloats } from '../../isa/derived-facts.js';
import { mayCall } from '../../isa/forbidden-bytes.js';
import type { Form } from '../../isa/form.js';
import type { Instruction } from '../../isa/instruction.js';
import { type Linear, pageOf } from '../../machine/address.js';
import { Access } from '../../machine/modes.js';
import { emulatorFor, isIgnoredEnding, mayFollow } from '../within-limits.js';

const MOST_STEPS = 40_000;
const UNFIT = new Unsupported('the program is not fit to run');

/**
 * A fit program has one allowed outcome, on either vendor's processors, and keeps to what the target models. It never
 * holds the bytes of a system call, and jumps before it runs what it has rewritten.
 */
export class Vetting {
  /** After a check: how the program ended, and where in the code its last instruction lies. */
  ending: Ending = null;
  offset = 0;
  /** Whether that instruction had run before. */
  isRepeated = false;
  readonly emulator: Emulator;
  private end = 0;
  private form: Form | undefined;
  /** The last instruction that left a flag undefined, and the flags that were undefined before this one. */
  private undefinedBy = 0;
  private undefinedFlags = 0;
  private culprit: number | undefined;
  private start: Linear = 0;
  private code: Uint8Array = new Uint8Array();
  private hasRun = new Uint8Array();
  private readonly forms: Form[] = [];
  /** The instruction before, if it computed with floats. */
  private last: Instruction | undefined;
  /** The bytes of the code that have been written since the last jump. */
  private rewritten = { first: 0, end: 0 };
  private isUnscreened = false;

  constructor(
    private readonly unmodelled: Unmodelled,
    private readonly mostSteps = MOST_STEPS,
  ) {
    this.emulator = emulatorFor(unmodelled);
    this.emulator.onInstruction = (form) => this.beforeInstruction(form);
    this.emulator.cpu.paging.onAccess = (address, size, access) => {
      if (access & Access.write) this.noteStore(address - this.start, size);
    };
  }

  /** Undefined if it is fit, and otherwise the offset of the instruction to blame. `start` is where its code lies. */
  check(cases: CaseBatch, index: number, start: Linear): number | undefined {
    this.start = start;
    this.code = cases.codeOf(index);
    if (this.hasRun.length < this.code.length) this.hasRun = new Uint8Array(this.code.length * 2);
    this.hasRun.fill(0);
    this.forms.length = 0;
    this.last = undefined;
    this.offset = 0;
    this.form = undefined;
    this.undefinedFlags = 0;
    this.rewritten = { first: 0, end: 0 };
    this.culprit = undefined;
    this.ending = this.emulator.follow(cases, index);
    const isStopped = this.ending !== null && !(this.ending instanceof Exception);
    const isIgnored = this.form !== undefined && isIgnoredEnding(this.unmodelled, this.ending, this.form);
    return this.culprit ?? this.culpritSoFar() ?? (isStopped || isIgnored ? this.offset : undefined);
  }

  private culpritSoFar(): number | undefined {
    const { choices, marks, hazard } = this.emulator.cpu;
    const isOpen = choices.asked > 0 || choices.askedVendor || marks.unpredictable !== undefined || marks.coversData;
    if (isOpen && this.form && this.form.flags.read & this.undefinedFlags) return this.undefinedBy;
    return isOpen || hazard !== undefined || (this.isUnscreened && this.nowHoldsCall()) ? this.offset : undefined;
  }

  private nowHoldsCall(): boolean {
    const now = new Uint8Array(this.code.length);
    this.emulator.cpu.memory.readBytes(this.start, now, now.length);
    this.isUnscreened = false;
    return mayCall(now);
  }

  private beforeInstruction(form: Form): void {
    const { cpu, offset } = this.emulator;
    this.culprit ??= this.culpritSoFar();
    if (this.culprit !== undefined) throw UNFIT;
    if (this.form?.flags.undefined || cpu.flags.undefinedBits & ~this.undefinedFlags) this.undefinedBy = this.offset;
    if (this.form?.branch && (offset !== this.end || this.form.stem !== 'jcc')) this.rewritten.end = 0;
    this.undefinedFlags = cpu.flags.undefinedBits;
    this.offset = offset;
    this.end = offset + cpu.instruction.length;
    this.form = form;
    this.isRepeated = this.hasRun[offset] === 1;
    this.hasRun[offset] = 1;
    const mayBeStale = offset < this.rewritten.end && this.end > this.rewritten.first;
    if (mayBeStale || this.emulator.steps > this.mostSteps || !this.isModelled(form)) throw UNFIT;
  }

  private isModelled(form: Form): boolean {
    if (this.unmodelled.isEmpty) return true;
    const { state, instruction } = this.emulator.cpu;
    const fits = mayFollow(this.unmodelled, { forms: this.forms, last: this.last, state }, form);
    this.last = computesFloats(form) ? instruction.clone() : undefined;
    if (!this.isRepeated) this.forms.push(form);
    return fits;
  }

  private noteStore(first: number, size: number): void {
    const { start, code, rewritten } = this;
    const end = first + size;
    // What lies around the code is each harness's own.
    if (start + end <= pageOf(start) || pageOf(start + first) > start + code.length) return;
    if (first < 0 || end > code.length) this.culprit ??= this.offset;
    this.rewritten = {
      first: rewritten.end > 0 ? Math.min(first, rewritten.first) : first,
      end: Math.max(end, rewritten.end),
    };
    this.isUnscreened = true;
  }
}
