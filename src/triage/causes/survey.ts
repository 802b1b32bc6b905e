// Fixed sets of cases that show how a target treats some instructions. Their seed never changes, so neither do ids.
import { createHash } from 'node:crypto';
import { CaseBatch, CaseWord } from '../../case/case-batch.js';
import { ResultBatch } from '../../case/result-batch.js';
import type { Setup } from '../../case/setup.js';
import { CaseGenerator } from '../../generators/case-generator.js';
import type { Form } from '../../isa/form.js';
import type { Instruction } from '../../isa/instruction.js';
import { existsIn } from '../../isa/selection.js';
import { FORMS } from '../../isa/table/index.js';
import type { Mode } from '../../machine/modes.js';
import { RFLAGS_SLOT } from '../../machine/state.js';
import { AC, TF } from '../../machine/status-bits.js';
import type { Differed } from '../../oracle/compare/judge.js';
import { type ExecutorPair, OutOfTime } from '../executor-pair.js';
import { inspect, piecesOf } from '../inspect.js';
import { type Circumstances, circumstancesOf, type Situation, situationsOf } from './circumstances.js';
import { scopeOf } from './families.js';
import { machineryCause } from './machinery.js';
import { isPlainlyEncoded, stripOddities } from './oddities.js';
import { situationsBehind } from './precision.js';
import { type Symptom, symptomsOf } from './symptoms.js';

const SURVEY_SEED = 86;
/** A target that dies this often in the first cases would make the rest cost minutes. */
const FIRST_CASES = 16;

export interface Observation {
  readonly form: Form;
  readonly scope: string;
  /** Empty if the two sides agreed, and then so are the situations. */
  readonly symptoms: readonly Symptom[];
  readonly situations: readonly Situation[];
  /** Worked out only when asked for, which is seldom. */
  circumstances(): Circumstances;
}

export interface Survey {
  /** A hash of its cases. */
  readonly name: string;
  readonly observations: readonly Observation[];
}

const instructionOf = (setup: Setup): Instruction => piecesOf(setup)[0].instruction as Instruction;

/** Undefined if the difference may be the decoder's or the memory unit's. */
async function observeFailure(pair: ExecutorPair, setup: Setup, first: Differed): Promise<Observation | undefined> {
  const verdict = await pair.checked(setup, first);
  if (verdict.kind !== 'differed') return undefined;
  const instruction = instructionOf(setup);
  const symptoms = symptomsOf(setup, instruction, verdict);
  if (stripOddities(setup).length > 0) return undefined;
  if (symptoms.some((symptom) => machineryCause(setup, instruction, verdict, symptom))) return undefined;
  const inspection = inspect(setup, instruction);
  const untested = situationsOf(setup, inspection, verdict.expected);
  const mayBePrecision = symptoms[0].name === 'result' && untested.includes('precision');
  return {
    form: instruction.form,
    scope: scopeOf(instruction.form),
    symptoms,
    situations: mayBePrecision
      ? await situationsBehind(pair, setup, symptoms[0], untested)
      : untested.filter((situation) => situation !== 'precision'),
    circumstances: () => circumstancesOf(setup, inspection, verdict.expected),
  };
}

/** An odd encoding says nothing of its instruction, and is the likeliest thing to spoil a target for later cases. */
function plainCases(generator: CaseGenerator, mode: Mode, first: number, end: number): CaseBatch {
  const cases = new CaseBatch((end - first) * 128);
  const one = new CaseBatch();
  for (let index = first; index < end; index++) {
    one.clear();
    generator.generate(SURVEY_SEED, index, one);
    // What these flags do is not the instruction's doing either.
    one.words[CaseWord.core + RFLAGS_SLOT * 2] &= ~(TF | AC);
    if (isPlainlyEncoded(mode, one.codeOf(0))) cases.copyRecord(one, 0);
  }
  return cases;
}

async function observe(pair: ExecutorPair, cases: CaseBatch): Promise<Observation[]> {
  const expected = new ResultBatch(cases.count * 32);
  const actual = new ResultBatch(cases.count * 32);
  if ((await pair.runBoth(cases, expected, actual)) < cases.count) throw new OutOfTime();
  const observations = cases.starts.map((_, index): Promise<Observation | undefined> | Observation | undefined => {
    const verdict = pair.judge.judge(cases, index, expected, actual);
    if (verdict.kind === 'skipped') return undefined;
    if (verdict.kind === 'differed') return observeFailure(pair, cases.setupOf(index), verdict);
    const form = FORMS[cases.field(index, CaseWord.form)];
    const circumstances = (): Circumstances => {
      const setup = cases.setupOf(index);
      return circumstancesOf(setup, inspect(setup, instructionOf(setup)), expected.outcomeOf(index));
    };
    return { form, scope: scopeOf(form), symptoms: [], situations: [], circumstances };
  });
  return (await Promise.all(observations)).filter((one) => one !== undefined);
}

/** Runs the plain ones among `count` cases of the forms that `chosen` picks. */
export async function survey(
  pair: ExecutorPair,
  mode: Mode,
  chosen: (form: Form) => boolean,
  count: number,
): Promise<Survey> {
  const forms = FORMS.filter((form) => chosen(form) && existsIn(form, mode) && !form.invalid);
  if (forms.length === 0) return { name: '', observations: [] };
  const privileged = forms[0].set === 'system' && pair.target.traits.system && pair.reference.traits.system;
  const generator = new CaseGenerator(mode, forms, privileged);
  const rest = plainCases(generator, mode, FIRST_CASES, count);
  const name = createHash('sha256').update(rest.words.subarray(0, rest.end)).digest('hex').slice(0, 8);
  const first = await observe(pair, plainCases(generator, mode, 0, FIRST_CASES));
  const keepsDying = first.filter(({ symptoms }) => symptoms[0]?.severity === 'crash').length > 1;
  return { name, observations: keepsDying ? first : [...first, ...(await observe(pair, rest))] };
}
