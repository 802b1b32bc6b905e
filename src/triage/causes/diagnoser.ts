import type { Setup } from '../../case/setup.js';
import type { Instruction } from '../../isa/instruction.js';
import { Vector } from '../../machine/faults.js';
import type { Differed } from '../../oracle/compare/judge.js';
import type { ExecutorPair } from '../executor-pair.js';
import { inspect, piecesOf } from '../inspect.js';
import { blameOddities } from './blame.js';
import type { SharedCause } from './cause.js';
import { circumstancesOf, situationsOf } from './circumstances.js';
import { type Diagnosed, diagnoseBySymptoms, ownCause, type Subject, sharedCause, subjectOf } from './diagnosed.js';
import { familyOf, scopeOf, sharesRareBugs } from './families.js';
import { LAZY_FLAGS, MISALIGNED_MODE, machineryCause, OVERLONG } from './machinery.js';
import type { PervasiveBugs } from './pervasive.js';
import { situationsBehind } from './precision.js';
import { findCulprit } from './sequences.js';
import { showsInSibling } from './siblings.js';
import { Surveys, UNSURVEYED } from './surveys.js';
import type { Symptom } from './symptoms.js';

const LONGEST_SEQUENCE = 16;

function firstCause(
  bugs: readonly PervasiveBugs[],
  explain: (unit: PervasiveBugs) => SharedCause | undefined,
): SharedCause | undefined {
  return bugs.map(explain).find(Boolean);
}

const isFlagsAtFault = ({ name, fields }: Symptom): boolean =>
  name === 'state at a fault' && fields.every((field) => field.startsWith('rflags.'));

/** Names the causes of a difference, by experiments on the case and by surveys of the target that are the same in every run. */
export class Diagnoser {
  private withoutNewSurveys: Diagnoser | undefined;

  constructor(
    private readonly pair: ExecutorPair,
    private readonly surveys = new Surveys(pair),
  ) {}

  async diagnose(setup: Setup, verdict: Differed): Promise<Diagnosed[]> {
    const { length } = piecesOf(setup);
    if (length > LONGEST_SEQUENCE) return diagnoseBySymptoms(setup, verdict);
    return length === 1 ? this.diagnoseInstruction(subjectOf(setup, verdict)) : this.diagnoseSequence(setup, verdict);
  }

  /** As `diagnose`, but undefined if that would need a new survey, which a target that may be spoilt must not run. */
  recognise(setup: Setup, verdict: Differed): Promise<Diagnosed[] | undefined> {
    this.withoutNewSurveys ??= new Diagnoser(this.pair, this.surveys.done);
    return this.withoutNewSurveys.diagnose(setup, verdict).catch((error) => {
      if (error !== UNSURVEYED) throw error;
      return undefined;
    });
  }

  private async diagnoseSequence(setup: Setup, verdict: Differed): Promise<Diagnosed[]> {
    const culprit = await findCulprit(this.pair, setup, verdict);
    const subject = subjectOf(culprit.setup, culprit.verdict, culprit.position);
    if (piecesOf(culprit.setup).length === 1) return this.diagnoseInstruction(subject);
    const [symptom] = subject.symptoms;
    const form = subject.instruction?.form;
    const { actual } = culprit.verdict;
    if (culprit.inMisalignedMode && form?.aligned && actual.kind === 'ran' && actual.fault?.vector === Vector.GP)
      return [sharedCause(subject, [symptom], MISALIGNED_MODE)];
    const bugs = form ? await this.surveys.pervasiveBugs(setup.mode, form) : [];
    const shared = isFlagsAtFault(symptom) ? LAZY_FLAGS : firstCause(bugs, (unit) => unit.explain(symptom, []));
    if (shared) return [sharedCause(subject, [symptom], shared)];
    const inSequence = { ...symptom, name: 'in sequence', description: 'goes wrong only among other instructions' };
    return [ownCause(subject, inSequence, { scope: form?.branch ? familyOf(form) : scopeOf(form) })];
  }

  private async diagnoseInstruction(subject: Subject): Promise<Diagnosed[]> {
    const { setup, instruction, symptoms } = subject;
    const [{ status }] = piecesOf(setup);
    if (status === 'too long' && symptoms[0].severity !== 'crash')
      return [sharedCause(subject, [symptoms[0]], OVERLONG)];
    // Most differences are status bits that a whole unit gets wrong, and those need no experiment.
    if (instruction && status === 'valid' && symptoms.every(({ severity }) => severity === 'status')) {
      const bugs = await this.surveys.pervasiveBugs(setup.mode, instruction.form);
      const shared = symptoms.map((symptom) => firstCause(bugs, (unit) => unit.explainStatus(symptom)));
      if (shared.every((cause) => cause !== undefined))
        return shared.map((cause, index) => sharedCause(subject, [symptoms[index]], cause));
    }
    const { causes, plain } = await blameOddities(this.pair, subject);
    return plain ? [...causes, ...(await this.diagnosePlain(plain))] : causes;
  }

  private async diagnosePlain(subject: Subject): Promise<Diagnosed[]> {
    const { setup, instruction, verdict, symptoms } = subject;
    if (!instruction) return symptoms.map((symptom) => ownCause(subject, symptom));
    if (symptoms[0].severity === 'crash')
      return [ownCause(subject, symptoms[0], { scope: familyOf(instruction.form) })];
    const found: Diagnosed[] = [];
    const own: Symptom[] = [];
    for (const symptom of symptoms) {
      const shared =
        machineryCause(setup, instruction, verdict, symptom) ?? (await this.unitCause(subject, instruction, symptom));
      if (shared) found.push(sharedCause(subject, [symptom], shared));
      else own.push(symptom);
    }
    // Flags that come with a result which a shared cause has spoilt are spoilt by it too.
    if (own.length === 0 || (symptoms[0].name === 'result' && own[0] !== symptoms[0])) return found;
    return [...found, ...(await this.ownCauses(subject, instruction, own))];
  }

  private async unitCause(
    { setup, verdict }: Subject,
    instruction: Instruction,
    symptom: Symptom,
  ): Promise<SharedCause | undefined> {
    const bugs = await this.surveys.pervasiveBugs(setup.mode, instruction.form);
    if (bugs.length === 0) return undefined;
    const situations = situationsOf(setup, inspect(setup, instruction), verdict.expected);
    const cause = firstCause(bugs, (unit) => unit.explain(symptom, situations));
    if (cause?.symptom !== 'result precision') return cause;
    const tested = await situationsBehind(this.pair, setup, symptom, situations);
    return firstCause(bugs, (unit) => unit.explain(symptom, tested));
  }

  /** What is left belongs to the instruction, or to its family. */
  private async ownCauses(subject: Subject, instruction: Instruction, own: readonly Symptom[]): Promise<Diagnosed[]> {
    const { setup, verdict } = subject;
    const { form } = instruction;
    const habits = await this.surveys.habits(setup.mode, form);
    const circumstances = () => circumstancesOf(setup, inspect(setup, instruction), verdict.expected);
    const found: Diagnosed[] = [];
    for (const symptom of habits.distinct(own)) {
      const { inFamily, isWidespread, when } = habits.place(symptom, scopeOf(form), circumstances);
      const mayBeShared = inFamily ?? sharesRareBugs(form);
      const isAlone =
        mayBeShared &&
        symptom.severity !== 'fault' &&
        !isWidespread &&
        !(await showsInSibling(this.pair, setup, instruction, symptom.severity));
      const scope = mayBeShared ? familyOf(form) : scopeOf(form);
      found.push(ownCause(subject, symptom, isAlone ? {} : { scope, when, survey: habits.survey }));
    }
    return found;
  }
}
