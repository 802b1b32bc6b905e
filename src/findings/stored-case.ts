import { CaseBatch } from '../case/case-batch.js';
import { parseCase, parseResult } from '../case/parse.js';
import { profileOf } from '../emulator/profile.js';
import { Judge } from '../oracle/compare/judge.js';
import { RECORDING } from '../oracle/engine.js';
import { observationOf, sightingsIn } from '../triage/observer.js';
import { Subject } from '../triage/subject.js';
import { findingAtFirstSight } from './finding.js';
import type { CheckedEntry, Finding } from './summary.js';

const REPLAYED = { ...RECORDING, hardware: false };

/** A finding with the case of the entry that makes it known, if that still fails. */
export function withCaseOfEntry(finding: Finding, entry: CheckedEntry): Finding {
  if (entry.status === 'not replayed' || !entry.case || !entry.actual) return finding;
  const { setup, expect, cpu } = parseCase(entry.case);
  const judge = new Judge(REPLAYED, RECORDING, profileOf(cpu));
  const verdict = expect && judge.judgeOutcomes(CaseBatch.of([setup]), 0, expect, parseResult(setup, entry.actual));
  const sightings = verdict ? sightingsIn(observationOf(new Subject(setup), verdict)) : [];
  const sighting = sightings.find(({ symptom }) => symptom.name === finding.cause.symptom) ?? sightings.at(0);
  if (!sighting) return finding;
  const { fields, ignored, basis, form, reserved } = findingAtFirstSight([{ sighting, cases: 1, caseNumber: 0 }], cpu);
  return { ...finding, case: entry.case, actual: entry.actual, fields, ignored, basis, form, reserved };
}
