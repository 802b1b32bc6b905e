import { high32, low32, Offset, type State } from '../machine/state.js';
import { CF, OF, PF, SF, ZF } from '../machine/status-bits.js';
import type { AppliedRules } from './applied-rules.js';
import type { Choices } from './choices.js';
import type { RuleName } from './rules/index.js';

const WORD = Offset.rflags >> 2;

const PARITY = Uint8Array.from({ length: 256 }, (_, value) => ((0x9669 >> ((value ^ (value >> 4)) & 15)) & 1) * PF);

/** SF, ZF and PF for a result that is already truncated to `width`. */
export function resultFlags(result: bigint, width: number): number {
  const low = low32(result);
  const high = width === 64 ? high32(result) : 0;
  const negative = (width === 64 ? high : low << (32 - width)) < 0;
  return (negative ? SF : 0) | ((low | high) === 0 ? ZF : 0) | PARITY[low & 0xff];
}

/** RFLAGS, and which of its bits are undefined. */
export class Flags {
  undefinedBits = 0;
  private readonly words: Int32Array;

  constructor(
    state: State,
    private readonly choices: Choices,
    private readonly rules: AppliedRules,
  ) {
    this.words = state.words;
  }

  /** An undefined flag that an instruction reads may have either value, and keeps it from then on. */
  read(mask: number): number {
    for (let open = this.undefinedBits & mask; open !== 0; open &= open - 1) {
      if (this.choices.either('undefined-flag-read')) this.words[WORD] ^= open & -open;
    }
    this.undefinedBits &= ~mask;
    return this.words[WORD] & mask;
  }

  has(flag: number): boolean {
    return this.read(flag) !== 0;
  }

  /** Sets the flags in `mask` to their bits in `values`. */
  write(mask: number, values: number): void {
    this.words[WORD] = (this.words[WORD] & ~mask) | (values & mask);
    this.undefinedBits &= ~mask;
  }

  set(flag: number, on: boolean): void {
    this.write(flag, on ? flag : 0);
  }

  leaveUndefined(rule: RuleName, mask: number): void {
    this.rules.note(rule);
    this.undefinedBits |= mask;
  }

  /** The low 16 flags and which of them are undefined, for `restore`. Unlike `read`, it settles nothing. */
  save(): number {
    return (this.words[WORD] & 0xffff) | (this.undefinedBits << 16);
  }

  restore(mask: number, saved: number): void {
    this.write(mask, saved);
    this.undefinedBits |= (saved >>> 16) & mask;
  }

  /** One of the sixteen conditions, numbered as in Jcc's opcode. */
  condition(code: number): boolean {
    return this.positiveCondition(code >> 1) !== ((code & 1) === 1);
  }

  private positiveCondition(pair: number): boolean {
    if (pair < 6) return this.has(SIMPLE_CONDITIONS[pair]);
    const less = this.has(SF) !== this.has(OF);
    return less || (pair === 7 && this.has(ZF));
  }
}

const SIMPLE_CONDITIONS = [OF, CF, ZF, CF | ZF, SF, PF];
