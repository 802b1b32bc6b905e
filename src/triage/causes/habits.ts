// What a survey says of a family's bugs: which members have each, when it shows, and which symptoms come together.
import type { Conditions } from './cause.js';
import type { Circumstances } from './circumstances.js';
import type { Observation } from './survey.js';
import type { Symptom } from './symptoms.js';

/** With fewer failures than this a bug is rare, and the survey says nothing of its conditions. */
const COMMON = 10;
/** A value is ruled out only if it would have failed this often, were it as likely to as the others. */
const EXPECTED_FAILURES = 8;
const SEEN = 3;
const MANY_FLAGS = 3;
const RESULT_FLAGS = ['rflags.SF', 'rflags.ZF', 'rflags.PF'];

const isFlag = (symptom: Symptom): boolean => symptom.severity === 'flags';
const isStatus = (symptom: Symptom): boolean => symptom.severity === 'status';
/** One mistake in rounding, or in what counts as tiny, shows in any of these. */
const isRoundingFlag = ({ name }: Symptom): boolean => /^(mxcsr|fsw)\.[OUP]E$/.test(name);
const isResult = ({ name }: Symptom): boolean => name === 'result';
const valuesOf = (items: readonly Circumstances[], name: string): string[] =>
  [...new Set(items.map((item) => item[name] ?? ''))].sort();

function joined(symptoms: readonly Symptom[], name: string, description: string): Symptom[] {
  const fields = symptoms.flatMap((symptom) => symptom.fields);
  return symptoms.length === 0 ? [] : [{ name, description, severity: symptoms[0].severity, fields, details: {} }];
}

/** Habits last for the whole run, so they must not keep a survey's cases alive. */
function compacted(observations: readonly Observation[]): Observation[] {
  const mayBeNeeded = observations.filter(({ symptoms }) => symptoms.length > 0).length >= COMMON;
  const distinct = new Map<string, () => Circumstances>();
  return observations.map((observation) => {
    const circumstances = mayBeNeeded ? observation.circumstances() : {};
    const key = Object.values(circumstances).join();
    if (!distinct.has(key)) distinct.set(key, constant(circumstances));
    return { ...observation, circumstances: distinct.get(key) as () => Circumstances };
  });
}

const constant = (circumstances: Circumstances) => (): Circumstances => circumstances;

/** Where a symptom belongs, and when it shows. */
export interface Placement {
  /** Undefined if the survey saw too little of it to say. */
  readonly inFamily: boolean | undefined;
  /** A few members may each have a bug of their own, but one that most of them show lies in code that they share. */
  readonly isWidespread: boolean;
  readonly when: Conditions;
}

export class Habits {
  /** Flags, and status bits, that the survey saw go wrong. Several of a kind count as one symptom. */
  private readonly flags: ReadonlySet<string>;
  private readonly statusBits: ReadonlySet<string>;
  /** Set if wrong results are common: the flags and status bits that were seen to come with them. */
  private readonly followers: ReadonlySet<string> | undefined;
  private readonly placements = new Map<string, Placement>();
  private readonly failures: readonly Observation[];
  private readonly observations: readonly Observation[];

  constructor(
    surveyed: readonly Observation[],
    readonly survey = '',
  ) {
    const observations = compacted(surveyed);
    this.observations = observations;
    const symptoms = observations.flatMap((one) => one.symptoms);
    const flags = new Set(symptoms.filter(isFlag).map(({ name }) => name));
    const statusBits = new Set(symptoms.filter(isStatus).map(({ name }) => name));
    this.flags =
      flags.size >= MANY_FLAGS || RESULT_FLAGS.filter((flag) => flags.has(flag)).length > 1 ? flags : new Set();
    this.statusBits = statusBits.size > 1 ? statusBits : new Set();
    const wrongResults = observations.filter((one) => one.symptoms.some(isResult));
    const companions = wrongResults.flatMap((one) => one.symptoms.map(({ name }) => name));
    this.followers = wrongResults.length >= COMMON ? new Set([...companions, ...RESULT_FLAGS]) : undefined;
    this.failures = observations
      .filter((one) => one.symptoms.length > 0)
      .map((one) => ({ ...one, symptoms: this.distinct(one.symptoms) }));
  }

  /** Drops the flags that merely follow from a wrong result, and joins those that go wrong together. */
  distinct(symptoms: readonly Symptom[]): Symptom[] {
    const follows = (symptom: Symptom): boolean =>
      (isFlag(symptom) || isStatus(symptom)) && (this.followers?.has(symptom.name) ?? true);
    const kept = symptoms.some(isResult) ? symptoms.filter((symptom) => !follows(symptom)) : symptoms;
    // An instruction that garbles many flags, or many status bits, may garble one that the survey missed.
    const manyFlags = kept.filter(isFlag).length >= MANY_FLAGS || this.flags.size > MANY_FLAGS;
    const flags = kept.filter((symptom) => isFlag(symptom) && (manyFlags || this.flags.has(symptom.name)));
    const manyBits = kept.filter(isStatus).length > 1 || this.statusBits.size > 2;
    const bits = kept.filter(
      (symptom) => isStatus(symptom) && (manyBits || isRoundingFlag(symptom) || this.statusBits.has(symptom.name)),
    );
    return [
      ...kept.filter((symptom) => !flags.includes(symptom) && !bits.includes(symptom)),
      ...joined(flags, 'flags', 'wrong flags'),
      ...joined(bits, 'status', 'wrong floating-point status'),
    ];
  }

  /** The conditions of the common bug with this symptom; or, if the case breaks one, that it is another bug. */
  place(symptom: Symptom, scope: string, circumstances: () => Circumstances): Placement {
    const key = `${symptom.name} ${scope}`;
    const common = this.placements.get(key) ?? this.placeCommonBug(symptom.name, scope);
    this.placements.set(key, common);
    const conditions = Object.entries(common.when);
    if (conditions.length === 0) return common;
    const facts = { ...circumstances(), ...symptom.details };
    const [broken] = conditions.find(([name, values]) => !values.includes(facts[name] ?? '')) ?? [];
    return broken === undefined ? common : { ...common, when: { [broken]: [facts[broken] ?? ''] } };
  }

  private placeCommonBug(name: string, scope: string): Placement {
    const countScopes = (observations: readonly Observation[]): number =>
      new Set(observations.map((one) => one.scope)).size;
    const showing = this.failures.filter((one) => one.symptoms.some((symptom) => symptom.name === name));
    const inFamily = countScopes(showing) > 1;
    const belongs = (one: Observation): boolean => inFamily || one.scope === scope;
    const failures = showing.filter(belongs);
    return {
      inFamily: inFamily || failures.length >= SEEN ? inFamily : undefined,
      isWidespread: inFamily && countScopes(showing) * 2 > countScopes(this.observations),
      when: failures.length < COMMON ? {} : commonConditions(name, failures, this.observations.filter(belongs)),
    };
  }
}

function commonConditions(name: string, failures: readonly Observation[], all: readonly Observation[]): Conditions {
  const conditions: Record<string, string[]> = {};
  const details = failures.map(({ symptoms }) => symptoms.find((symptom) => symptom.name === name)?.details ?? {});
  for (const detail of Object.keys(details[0])) {
    const values = valuesOf(details, detail);
    if (values.length === 1) conditions[detail] = values;
  }
  // The most telling circumstance first; the next is then judged among the cases that remain.
  let pool = all.map(({ circumstances }) => circumstances());
  const failing = failures.map(({ circumstances }) => circumstances());
  for (;;) {
    const candidates = Object.keys(failing[0]).map((key) => {
      const values = valuesOf(failing, key);
      return { key, values, within: pool.filter((item) => values.includes(item[key])) };
    });
    const [best] = candidates.sort((a, b) => a.within.length - b.within.length);
    const ruledOut = pool.length - best.within.length;
    if ((ruledOut * failing.length) / pool.length < EXPECTED_FAILURES) return conditions;
    conditions[best.key] = best.values;
    pool = best.within;
  }
}

/** The conditions as the end of a title. */
export function describeConditions(when: Conditions): string {
  const { direction, place: _place, part, needs, ...others } = when;
  const phrases = Object.values(others)
    .filter((values) => !values.includes('') && values.length < 3)
    .map((values) => values.join(' or ').replace(/ operands(?= or)/g, ''));
  const inPart = part && part[0] !== 'the value' ? ` in ${part[0]}` : '';
  const all = [...(needs ?? []), ...phrases];
  return `${inPart}${direction ? ` (${direction[0]})` : ''}${all.length > 0 ? ` with ${all.join(' and ')}` : ''}`;
}
