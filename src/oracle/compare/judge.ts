import { type CaseBatch, CaseWord } from '../../case/case-batch.js';
import type { Outcome, Ran } from '../../case/outcome.js';
import { type ResultBatch, ResultWord } from '../../case/result-batch.js';
import type { Setup } from '../../case/setup.js';
import type { Profile } from '../../emulator/profile.js';
import { toLinear } from '../../machine/address.js';
import { Vector } from '../../machine/faults.js';
import { isSurelyUnmapped } from '../../machine/guard-zones.js';
import { fromWords, Offset, RFLAGS_SLOT, RIP_SLOT, type State, X87_CONTROL_SLOT } from '../../machine/state.js';
import type { BlindSpot, Traits } from '../engine.js';
import { type Difference, differenceOf, isEmpty } from './difference.js';
import { hostAddressingReason } from './host-addressing.js';
import { type Allowed, Model } from './model.js';
import { quicklyAgree } from './quick.js';

export interface Differed {
  readonly kind: 'differed';
  readonly expected: Outcome;
  readonly actual: Outcome;
  /** Undefined where one side crashed or hung. */
  readonly difference: Difference | undefined;
  /** What the comparison left out. */
  readonly allowed: Allowed;
}

export type Verdict = { readonly kind: 'agreed' } | { readonly kind: 'skipped'; readonly reason: string } | Differed;

/** In these, each bit stands for itself. */
const STATUS_SLOTS = [RFLAGS_SLOT, X87_CONTROL_SLOT, Offset.mxcsr / 8];

export const AGREED: Verdict = { kind: 'agreed' };
const skipped = (reason: string): Verdict => ({ kind: 'skipped', reason });

const bitsIn = (changes: Map<number, bigint>): number =>
  [...changes.values()].reduce((sum, bits) => sum + bits.toString(2).replaceAll('0', '').length, 0);

/** Wrong places count for most, and wrong bits settle a tie. */
function sizeOf({ registers, memory, fault }: Difference): number {
  return (fault ? 1e6 : 0) + registers.size + memory.size + (bitsIn(registers) + bitsIn(memory)) / 1e4;
}

/** Where both have a place but none of its bits in common, the value there is still wrong as a whole. */
function sharedBits(one: Map<number, bigint>, other: Map<number, bigint>): Map<number, bigint> {
  const inBoth = [...one].filter(([key]) => other.has(key));
  return new Map(
    inBoth
      .map(
        ([key, bits]) => [key, bits & (other.get(key) as bigint) || (STATUS_SLOTS.includes(key) ? 0n : bits)] as const,
      )
      .filter(([, bits]) => bits !== 0n),
  );
}

/** A page fault on both sides, at the address where one is due, shows that nothing lies there. */
function faultsAsUsual({ expected, actual, difference, allowed }: Differed): boolean {
  const addresses = [allowed.outcome, expected, actual].map((outcome) =>
    outcome.kind === 'ran' ? outcome.fault?.address : undefined,
  );
  return !difference?.fault && addresses.every((address) => address !== undefined && address === addresses[0]);
}

/** Decides whether a target's result agrees with a reference's. Whichever the two are, the same things are ignored. */
export class Judge {
  private readonly model = new Model();
  /** False for a recording that does not name its processor. */
  vendorKnown = true;
  /** What the recording at hand says nothing of. */
  unrecorded: BlindSpot | undefined;
  private readonly blindSpots: readonly BlindSpot[];
  private readonly hasBuiltin: boolean;

  constructor(
    private readonly target: Traits,
    private readonly reference: Traits,
    profile: Profile,
  ) {
    this.model.profile = profile;
    this.blindSpots = [...target.blindSpots, ...reference.blindSpots];
    this.hasBuiltin = target.name === 'builtin' || reference.name === 'builtin';
  }

  private get blind(): readonly BlindSpot[] {
    return this.unrecorded ? [...this.blindSpots, this.unrecorded] : this.blindSpots;
  }

  set profile(profile: Profile) {
    this.model.profile = profile;
  }

  judge(cases: CaseBatch, index: number, expected: ResultBatch, actual: ResultBatch): Verdict {
    const known =
      expected.words[expected.starts[index] + ResultWord.undefinedStatus] |
      actual.words[actual.starts[index] + ResultWord.undefinedStatus];
    if (quicklyAgree(expected, index, actual, index, known)) return AGREED;
    if (!this.hasBuiltin && quicklyAgree(expected, index, actual, index, this.model.undefinedStatus(cases, index)))
      return AGREED;
    return this.judgeOutcomes(cases, index, expected.outcomeOf(index), actual.outcomeOf(index));
  }

  judgeOutcomes(cases: CaseBatch, index: number, expected: Outcome, actual: Outcome): Verdict {
    if (expected.kind === 'unsupported') return skipped(`${this.reference.name}: ${expected.reason}`);
    if (actual.kind === 'unsupported') return skipped(`${this.target.name}: ${actual.reason}`);
    if (expected.kind !== 'ran') return skipped(`${this.reference.name} ${expected.kind}: ${expected.reason}`);
    const usual = this.model.usual(cases, index);
    if (actual.kind !== 'ran') {
      return (
        this.excuse(cases, index, usual) ?? {
          kind: 'differed',
          expected,
          actual,
          difference: undefined,
          allowed: usual,
        }
      );
    }
    let state: State | undefined;
    const initial = (): State => (state ??= cases.setupOf(index).state);
    const difference = differenceOf(initial, expected, actual, usual, this.blind);
    if (isEmpty(difference)) return AGREED;
    const verdict: Differed = { kind: 'differed', expected, actual, difference, allowed: usual };
    const allowed = (): Allowed[] => this.model.all(cases, index, false) ?? [usual];
    const ofHost =
      hostAddressingReason(this.reference, expected, allowed) ?? hostAddressingReason(this.target, actual, allowed);
    const excuse = ofHost ? skipped(ofHost) : this.excuse(cases, index, usual, faultsAsUsual(verdict));
    if (excuse || this.model.settled) return excuse ?? verdict;
    // The emulator stands in for the processor at hand. Any other target may follow either vendor.
    const strict = this.target.name === 'builtin' && this.reference.hardware && this.vendorKnown;
    const outcomes = this.model.all(cases, index, !strict);
    return outcomes
      ? this.judgeAmong(outcomes, initial, verdict)
      : skipped('it has too many allowed outcomes to compare');
  }

  /**
   * Whether a processor gave something other than the emulator expects. Such a case is run again before it counts:
   * a hypervisor that interrupts it can change the result, and some lose RFLAGS.NT a few times in a million cases.
   */
  doubtsHardware({ state }: Setup, { expected, actual, allowed }: Differed): boolean {
    const seen = this.reference.hardware ? expected : this.target.hardware ? actual : undefined;
    if (seen?.kind !== 'ran' || allowed.outcome.kind !== 'ran') return false;
    return !isEmpty(differenceOf(() => state, allowed.outcome, seen, allowed, this.blind));
  }

  /** Where the architecture allows several outcomes, two results agree if each is one of them. */
  private judgeAmong(outcomes: readonly Allowed[], initial: () => State, verdict: Differed): Verdict {
    const nearest = (result: Ran): { allowed: Allowed; difference: Difference } | undefined =>
      outcomes
        .flatMap((allowed) =>
          allowed.outcome.kind === 'ran'
            ? [{ allowed, difference: differenceOf(initial, allowed.outcome, result, allowed, this.blind) }]
            : [],
        )
        .map((each) => ({ ...each, size: sizeOf(each.difference) }))
        .sort((a, b) => a.size - b.size)[0];
    const ofReference = nearest(verdict.expected as Ran);
    const ofTarget = nearest(verdict.actual as Ran);
    const referenceIsAllowed = ofReference !== undefined && isEmpty(ofReference.difference);
    const targetIsAllowed = ofTarget !== undefined && isEmpty(ofTarget.difference);
    if (referenceIsAllowed && targetIsAllowed) return AGREED;
    const open = outcomes.find((allowed) => allowed.unpredictable !== undefined || allowed.outcome.kind !== 'ran');
    if (open) return skipped(open.unpredictable ?? 'one of its allowed outcomes is not modelled');
    if (!referenceIsAllowed || !ofTarget) return verdict;

    // Report only what is wrong whichever way the target chose.
    const { allowed } = ofReference;
    const whole = differenceOf(initial, verdict.expected as Ran, verdict.actual as Ran, allowed, this.blind);
    if (isEmpty(whole)) return AGREED;
    const wrong = ofTarget.difference;
    const common = {
      registers: sharedBits(whole.registers, wrong.registers),
      memory: sharedBits(whole.memory, wrong.memory),
      fault: whole.fault && wrong.fault,
    };
    if (isEmpty(common)) return skipped('the two sides took different allowed paths');
    return { ...verdict, allowed, difference: common };
  }

  /** Why a difference in this case would prove nothing, if so. */
  private excuse(cases: CaseBatch, index: number, usual: Allowed, isVacant = false): Verdict | undefined {
    const { outcome } = usual;
    if (usual.unpredictable !== undefined) return skipped(`the outcome is undefined: ${usual.unpredictable}`);
    if (outcome.kind !== 'ran') return skipped(`what is defined here is not known: ${outcome.reason}`);
    if (isVacant || (!this.target.inProcess && !this.reference.inProcess)) return undefined;
    // The native 64-bit harness lies at a random address far up. The 32-bit one, and an emulator, may lie anywhere.
    const emulated = [this.target, this.reference].some((side) => side.inProcess && !side.hardware);
    const liesHigh = !emulated && cases.modeOf(index).codeSize === 64;
    const isSafe = (address: number): boolean => isSurelyUnmapped(address) || (liesHigh && address < 2 ** 46);
    const start = fromWords(
      cases.field(index, CaseWord.core + RIP_SLOT * 2),
      cases.field(index, CaseWord.core + RIP_SLOT * 2 + 1),
    );
    const reached =
      outcome.fault?.vector === Vector.PF
        ? (outcome.fault.address ?? 0n)
        : start ^ (outcome.registers.get(RIP_SLOT) ?? 0n);
    const mapsItsOwn = cases.field(index, CaseWord.regionCount) > 0 && outcome.fault?.vector !== Vector.PF;
    return mapsItsOwn || isSafe(toLinear(reached))
      ? undefined
      : skipped('it reaches an address where the harness or its emulator may lie');
  }
}
