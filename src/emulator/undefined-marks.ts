import { cellOf, type Linear } from '../machine/address.js';
import type { AppliedRules } from './applied-rules.js';
import { BIG, ONES } from './bits.js';
import type { RuleName } from './rules/index.js';

/** A value that may lie anywhere within an error bound. */
export interface Approximation {
  /** Where it is in the state, in bytes. */
  offset: number;
  readonly size: number;
  readonly accepts: (value: bigint) => boolean;
}

/** What the architecture leaves open in this case's outcome, bit by bit. Undefined RFLAGS bits are kept by `Flags`. */
export class UndefinedMarks {
  /** Bits of the x87 status word. */
  fsw = 0;
  errorCode = 0;
  faultAddress = false;
  /** By state slot and by memory cell. */
  registers = new Map<number, bigint>();
  cells = new Map<Linear, bigint>();
  approximations: Approximation[] = [];
  /** Set when nothing can be said of the outcome. A case that then differs is skipped, with this reason. */
  unpredictable: string | undefined;

  /** Why nothing can be said of any further instruction, if so. */
  unpredictableNext: string | undefined;

  constructor(private readonly rules: AppliedRules) {}

  get coversData(): boolean {
    return this.registers.size > 0 || this.cells.size > 0 || this.approximations.length > 0;
  }

  reset(): void {
    this.fsw = 0;
    this.errorCode = 0;
    this.faultAddress = false;
    this.unpredictable = undefined;
    this.unpredictableNext = undefined;
    if (!this.coversData) return;
    this.registers = new Map();
    this.cells = new Map();
    this.approximations = [];
  }

  /** Marks `bits` of the state, counted from the byte at `offset`. */
  state(rule: RuleName, offset: number, bits: bigint): void {
    if (bits !== 0n) this.rules.note(rule);
    mark(this.registers, offset >> 3, 1, bits << BIG[(offset & 7) * 8]);
  }

  gpr(rule: RuleName, register: number, bits: bigint): void {
    this.state(rule, register * 8, bits);
  }

  /** Marks `bits` of memory, counted from the byte at `address`. */
  memory(rule: RuleName, address: Linear, bits: bigint): void {
    if (bits !== 0n) this.rules.note(rule);
    mark(this.cells, cellOf(address), 8, bits << BIG[(address & 7) * 8]);
  }

  statusWord(rule: RuleName, bits: number): void {
    this.rules.note(rule);
    this.fsw |= bits;
  }

  errorCodeBits(rule: RuleName, bits: number): void {
    this.rules.note(rule);
    this.errorCode |= bits;
  }

  anyFaultAddress(rule: RuleName): void {
    this.rules.note(rule);
    this.faultAddress = true;
  }

  approximate(rule: RuleName, offset: number, size: number, accepts: (value: bigint) => boolean): void {
    this.rules.note(rule);
    this.approximations.push({ offset, size, accepts });
  }

  ifContinued(reason: string): void {
    this.unpredictableNext ??= reason;
  }

  everything(rule: RuleName, reason: string): void {
    this.rules.note(rule);
    this.unpredictable ??= reason;
  }
}

function mark(marks: Map<number, bigint>, first: number, stride: number, bits: bigint): void {
  for (let key = first, rest = bits; rest !== 0n; key += stride, rest >>= 64n) {
    marks.set(key, (marks.get(key) ?? 0n) | (rest & ONES[64]));
  }
}
