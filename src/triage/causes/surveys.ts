// What has been learnt of a target. Each survey runs once, the first time that a diagnosis needs it.

import type { Form } from '../../isa/form.js';
import { FORMS } from '../../isa/table/index.js';
import type { Mode } from '../../machine/modes.js';
import type { ExecutorPair } from '../executor-pair.js';
import { familyOf, scopeOf } from './families.js';
import { Habits } from './habits.js';
import { PervasiveBugs, type Unit, unitOf } from './pervasive.js';
import { type Observation, survey } from './survey.js';
import type { Symptom } from './symptoms.js';

const FAMILY_CASES = { perMember: 400, most: 1600 };

/** Thrown where a survey is needed but may not be run. */
export const UNSURVEYED = new Error('this needs a survey');

function unitsOf(form: Form): Unit[] {
  const unit = unitOf(form);
  if (unit === undefined) return [];
  return unit === 'mmx' && form.mnemonic.startsWith('cvt') ? ['mmx', 'sse'] : [unit];
}

export class Surveys {
  /** Without a pair, it has only the surveys that are done. */
  constructor(
    private readonly pair: ExecutorPair | undefined,
    private readonly results = new Map<string, Promise<unknown>>(),
  ) {}

  /** A view of the same surveys that starts no others. */
  get done(): Surveys {
    return new Surveys(undefined, this.results);
  }

  /** The bugs of the units that a form belongs to. */
  pervasiveBugs(mode: Mode, form: Form): Promise<PervasiveBugs[]> {
    const units = unitsOf(form);
    const bugsOf = (unit: Unit): Promise<PervasiveBugs> =>
      this.once(`${mode.name} unit ${unit}`, (pair) => PervasiveBugs.of(pair, mode, unit));
    if (units.length === 0) return Promise.resolve([]);
    return this.once(`${mode.name} units ${units}`, () => Promise.all(units.map(bugsOf)));
  }

  habits(mode: Mode, form: Form): Promise<Habits> {
    const family = familyOf(form);
    return this.once(`${mode.name} family ${family}`, async (pair) => {
      const isMember = (other: Form): boolean => familyOf(other) === family;
      const members = new Set(FORMS.filter(isMember).map(scopeOf)).size;
      const count = Math.min(members * FAMILY_CASES.perMember, FAMILY_CASES.most);
      const { name, observations } = await survey(pair, mode, isMember, count);
      return new Habits(await Promise.all(observations.map((one) => this.withoutPervasive(mode, one))), name);
    });
  }

  private async withoutPervasive(mode: Mode, observation: Observation): Promise<Observation> {
    const { form, symptoms, situations } = observation;
    if (symptoms.length === 0) return observation;
    const bugs = await this.pervasiveBugs(mode, form);
    const isShared = (symptom: Symptom): boolean => bugs.some((unit) => unit.explain(symptom, situations));
    const spoilt = symptoms[0].name === 'result' && isShared(symptoms[0]);
    return { ...observation, symptoms: spoilt ? [] : symptoms.filter((symptom) => !isShared(symptom)) };
  }

  private once<T>(key: string, run: (pair: ExecutorPair) => Promise<T>): Promise<T> {
    const known = this.results.get(key);
    if (known) return known as Promise<T>;
    if (!this.pair) throw UNSURVEYED;
    const result = run(this.pair);
    this.results.set(key, result);
    // A survey that fails, because time ran out, is not remembered.
    result.catch(() => this.results.delete(key));
    return result;
  }
}
