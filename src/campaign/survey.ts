// Tries each selected instruction before a run, so that those which a side lacks do not use the run up.
import type { Setup } from '../case/setup.js';
import { findingOfAbsence } from '../findings/finding.js';
import type { Finding, Selection } from '../findings/summary.js';
import { extensionOf } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { modeNamed } from '../machine/modes.js';
import { Absence, canBeMissing, instructionKey, isFatal, type Refusal } from '../oracle/absence.js';
import type { Engine } from '../oracle/engine.js';
import { groupedBy } from '../support/groups.js';
import type { ExecutorPair } from '../triage/executor-pair.js';
import { shrink } from '../triage/minimize/shrink.js';
import { Subject } from '../triage/subject.js';
import { formsOf, REFUSES, withoutForms } from './selection.js';

const USAGES = ['common', 'occasional', 'rare'];
/** If an extension's commonest instructions all kill the executor, the others are not tried. */
const FIRST_FEW = 5;
const MOST_AT_ONCE = 64;
const SIMPLIFYING_STEPS = 300;

export interface Survey {
  /** By extension: for each instruction that is missing, its forms and a case that was refused. */
  readonly missing: Map<string, { forms: Form[]; refusal: Refusal }[]>;
  /** Forms that it does not support, of instructions that it has. */
  readonly unsupported: Form[];
  /** How many instructions there was no time for. */
  untried: number;
  runs: number;
}

const needsSurvey = ({ traits }: Engine): boolean => !traits.hardware && traits.name !== 'builtin';

async function surveyExtension(
  absence: Absence,
  extension: string,
  forms: readonly Form[],
  found: Survey,
  deadline: number,
): Promise<Form[]> {
  const commonestFirst = forms.toSorted((a, b) => USAGES.indexOf(a.usage) - USAGES.indexOf(b.usage));
  const instructions = [...groupedBy(commonestFirst, instructionKey).values()];
  const missing: { forms: Form[]; refusal: Refusal }[] = [];
  const present: Form[] = [];
  for (
    let done = 0, size = FIRST_FEW;
    done < instructions.length;
    done += size, size = Math.min(size * 2, MOST_AT_ONCE)
  ) {
    const isHopeless = done >= FIRST_FEW && missing.length === done && missing.every(({ refusal }) => isFatal(refusal));
    if (isHopeless)
      missing.push(...instructions.slice(done).map((own) => ({ forms: own, refusal: missing[0].refusal })));
    else if (Date.now() > deadline) found.untried += instructions.length - done;
    if (isHopeless || Date.now() > deadline) break;
    const wave = instructions.slice(done, done + size);
    const refusals = await Promise.all(wave.map(([form]) => absence.ofInstruction(form)));
    for (const [index, refusal] of refusals.entries()) {
      if (refusal) missing.push({ forms: wave[index], refusal });
      else present.push(...wave[index]);
    }
  }
  if (missing.length > 0) found.missing.set(extension, missing);
  return present;
}

async function surveyForms(absence: Absence, forms: readonly Form[], found: Survey, deadline: number): Promise<void> {
  for (let done = 0; done < forms.length && Date.now() < deadline; done += MOST_AT_ONCE) {
    const refusals = await Promise.all(forms.slice(done, done + MOST_AT_ONCE).map((form) => absence.ofForm(form)));
    found.unsupported.push(...refusals.flatMap((refusal) => refusal?.form ?? []));
  }
}

export async function survey(
  engine: Engine,
  selection: Selection,
  deadline = Number.POSITIVE_INFINITY,
): Promise<Survey> {
  const found: Survey = { missing: new Map(), unsupported: [], untried: 0, runs: 0 };
  if (!needsSurvey(engine)) return found;
  const absence = new Absence(engine, modeNamed(selection.mode), selection.cpu);
  const present: Form[] = [];
  for (const [extension, forms] of groupedBy(formsOf(selection).filter(canBeMissing), extensionOf))
    present.push(...(await surveyExtension(absence, extension, forms, found, deadline)));
  // An adapter that has said no to a whole instruction may say so to single forms too.
  const isChoosy = [...found.missing.values()].flat().some(({ refusal }) => refusal.outcome.kind === 'unsupported');
  if (isChoosy) await surveyForms(absence, present, found, deadline);
  return { ...found, runs: absence.runs };
}

/** Those of some forms that an executor lacks. */
export async function lackedAmong(forms: readonly Form[], engine: Engine, selection: Selection): Promise<Form[]> {
  const absence = new Absence(engine, modeNamed(selection.mode), selection.cpu);
  const refusals = await Promise.all(
    forms.map(async (form) => (await absence.ofForm(form)) ?? absence.ofInstruction(form)),
  );
  return forms.filter((_, index) => refusals[index]);
}

/** The selection without what a side lacks. If that would leave nothing, it stays, and the run shows the refusals. */
export function narrowed(selection: Selection, name: string, { missing, unsupported }: Survey): Selection {
  const lacking = new Set([...missing.values()].flat().map(({ forms }) => instructionKey(forms[0])));
  const forms = formsOf(selection);
  const byExtension = groupedBy(forms.filter(canBeMissing), extensionOf);
  // Reserved and invalid encodings go with their instruction, or else with their extension.
  const isMostlyMissing = (form: Form): boolean => {
    const members = byExtension.get(extensionOf(form)) ?? [];
    return members.filter((member) => lacking.has(instructionKey(member))).length > members.length / 2;
  };
  const absent = forms.filter((form) => lacking.has(instructionKey(form)) || (form.reserved && isMostlyMissing(form)));
  if (absent.length + unsupported.length === forms.length) return selection;
  const withoutAbsent = withoutForms(selection, `${name} does not implement them`, absent);
  return withoutForms(withoutAbsent, `${name} ${REFUSES}`, unsupported);
}

/** Without asking the target, which may have to start again after each try. */
function simplified({ setup, form }: Refusal): Promise<Setup> {
  const { vector } = new Subject(setup);
  const isStillPlain = async (candidate: Setup): Promise<boolean> => {
    const subject = new Subject(candidate);
    return subject.form === form && subject.walk.outcome.kind === 'ran' && subject.vector === vector;
  };
  return shrink(setup, isStillPlain, SIMPLIFYING_STEPS);
}

async function findingFor(pair: ExecutorPair, refusal: Refusal, mnemonics: string[]): Promise<Finding | undefined> {
  for (const setup of [await simplified(refusal), refusal.setup]) {
    const sighting = pair.differenceIn(setup, (await pair.try(setup)).verdict);
    if (sighting?.actual.kind === refusal.outcome.kind)
      return findingOfAbsence(new Subject(setup), sighting, mnemonics, pair.reference.traits.cpu);
  }
  return undefined;
}

/** One for each extension. Beside an earlier build, only what that build had is new. */
export async function findingsOf(pair: ExecutorPair, { missing }: Survey, earlier?: Survey): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [extension, instructions] of missing) {
    const lackedBefore = earlier?.missing.get(extension)?.map(({ forms }) => forms[0].mnemonic) ?? [];
    const lost = instructions.filter(({ forms }) => !lackedBefore.includes(forms[0].mnemonic));
    const shown = lost.length > 0 ? lost : instructions;
    const finding = await findingFor(pair, shown[0].refusal, shown.map(({ forms }) => forms[0].mnemonic).sort());
    const change = lost.length > 0 ? 'regressed' : 'unchanged';
    if (finding) findings.push(earlier ? { ...finding, change, known: change === 'unchanged' } : finding);
  }
  return findings;
}
