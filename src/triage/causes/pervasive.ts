// Bugs that a whole unit has. They are recognised by the unit's most basic instructions showing them too.

import type { Form } from '../../isa/form.js';
import type { Mode } from '../../machine/modes.js';
import type { ExecutorPair } from '../executor-pair.js';
import type { SharedCause } from './cause.js';
import { SITUATIONS, type Situation } from './circumstances.js';
import { type Observation, survey } from './survey.js';
import type { Symptom } from './symptoms.js';

export type Unit = 'x87' | 'mmx' | 'sse';

const UNIT_NAMES: Readonly<Record<Unit, string>> = { x87: 'x87', mmx: 'MMX', sse: 'SSE and AVX' };
const BASIC_MNEMONICS: Readonly<Record<Unit, readonly RegExp[]>> = {
  x87: [/^faddp?$/, /^fmulp?$/, /^fdivp?$/, /^fdivrp?$/, /^fld$/, /^fi(add|sub)$/, /^frndint$/],
  mmx: [/^paddb$/, /^pxor$/, /^psubw$/, /^pabsb$/, /^pshufb$/],
  sse: [/^v?addps$/, /^v?mulsd$/, /^v?divss$/, /^v?divpd$/],
};
const CASES_PER_MNEMONIC: Readonly<Record<Unit, number>> = { x87: 500, mmx: 300, sse: 700 };
/** The share of an instruction's cases that must show a symptom: of those in its situation, or else of all. */
const HABIT = { ofSituation: 0.04, ofAll: 0.01 };
/** In these, an emulator that does not model the situation gets everything wrong at once. */
const WHOLE_SITUATIONS: readonly Situation[] = [
  'pending',
  'stackFault',
  'unmasked',
  'misaligned',
  'faulting',
  'unsupported',
];

export function unitOf({ set, operands }: Form): Unit | undefined {
  if (set === 'x87') return 'x87';
  if (operands.some((operand) => operand.file === 'mmx')) return 'mmx';
  return operands.some((operand) => operand.file === 'vector') ? 'sse' : undefined;
}

const statusKey = ({ name, details }: Symptom): string => `${name} ${details.direction ?? ''}`.trim();
const resultKey = ({ name, details }: Symptom, situation: Situation): string =>
  details.part === 'bits 255:128' && situation === 'ordinary' ? 'upper half' : `${name} ${situation}`;

/** The one key under which a basic instruction's symptom counts as evidence. */
function evidenceKey(symptom: Symptom, situation: Situation): string {
  if (WHOLE_SITUATIONS.includes(situation)) return `${situation} ${symptom.name}`;
  return symptom.severity === 'status' ? statusKey(symptom) : resultKey(symptom, situation);
}

/** The keys of the symptoms that an instruction shows habitually. A rare bug of its own says nothing of its unit. */
function habitualKeys(observations: readonly Observation[]): string[] {
  const evidence = new Map<string, { situation: Situation | undefined; count: number }>();
  for (const { symptoms, situations } of observations) {
    for (const symptom of symptoms) {
      const [first = 'ordinary'] = situations;
      const key = evidenceKey(symptom, first);
      const situation = key === statusKey(symptom) || first === 'ordinary' ? undefined : first;
      evidence.set(key, { situation, count: (evidence.get(key)?.count ?? 0) + 1 });
    }
  }
  if (evidence.size === 0) return [];
  const all = observations.map(({ circumstances }) => circumstances());
  const enough = (situation: Situation | undefined): number =>
    situation ? all.filter((one) => one[situation]).length * HABIT.ofSituation : all.length * HABIT.ofAll;
  // Reduced precision seldom shows, and each case that is its doing has been put to the test.
  return [...evidence]
    .filter(([, { situation, count }]) => situation === 'precision' || count >= enough(situation))
    .map(([key]) => key);
}

/** What at least two of a unit's basic instructions get wrong. */
export class PervasiveBugs {
  private readonly mishandled: readonly Situation[];
  private readonly losesExceptionFlags: boolean;

  private constructor(
    private readonly unit: Unit,
    private readonly keys: ReadonlySet<string>,
  ) {
    this.mishandled = WHOLE_SITUATIONS.filter((situation) => this.mishandles(situation));
    this.losesExceptionFlags = [...keys].filter((key) => /^\w+\.[IDZOUP]E left clear$/.test(key)).length > 2;
  }

  static async of(pair: ExecutorPair, mode: Mode, unit: Unit): Promise<PervasiveBugs> {
    const seen = new Set<string>();
    const twice = new Set<string>();
    const surveys = BASIC_MNEMONICS[unit].map((pattern) =>
      survey(pair, mode, (form) => pattern.test(form.mnemonic) && unitOf(form) === unit, CASES_PER_MNEMONIC[unit]),
    );
    for (const { observations } of await Promise.all(surveys)) {
      for (const key of habitualKeys(observations)) (seen.has(key) ? twice : seen).add(key);
    }
    return new PervasiveBugs(unit, twice);
  }

  explain(symptom: Symptom, situations: readonly Situation[]): SharedCause | undefined {
    const { unit, keys } = this;
    const name = UNIT_NAMES[unit];
    if (symptom.severity === 'crash') return undefined;
    const status = this.explainStatus(symptom);
    if (status) return status;
    const whole = situations.find((situation) => this.mishandled.includes(situation));
    if (whole) return { scope: unit, symptom: whole, title: `${name}: ${SITUATIONS[whole]} is mishandled` };
    // If even ordinary operands give wrong results, special ones tell nothing more.
    const situation = (['ordinary', ...situations] as const).find((candidate) =>
      keys.has(resultKey(symptom, candidate)),
    );
    if (situation === undefined) return this.byWrongResults(symptom, situations);
    const key = resultKey(symptom, situation);
    const title = key === 'upper half' ? 'wrong bits 255:128' : `${symptom.description} with ${SITUATIONS[situation]}`;
    return { scope: unit, symptom: key, title: `${name}: ${title}` };
  }

  /** For a status bit that the unit gets wrong whatever the situation. Bits that go wrong together are one finding. */
  explainStatus(symptom: Symptom): SharedCause | undefined {
    const { unit, keys } = this;
    if (symptom.severity !== 'status' || !keys.has(statusKey(symptom))) return undefined;
    const cause = (name: string, title: string): SharedCause => ({
      scope: unit,
      symptom: name,
      title: `${UNIT_NAMES[unit]}: ${title}`,
    });
    const { name, description, details } = symptom;
    if (this.losesExceptionFlags && /\.([IDZOUP]E|ES|B)$/.test(name))
      return cause('exception flags', 'exception flags are not kept');
    if (/^(fsw\.TOP|ftw)$/.test(name) && unit === 'mmx') return cause('transition', 'TOP and the tags are not reset');
    const bothWays = keys.has(`${name} left clear`) && keys.has(`${name} wrongly set`);
    return details.direction && !bothWays
      ? cause(statusKey(symptom), `${name.toUpperCase()} is ${details.direction}`)
      : cause(name, description);
  }

  /** Where a situation spoils results, it spoils status bits as well. */
  private byWrongResults(symptom: Symptom, situations: readonly Situation[]): SharedCause | undefined {
    const situation = situations.find((candidate) => candidate !== 'ordinary' && this.keys.has(`result ${candidate}`));
    if (situation === undefined || symptom.severity !== 'status') return undefined;
    return {
      scope: this.unit,
      symptom: `result ${situation}`,
      title: `${UNIT_NAMES[this.unit]}: wrong result with ${SITUATIONS[situation]}`,
    };
  }

  /** A status bit that is wrong everywhere says nothing about one situation. */
  private mishandles(situation: Situation): boolean {
    const everywhere = (name: string): boolean =>
      [name, `${name} left clear`, `${name} wrongly set`].some((key) => this.keys.has(key));
    return [...this.keys].some(
      (key) => key.startsWith(`${situation} `) && !everywhere(key.slice(situation.length + 1)),
    );
  }
}
