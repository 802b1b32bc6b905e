import type { CaseBatch } from '../../case/case-batch.js';
import type { Outcome } from '../../case/outcome.js';
import { ResultBatch, ResultWord } from '../../case/result-batch.js';
import { Emulator } from '../../emulator/emulator.js';
import { AMD_PROFILE, INTEL_PROFILE, type Profile } from '../../emulator/profile.js';
import type { RuleName } from '../../emulator/rules/index.js';
import type { Approximation } from '../../emulator/undefined-marks.js';
import type { Linear } from '../../machine/address.js';
import { RFLAGS_SLOT, X87_CONTROL_SLOT } from '../../machine/state.js';

const MOST_OUTCOMES = 256;

/** One outcome that the architecture allows, with what it leaves open. */
export interface Allowed {
  readonly outcome: Outcome;
  readonly registers: ReadonlyMap<number, bigint>;
  readonly cells: ReadonlyMap<Linear, bigint>;
  readonly approximations: readonly Approximation[];
  readonly errorCode: number;
  readonly faultAddress: boolean;
  readonly unpredictable: string | undefined;
  /** The rules that applied on the way to this outcome. */
  readonly rules: readonly RuleName[];
}

/** Asks the built-in emulator what the architecture leaves open. Its own values never count as expected. */
export class Model {
  profile: Profile = AMD_PROFILE;
  /** Whether the last case had no choices, so that `usual` is its only allowed outcome. */
  settled = true;
  private readonly emulator = new Emulator();
  private readonly results = new ResultBatch();

  constructor() {
    this.emulator.cpu.rules.areKept = true;
  }

  private run(cases: CaseBatch, index: number, profile: Profile, script: readonly boolean[]): void {
    const { choices } = this.emulator.cpu;
    choices.profile = profile;
    choices.script = script;
    this.results.clear();
    this.emulator.run(cases, index, this.results);
  }

  /** The undefined bits of RFLAGS and FSW, as a result record holds them. */
  undefinedStatus(cases: CaseBatch, index: number): number {
    this.run(cases, index, this.profile, []);
    return this.results.words[ResultWord.undefinedStatus];
  }

  usual(cases: CaseBatch, index: number): Allowed {
    this.run(cases, index, this.profile, []);
    const { choices } = this.emulator.cpu;
    this.settled = choices.asked === 0 && !choices.askedVendor;
    return this.snapshot();
  }

  /** Every allowed outcome, or undefined if there are too many to list. */
  all(cases: CaseBatch, index: number, anyVendor: boolean): Allowed[] | undefined {
    const { choices } = this.emulator.cpu;
    const found: Allowed[] = [];
    const pending = [{ profile: this.profile, script: [] as boolean[] }];
    let otherVendor = anyVendor && this.profile.generation === 'modern';
    for (const { profile, script } of pending) {
      if (pending.length > MOST_OUTCOMES) return undefined;
      this.run(cases, index, profile, script);
      found.push(this.snapshot());
      for (let flipped = script.length; flipped < Math.min(choices.asked, MOST_OUTCOMES + 1); flipped++) {
        pending.push({
          profile,
          script: [...script, ...new Array<boolean>(flipped - script.length).fill(false), true],
        });
      }
      if (otherVendor && choices.askedVendor) {
        pending.push({ profile: profile.vendor === 'amd' ? INTEL_PROFILE : AMD_PROFILE, script: [] });
        otherVendor = false;
      }
    }
    return found;
  }

  private snapshot(): Allowed {
    const { marks, flags, rules } = this.emulator.cpu;
    const registers = new Map(marks.registers);
    const add = (slot: number, bits: number): void => {
      if (bits !== 0) registers.set(slot, (registers.get(slot) ?? 0n) | BigInt(bits >>> 0));
    };
    add(RFLAGS_SLOT, flags.undefinedBits);
    add(X87_CONTROL_SLOT, marks.fsw << 16);
    return {
      outcome: this.results.outcomeOf(0),
      registers,
      cells: new Map(marks.cells),
      approximations: [...marks.approximations],
      errorCode: marks.errorCode,
      faultAddress: marks.faultAddress,
      unpredictable: marks.unpredictable,
      rules: [...rules.names],
    };
  }
}
