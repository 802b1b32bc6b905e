// Checks a target step by step, to tell the bugs of its adapter from those of its emulator.
import { caseOf, hex } from '../../case/canonical.js';
import { CaseBatch } from '../../case/case-batch.js';
import type { Outcome } from '../../case/outcome.js';
import { parseCase } from '../../case/parse.js';
import type { Setup } from '../../case/setup.js';
import type { Case } from '../../case/types.js';
import type { Imitation } from '../../case/unmodelled.js';
import { imitatedCpu, profileOf } from '../../emulator/profile.js';
import { Vector } from '../../machine/faults.js';
import type { Mode } from '../../machine/modes.js';
import { RIP_SLOT } from '../../machine/state.js';
import { fieldsOf } from '../compare/difference.js';
import { Judge, type Verdict } from '../compare/judge.js';
import { type Engine, RECORDING, type Traits } from '../engine.js';
import { tryAll } from '../executors/trials.js';
import { type Step, stepsFor } from './steps.js';

export interface StepReport {
  readonly name: string;
  /** `unchecked` if the target lacks the instruction that the step needs, or the step is ignored. */
  readonly status: 'ok' | 'failed' | 'unchecked';
  /** What to fix, or why it was not checked. */
  readonly remark?: string;
  /** Of an unchecked step: the case that the target did not run. */
  readonly needed?: Setup;
  readonly failure?: { readonly setup: Setup; readonly expected: Outcome; readonly actual: Outcome };
}

const isInvalidOpcode = (outcome: Outcome): boolean => outcome.kind === 'ran' && outcome.fault?.vector === Vector.UD;

/** A wrong one is the emulator's bug and not the adapter's: many fault as a read where an instruction also writes. */
const withoutErrorCode = (outcome: Outcome): Outcome =>
  outcome.kind === 'ran' && outcome.fault ? { ...outcome, fault: { ...outcome.fault, error: undefined } } : outcome;

const STRAY_MEMORY =
  'This case writes no memory. Hand back only what the case itself changed, and nothing that the adapter put there.';

/** Then the step has got right what it is about, and its own advice would mislead. */
function isOfStrayMemory(verdict: Verdict): boolean {
  if (verdict.kind !== 'differed' || verdict.expected.kind !== 'ran' || !verdict.difference) return false;
  return verdict.expected.memory.size === 0 && fieldsOf(verdict.difference).join() === 'mem';
}

async function checkStep(
  engine: Engine,
  judge: Judge,
  { name, cases, advice, isOptional }: Step,
  isFirst: boolean,
): Promise<StepReport> {
  const parsed = cases.map(parseCase);
  const setups = parsed.map(({ setup }) => setup);
  const outcomes = await tryAll(engine, setups, { quickExit: false });
  const batch = CaseBatch.of(setups);
  const trials = parsed.map(({ setup, expect }, index) => {
    const [expected, actual] = [expect as Outcome, withoutErrorCode(outcomes[index])];
    const verdict: Verdict = judge.judgeOutcomes(batch, index, expected, actual);
    return { setup, expected, actual, verdict };
  });
  const isLacking =
    trials.length > 0 && trials.every(({ expected, actual }) => isInvalidOpcode(actual) && !isInvalidOpcode(expected));
  if (isLacking && !isFirst) return { name, status: 'unchecked', remark: 'it raises #UD', needed: setups[0] };
  const crashes = outcomes.flatMap((outcome) => (outcome.kind === 'crashed' ? outcome.reason : []));
  if (isOptional && crashes.length === cases.length)
    return { name, status: 'unchecked', remark: crashes[0], needed: setups[0] };
  const failure = trials.find(({ verdict }) => verdict.kind === 'differed' || (isFirst && verdict.kind !== 'agreed'));
  if (failure)
    return { name, status: 'failed', remark: isOfStrayMemory(failure.verdict) ? STRAY_MEMORY : advice, failure };
  for (const { setup, verdict } of trials) {
    if (verdict.kind !== 'skipped') continue;
    const remark = verdict.reason.replace(`${engine.traits.name}: `, '');
    return { name, status: 'unchecked', remark, needed: verdict.refusal && setup };
  }
  return { name, status: 'ok' };
}

/** Opening an adapter has already tried every register over a NOP. */
function stepsForFlaws({ isAdapter, flaws }: Traits): Step[] {
  if (!isAdapter) return [];
  const unchanged = (setup: Setup): Case => {
    const rip = hex(setup.state.slots[RIP_SLOT] + BigInt(setup.code.length));
    return caseOf(setup, { expect: { regs: { rip }, mem: {}, fault: null } });
  };
  const advice = 'Load and store each register in full, or not at all. Name what the emulator drops in --ignore.';
  return [{ name: 'every register over a NOP', cases: flaws?.cases.map(unchanged) ?? [], advice }];
}

/** If even a NOP fails, so would every other step, and they are not tried. */
export async function checkUp(engine: Engine, mode: Mode, imitation: Imitation): Promise<StepReport[]> {
  // What an adapter loses over a NOP is the very thing to show here.
  const { traits } = engine;
  const blindSpots = traits.blindSpots.filter(({ isFlaw }) => !isFlaw || !traits.isAdapter);
  const judge = new Judge(
    { ...traits, blindSpots, flaws: undefined },
    RECORDING,
    profileOf(imitatedCpu(imitation)),
    imitation,
  );
  const reports: StepReport[] = [];
  for (const step of [...stepsFor(mode, imitation.cpu), ...stepsForFlaws(traits)]) {
    reports.push(await checkStep(engine, judge, step, reports.length === 0));
    if (reports[0].status === 'failed') break;
  }
  return reports;
}
