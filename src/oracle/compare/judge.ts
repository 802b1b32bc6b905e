import type { CaseBatch } from '../../case/case-batch.js';
import type { Outcome, Ran, Stopped } from '../../case/outcome.js';
import { type ResultBatch, ResultKind, ResultWord } from '../../case/result-batch.js';
import type { Setup } from '../../case/setup.js';
import { type Imitation, isTopic, Unmodelled } from '../../case/unmodelled.js';
import type { Profile } from '../../emulator/profile.js';
import type { RuleName } from '../../emulator/rules/index.js';
import { faultName } from '../../machine/faults.js';
import type { BlindSpot, Traits } from '../engine.js';
import { isIdle } from '../idle.js';
import { type Difference, differenceOf, isEmpty } from './difference.js';
import { type Compare, commonPart, faultLike, isExact, isPredictable, nearestFit, predictablePart } from './fit.js';
import { hostAddressingReason } from './host-addressing.js';
import { excuseUnmodelled } from './lenience.js';
import { type Allowed, Model } from './model.js';
import { mayReachHarness, REACHES_HARNESS } from './process-memory.js';
import { quicklyAgree } from './quick.js';
import { AGREED, type Differed, skipped, skippedFor, type Verdict } from './verdict.js';

export { AGREED, type Differed, type Verdict };

/** One case whose results need a closer look. */
interface Hearing {
  readonly cases: CaseBatch;
  readonly index: number;
  readonly expected: Ran;
  readonly compare: Compare;
  readonly usual: Allowed;
}

/** An adapter may be a lifter, which runs only a few hundred instructions a second. */
const STEPS_FOR_ANY_ADAPTER = 500;
const TOO_SLOW = 'a long program had no answer in time; --timeout allows longer';

const rulesOf = (outcomes: readonly Allowed[]): RuleName[] => [...new Set(outcomes.flatMap(({ rules }) => rules))];

const openTo = ({ hardware }: Traits, outcomes: readonly Allowed[]): readonly Allowed[] =>
  hardware ? outcomes : outcomes.filter(({ referenceOnly }) => !referenceOnly);

/** An undefined value may have become an address, a count or a branch's condition. */
const mayGoAnywhere = ({ rules, touched }: Allowed): boolean =>
  rules.includes('undefined-value-used') && (touched === undefined || touched.usesMemory);

/** Outcomes that are too many to list may hide one that never ends, if the code can branch. */
function mayLoop({ outcome, unpredictable, unpredictableBy, touched }: Allowed): boolean {
  const isUnlisted = unpredictable !== undefined && unpredictableBy === undefined;
  return outcome.kind === 'hung' || (isUnlisted && touched === undefined);
}

/** A page fault on both sides, at the address where one is due, shows that nothing lies there. */
function faultsAsUsual({ expected, usual }: Hearing, actual: Ran, difference: Difference): boolean {
  const due = usual.outcome.kind === 'ran' ? usual.outcome.fault?.address : undefined;
  return !difference.fault && due !== undefined && expected.fault?.address === due && actual.fault?.address === due;
}

function raisesPageFaultOf(allowed: Allowed, actual: Ran, compare: Compare): boolean {
  const { outcome } = allowed;
  return outcome.kind === 'ran' && outcome.fault?.address !== undefined && !compare(outcome, actual, allowed).fault;
}

/** Decides whether a target's result agrees with a reference's. */
export class Judge {
  private readonly model = new Model();
  /** False for a recording that does not name its processor. */
  vendorKnown = true;
  /** What the recording at hand says nothing of. */
  unrecorded: BlindSpot | undefined;
  private readonly blindSpots: readonly BlindSpot[];
  private readonly hasBuiltin: boolean;
  private readonly unmodelled: Unmodelled;

  constructor(
    private readonly target: Traits,
    private readonly reference: Traits,
    profile: Profile,
    private readonly imitation: Imitation = {},
  ) {
    this.model.profile = profile;
    this.blindSpots = [...target.blindSpots, ...reference.blindSpots];
    const topics = [target, reference].flatMap(({ unheld = [] }) =>
      unheld.filter((name) => isTopic(name) || name.startsWith('#')),
    );
    this.unmodelled = new Unmodelled([...(imitation.ignore ?? []), ...topics]);
    this.hasBuiltin = target.name === 'builtin' || reference.name === 'builtin';
  }

  private comparisonFor(setup: () => Setup): Compare {
    const { unmodelled, unrecorded } = this;
    const spots = unrecorded ? [...this.blindSpots, unrecorded] : this.blindSpots;
    const showsFlaws = this.target.flaws !== undefined && isIdle(setup());
    const blind = showsFlaws ? spots.filter((spot) => !spot.isFlaw || !this.target.blindSpots.includes(spot)) : spots;
    return (one, other, allowed) => {
      const difference = differenceOf(setup, one, other, allowed, blind);
      if (!unmodelled.isEmpty) excuseUnmodelled(difference, unmodelled, setup, [one, other], allowed);
      return difference;
    };
  }

  /** Unless the user says otherwise, the emulator stands in for the processor at hand, and others for either vendor. */
  private get isStrict(): boolean {
    const { vendor } = this.imitation;
    if (vendor !== undefined) return vendor === this.model.profile.vendor && this.vendorKnown;
    return this.target.name === 'builtin' && this.reference.hardware && this.vendorKnown;
  }

  private get wantsOtherVendor(): boolean {
    const { vendor = 'either' } = this.imitation;
    return vendor !== 'either' && vendor !== this.model.profile.vendor;
  }

  set profile(profile: Profile) {
    this.model.profile = profile;
  }

  judge(cases: CaseBatch, index: number, expected: ResultBatch, actual: ResultBatch): Verdict {
    const mayBeIgnored = !this.unmodelled.isEmpty && expected.kindOf(index) === ResultKind.faulted;
    if (mayBeIgnored || this.wantsOtherVendor)
      return this.judgeOutcomes(cases, index, expected.outcomeOf(index), actual.outcomeOf(index));
    const known =
      expected.words[expected.starts[index] + ResultWord.undefinedStatus] |
      actual.words[actual.starts[index] + ResultWord.undefinedStatus];
    if (quicklyAgree(expected, index, actual, index, known)) return AGREED;
    if (!this.hasBuiltin) {
      const status = expected.words[expected.starts[index] + ResultWord.status];
      if (quicklyAgree(expected, index, actual, index, this.model.undefinedStatus(cases, index, status))) return AGREED;
    }
    return this.judgeOutcomes(cases, index, expected.outcomeOf(index), actual.outcomeOf(index));
  }

  judgeOutcomes(cases: CaseBatch, index: number, expected: Outcome, actual: Outcome): Verdict {
    if (expected.kind === 'unsupported') return skipped(`${this.reference.name}: ${expected.reason}`);
    if (actual.kind === 'unsupported') {
      const refusal = this.target.isAdapter && expected.kind === 'ran' ? { expected, actual } : undefined;
      return { ...skipped(`${this.target.name}: ${actual.reason}`), refusal };
    }
    if (expected.kind !== 'ran') return skipped(`${this.reference.name} ${expected.kind}: ${expected.reason}`);
    if (expected.fault && this.unmodelled.ignoresFault(expected.fault.vector))
      return skipped(`ignored: it raises ${faultName(expected.fault.vector)}`);

    let setup: Setup | undefined;
    const compare = this.comparisonFor(() => (setup ??= cases.setupOf(index)));
    const hearing = { cases, index, expected, compare, usual: this.model.usual(cases, index) };
    if (actual.kind !== 'ran') return this.judgeStop(hearing, actual);
    const vendorMatters = this.wantsOtherVendor && !this.model.settled;
    const verdict = this.judgeResult(hearing, actual);
    return vendorMatters && verdict.kind === 'agreed' ? this.judgeVendor(hearing, actual) : verdict;
  }

  /** The reference cannot say what the other vendor's processors do, so a target that sides with it goes unjudged. */
  private judgeVendor(hearing: Hearing, actual: Ran): Verdict {
    const vendorsAgree = this.model.ofOtherVendor(hearing.cases, hearing.index)?.length === 0;
    if (vendorsAgree || this.fitsOtherVendor(hearing, actual)) return AGREED;
    return skipped(
      `the target does as the reference does, and not as --vendor ${this.imitation.vendor} asks; --reference builtin reports this`,
    );
  }

  /**
   * Whether a processor gave something other than the emulator expects. Such a case is run again before it counts:
   * a hypervisor that interrupts it can change the result, and some lose RFLAGS.NT a few times in a million cases.
   */
  doubtsHardware(setup: Setup, { expected, actual, allowed }: Differed): boolean {
    const seen = this.reference.hardware ? expected : this.target.hardware ? actual : undefined;
    if (seen?.kind !== 'ran' || allowed.outcome.kind !== 'ran') return false;
    return !isEmpty(this.comparisonFor(() => setup)(allowed.outcome, seen, allowed));
  }

  private outcomesOf({ cases, index, usual }: Hearing): readonly Allowed[] {
    if (this.model.settled) return [usual];
    return this.model.all(cases, index, !this.isStrict) ?? [this.model.unlisted(cases, index)];
  }

  /** However little is defined, a processor completes an instruction or raises an exception. */
  private judgeStop(hearing: Hearing, actual: Stopped): Verdict {
    const { cases, index, expected, compare, usual } = hearing;
    const outcomes = this.outcomesOf(hearing);
    const wanders = outcomes.some(mayGoAnywhere);
    if (actual.kind === 'hung' && (wanders || outcomes.some(mayLoop))) return skipped('it may run for ever');
    const isSlow = this.target.isAdapter && actual.kind === 'hung' && !actual.reason.includes('step limit');
    if (isSlow && this.model.steps > STEPS_FOR_ANY_ADAPTER) return skipped(TOO_SLOW);
    const reachesHarness = outcomes.some(({ outcome }) => mayReachHarness(cases, index, outcome, [this.target]));
    if (reachesHarness || (wanders && this.target.inProcess)) return skipped(REACHES_HARNESS);
    return {
      kind: 'differed',
      expected,
      actual,
      difference: undefined,
      allowed: usual,
      rules: rulesOf(outcomes),
      referenceIsModelled: isExact(nearestFit(expected, openTo(this.reference, outcomes), compare)),
      targetIsModelled: false,
      otherVendorAllows: false,
    };
  }

  private judgeResult(hearing: Hearing, actual: Ran): Verdict {
    const { expected, compare, usual } = hearing;
    const difference = compare(expected, actual, usual);
    if (usual.outcome.kind !== 'ran') return isEmpty(difference) ? AGREED : skippedFor(usual);
    // What the usual outcome leaves undefined may be defined where the case ends in another way.
    const endsAsUsual = this.model.settled || usual.outcome.fault?.vector === expected.fault?.vector;
    if (isEmpty(difference) && endsAsUsual) return AGREED;
    const outcomes = this.outcomesOf(hearing);
    const verdict = this.judgeAmong(hearing, actual, outcomes, difference);
    if (verdict.kind !== 'differed') return verdict;
    const vectors = outcomes.flatMap(({ outcome }) => (outcome.kind === 'ran' ? (outcome.fault?.vector ?? []) : []));
    const ignored = vectors.find((vector) => this.unmodelled.ignoresFault(vector));
    if (ignored !== undefined) return skipped(`ignored: it may raise ${faultName(ignored)}`);
    const excuse = this.excuseOfHost(hearing, actual, outcomes, difference);
    return excuse === undefined ? verdict : skipped(excuse);
  }

  /** Where the architecture allows several outcomes, two results agree if each is one of them. */
  private judgeAmong(hearing: Hearing, actual: Ran, outcomes: readonly Allowed[], asUsual: Difference): Verdict {
    const { expected, compare, usual } = hearing;
    const ofReference = nearestFit(expected, openTo(this.reference, outcomes), compare);
    const ofTarget = nearestFit(actual, openTo(this.target, outcomes), compare);
    const referenceFits = isEmpty(ofReference.difference);
    if (referenceFits && isEmpty(ofTarget.difference)) {
      const open = [ofReference, ofTarget].find(({ allowed }) => !isPredictable(allowed));
      return open && !isEmpty(asUsual) ? skippedFor(open.allowed) : AGREED;
    }
    const allowed = referenceFits ? ofReference.allowed : outcomes[0];
    const found = allowed === usual ? asUsual : compare(expected, actual, allowed);
    if (isEmpty(found)) return AGREED;
    const whole = predictablePart(found, allowed);
    if (isEmpty(whole)) return skippedFor(allowed);
    // Name only what is wrong whichever way the target chose, unless it has mixed two ways.
    const common = referenceFits ? commonPart(whole, ofTarget.difference) : whole;
    const raisesAllowed = isEmpty(common) && whole.fault && actual.fault !== null;
    return {
      kind: 'differed',
      expected,
      actual,
      difference: isEmpty(common) ? whole : common,
      misreportedFault: referenceFits && common.fault ? faultLike(actual, ofTarget.allowed) : undefined,
      ownWay: raisesAllowed ? { expected: ofTarget.allowed.outcome, difference: ofTarget.difference } : undefined,
      allowed,
      rules: rulesOf(outcomes),
      referenceIsModelled: isExact(ofReference),
      targetIsModelled: isExact(ofTarget),
      otherVendorAllows: this.isStrict && this.fitsOtherVendor(hearing, actual),
    };
  }

  private fitsOtherVendor({ cases, index, compare }: Hearing, actual: Ran): boolean {
    const outcomes = openTo(this.target, this.model.ofOtherVendor(cases, index) ?? []);
    return outcomes.length > 0 && isExact(nearestFit(actual, outcomes, compare));
  }

  /** Why a difference may come from the process that ran the case, if so. */
  private excuseOfHost(
    hearing: Hearing,
    actual: Ran,
    outcomes: readonly Allowed[],
    difference: Difference,
  ): string | undefined {
    const { cases, index, expected, compare, usual } = hearing;
    const { reference, target } = this;
    const reason =
      hostAddressingReason(reference, expected, outcomes) ?? hostAddressingReason(target, actual, outcomes);
    if (reason !== undefined || faultsAsUsual(hearing, actual, difference)) return reason;
    // A target that raises another allowed page fault has shown that nothing lies at its address.
    const open = outcomes.filter((allowed) => !raisesPageFaultOf(allowed, actual, compare));
    const reaches = ({ outcome }: Allowed): boolean => mayReachHarness(cases, index, outcome, [target, reference]);
    return [usual, ...open].some(reaches) ? REACHES_HARNESS : undefined;
  }
}
