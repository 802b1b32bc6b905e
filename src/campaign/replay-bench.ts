// Replays recordings of one mode and one kind of processor.

import { CaseBatch } from '../case/case-batch.js';
import type { Recording } from '../case/formats/index.js';
import type { Outcome, Ran } from '../case/outcome.js';
import { ResultBatch } from '../case/result-batch.js';
import type { Imitation } from '../case/unmodelled.js';
import type { Profile } from '../emulator/profile.js';
import { changeOf } from '../findings/change.js';
import { entryCovering } from '../findings/coverage.js';
import { findingAtFirstSight } from '../findings/finding.js';
import { type Excuse, exceeds, hasRegressed } from '../findings/partly-right.js';
import { asRegression } from '../findings/regression.js';
import { type Change, type CheckedEntry, type Finding, joinedById } from '../findings/summary.js';
import type { Mode } from '../machine/modes.js';
import { type Differed, Judge, type Verdict } from '../oracle/compare/judge.js';
import { skipped } from '../oracle/compare/verdict.js';
import { type Engine, RECORDING } from '../oracle/engine.js';
import { BuiltinEngine } from '../oracle/executors/builtin.js';
import { idOf } from '../triage/cause.js';
import { atFirstSight } from '../triage/diagnosis.js';
import { ExecutorPair } from '../triage/executor-pair.js';
import { observationOf, type Sighting, sightingsIn } from '../triage/observer.js';
import { Subject } from '../triage/subject.js';
import { Investigation } from './investigation.js';
import { withUnrecordedRegisters } from './unrecorded.js';

export interface Replayed {
  readonly verdict: Verdict;
  readonly change: Change | undefined;
}

interface News extends Replayed {
  /** If it has regressed since the baseline was written: what it got wrong even then. */
  readonly lost: Excuse | undefined;
}

/** What the recording does not vouch for is taken from the target, so that it cannot differ. */
function completed({ expect, unknown }: Recording, actual: Outcome): Outcome {
  if (!unknown || expect?.kind !== 'ran' || actual.kind !== 'ran') return expect as Outcome;
  const blend = (recorded: Ran['memory'], seen: Ran['memory'], open: Ran['memory']): Ran['memory'] => {
    const blended = new Map(recorded);
    for (const [key, bits] of open)
      blended.set(key, ((recorded.get(key) ?? 0n) & ~bits) | ((seen.get(key) ?? 0n) & bits));
    return new Map([...blended].filter(([, bits]) => bits !== 0n));
  };
  const memory = unknown.memory === 'all' ? actual.memory : blend(expect.memory, actual.memory, unknown.memory);
  return { ...expect, registers: blend(expect.registers, actual.registers, unknown.registers), memory };
}

function withSource({ setup, name, place, cpu }: Recording, finding: Finding): Finding {
  // Suites use one name in several folders.
  const program = place.endsWith(name ?? '\0') ? place.split(/[\\/]/).slice(-2).join('/') : (name ?? place);
  const title = setup.steps > 0 ? finding.title.replace(/^A whole program/, () => program) : finding.title;
  return { ...finding, title, source: place, case: { ...finding.case, name: name ?? finding.case.name, cpu } };
}

export class ReplayBench {
  private readonly pairs: readonly ExecutorPair[];
  private readonly judges: readonly Judge[];
  private readonly investigation: Investigation;
  private readonly recordings = new WeakMap<Subject, Recording>();
  private readonly atFirstSight = new Map<string, Finding>();
  private confirmed: Finding[] = [];

  /** `engines` are the target, and an earlier build of it if there is one. */
  constructor(
    engines: readonly Engine[],
    mode: Mode,
    private readonly profile: Profile,
    imitation: Imitation,
    private readonly entries: readonly CheckedEntry[] = [],
  ) {
    // The built-in emulator helps to group differences, but only recordings are expected.
    this.pairs = engines.map((engine) => new ExecutorPair(engine, new BuiltinEngine(), imitation, profile));
    this.judges = engines.map(({ traits }) => new Judge(traits, RECORDING, profile, imitation));
    const sourceOf = (subject: Subject, finding: Finding): Finding => {
      const recording = this.recordings.get(subject);
      return recording ? withSource(recording, finding) : finding;
    };
    this.investigation = new Investigation(this.pairs[0], mode, { previous: this.pairs[1], sourceOf });
    this.investigation.expect(entries);
  }

  get findings(): Finding[] {
    this.confirmed = joinedById([...this.confirmed, ...this.investigation.take()]);
    return [...this.confirmed, ...this.investigation.pending, ...this.atFirstSight.values()];
  }

  /** One result for each recording, unless time runs out. `excuseOf` tells what the baseline remembers of one. */
  async run(
    recordings: readonly Recording[],
    firstNumber: number,
    excuseOf: (index: number) => Excuse | undefined,
  ): Promise<Replayed[]> {
    const cases = CaseBatch.of(recordings.map(({ setup }) => setup));
    const [now, before] = await Promise.all(this.pairs.map((_, build) => this.verdictsOf(build, cases, recordings)));
    const replayed = now.slice(0, before?.length).map((verdict, index): Replayed => {
      const change = changeOf(verdict, before?.[index]);
      const excuse = verdict.kind !== 'agreed' && !before ? excuseOf(index) : undefined;
      const lost = excuse !== undefined && hasRegressed(verdict, excuse) ? excuse : undefined;
      if (change || lost !== undefined || verdict.kind === 'differed')
        this.add(recordings[index], { verdict, change, lost }, before?.[index], firstNumber + index);
      return { verdict, change };
    });
    await this.investigation.work();
    return replayed;
  }

  private async verdictsOf(build: number, cases: CaseBatch, recordings: readonly Recording[]): Promise<Verdict[]> {
    const [pair, judge] = [this.pairs[build], this.judges[build]];
    const [expected, actual] = [new ResultBatch(), new ResultBatch()];
    pair.useProfile(this.profile);
    judge.vendorKnown = recordings[0]?.cpu !== undefined;
    await pair.target.run(cases, actual);
    return recordings.slice(0, actual.count).map((stored, index) => {
      const recording = withUnrecordedRegisters(stored);
      const { unknown, expect, doubt } = recording;
      expected.add(unknown ? completed(recording, actual.outcomeOf(index)) : (expect as Outcome));
      judge.unrecorded = unknown && {
        what: 'unrecorded state',
        slots: unknown.registers,
        memory: unknown.memory === 'all',
      };
      const verdict = judge.judge(cases, index, expected, actual);
      const isUnfounded = verdict.kind === 'differed' && !verdict.referenceIsModelled;
      return isUnfounded && doubt ? skipped(doubt) : verdict;
    });
  }

  private add(recording: Recording, news: News, before: Verdict | undefined, caseNumber: number): void {
    const { verdict, change, lost } = news;
    const subject = new Subject(recording.setup);
    const wrong = change === 'fixed' ? before : verdict;
    const isOurs = this.pairs[change === 'fixed' ? 1 : 0].target instanceof BuiltinEngine;
    this.recordings.set(subject, recording);
    // The emulator can stand in for the processor in experiments only if it reproduces the recording.
    if (wrong?.kind === 'differed' && (isOurs || !wrong.referenceIsModelled || recording.setup.steps > 0))
      this.addAtFirstSight(subject, wrong, news, caseNumber);
    else if (lost !== undefined) this.investigation.addRegression(subject, verdict, lost);
    else this.investigation.add(subject, verdict, caseNumber, before);
  }

  private addAtFirstSight(subject: Subject, verdict: Differed, { change, lost }: News, caseNumber: number): void {
    const recording = this.recordings.get(subject) as Recording;
    const sightings = sightingsIn(observationOf(subject, verdict));
    for (const sighting of subject.setup.steps > 0 ? sightings.slice(0, 1) : sightings) {
      const isRegression = lost !== undefined && exceeds(sighting.symptom.fields, lost);
      const key = `${idOf(atFirstSight(sighting).cause)} ${change} ${isRegression}`;
      const first = this.atFirstSight.get(key) ?? this.firstOf(recording, sighting, caseNumber, isRegression);
      this.atFirstSight.set(key, {
        ...first,
        count: first.count + 1,
        ...(change && { change, known: change === 'unchanged' }),
      });
    }
  }

  private firstOf(recording: Recording, sighting: Sighting, caseNumber: number, isRegression: boolean): Finding {
    const finding = withSource(recording, findingAtFirstSight([{ sighting, cases: 0, caseNumber }], recording.cpu));
    return isRegression && entryCovering(finding, this.entries)
      ? asRegression(finding, sighting.symptom.phrase)
      : finding;
  }
}
