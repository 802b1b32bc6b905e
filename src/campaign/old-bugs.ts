// Finds out whether a bug that no entry of the baseline stands for was there all the same when that was written.

import { type Excuse, exceeds } from '../findings/partly-right.js';
import type { ProbeSet } from '../findings/probes.js';
import { digestOf, unpackAnswers } from '../findings/wrong-answers.js';
import { decodeAllIn } from '../isa/map-8086.js';
import { groupedBy } from '../support/groups.js';
import { timeLimit } from '../support/time-limit.js';
import { type Cause, covers, needsOf, needsSequence } from '../triage/cause.js';
import type { Diagnoser } from '../triage/diagnoser.js';
import { allDone, ignoreOutOfTime } from '../triage/executor-pair.js';
import { type Observer, type Sighting, sightingsIn } from '../triage/observer.js';
import { couldExplain, hasAllNeeds } from '../triage/recogniser.js';
import { Subject } from '../triage/subject.js';
import { excusesOfMnemonics, probeCases } from './probing.js';
import type { Inquiry } from './worker.js';

/** For each finding and set of probes: how many are looked at, run and diagnosed. */
const MOST = { lookedAt: 2000, run: 200, diagnosed: 4 };

type Doubted = Inquiry['findings'][number];

/** A probe that went wrong, with the digests of its symptoms. */
interface Precedent {
  readonly position: number;
  readonly mnemonics: readonly (string | undefined)[];
  readonly digests: readonly number[];
}

function precedentsIn(set: ProbeSet): Precedent[] {
  const byPosition = groupedBy(unpackAnswers(set.wrong), ([position]) => String(position));
  return [...byPosition.values()].map((answers) => {
    const [[position]] = answers;
    const cases = probeCases(set, [position]);
    const pieces = decodeAllIn(cases.modeOf(0), cases.codeOf(0));
    const mnemonics = pieces.map(({ instruction }) => instruction?.form.mnemonic);
    return { position, mnemonics, digests: answers.map(([, digest]) => digest) };
  });
}

const mayHave = (cause: Cause, subject: Subject): boolean =>
  needsSequence(cause) ? subject.pieces.length > 1 : subject.pieces.length === 1 && hasAllNeeds(cause, subject);

const mayShow = (cause: Cause, { subject, symptom }: Sighting): boolean =>
  needsSequence(cause) ? symptom.name === cause.symptom : couldExplain(cause, subject, symptom);

/** Runs those of some probes that may have a cause, and returns what looks like it. */
async function sightingsOf(
  cause: Cause,
  set: ProbeSet,
  positions: readonly number[],
  observer: Observer,
): Promise<{ position: number; sighting: Sighting }[]> {
  const subjects = new Map<number, Subject>();
  for (const position of positions.slice(0, MOST.lookedAt)) {
    const subject = new Subject(probeCases(set, [position]).setupOf(0));
    if (mayHave(cause, subject)) subjects.set(position, subject);
    if (subjects.size === MOST.run) break;
  }
  if (subjects.size === 0) return [];
  await observer.freshen();
  observer.mayBeSpoilt = true;
  const found = [...subjects].map(async ([position, subject]) =>
    sightingsIn(await observer.observe(subject)).map((sighting) => ({ position, sighting })),
  );
  return (await allDone(found)).flat().filter(({ sighting }) => mayShow(cause, sighting));
}

/**
 * For `old`, the cause of a case that has all the needs of `cause`. One that needs more is no excuse. One that needs less
 * is, since a need can seem one only because the case happens to come out right without it.
 */
function accountsFor(old: Cause, cause: Cause): boolean {
  const needsNoMore = needsOf(old).every((need) => needsOf(cause).includes(need));
  return covers(old, cause) || (needsNoMore && covers(old, { ...cause, when: old.when }));
}

/** In a target with many bugs, most cases that have a cause's needs go wrong without those too. */
async function likeliestFirst(sightings: Sighting[], cause: Cause, diagnoser: Diagnoser): Promise<Sighting[]> {
  if (sightings.length <= MOST.diagnosed || cause.symptom === 'hang') return sightings;
  const survivors = await allDone(sightings.map((sighting) => diagnoser.survivorWithout(cause, sighting)));
  return [...sightings.filter((_, at) => !survivors[at]), ...sightings.filter((_, at) => survivors[at])];
}

/** Whether a probe has the finding's cause, and the very wrong answer that it had then. */
async function hasPrecedent(
  { cause, mnemonics }: Doubted,
  set: ProbeSet,
  precedents: readonly Precedent[],
  diagnoser: Diagnoser,
): Promise<boolean> {
  const related = precedents.filter((one) => one.mnemonics.some((name) => name && mnemonics.includes(name)));
  const digestsAt = new Map(related.map(({ position, digests }) => [position, digests]));
  const met = await sightingsOf(cause, set, [...digestsAt.keys()], diagnoser.observer);
  const unchanged = met.filter(({ position, sighting }) => digestsAt.get(position)?.includes(digestOf(sighting)));
  const sightings = unchanged.map(({ sighting }) => sighting);
  for (const sighting of (await likeliestFirst(sightings, cause, diagnoser)).slice(0, MOST.diagnosed)) {
    const { cause: old } = await diagnoser.diagnose(sighting);
    if (accountsFor(old, cause)) return true;
  }
  return false;
}

/** An old bug that has spread to cases which used to get it right is a regression. */
async function hasSpread({ cause, mnemonics }: Doubted, set: ProbeSet, diagnoser: Diagnoser): Promise<boolean> {
  const excuses = excusesOfMnemonics(set, mnemonics);
  const met = await sightingsOf(cause, set, [...excuses.keys()], diagnoser.observer);
  const lost = met.filter(({ position, sighting }) =>
    exceeds(sighting.symptom.fields, excuses.get(position) as Excuse),
  );
  if (lost.length > MOST.diagnosed) return true;
  for (const { sighting } of lost) {
    const { cause: found } = await diagnoser.diagnose(sighting);
    if (accountsFor(found, cause) || covers(cause, found)) return true;
  }
  return false;
}

/** The ids of the old ones. A finding that there is no time for stays new. */
export async function oldBugsAmong({ sets, findings }: Inquiry, diagnoser: Diagnoser): Promise<string[]> {
  const precedents = sets.map(precedentsIn);
  async function isOld(finding: Doubted): Promise<boolean> {
    let wasThere = finding.hasKin === true;
    for (const [index, set] of sets.entries())
      wasThere ||= await hasPrecedent(finding, set, precedents[index], diagnoser);
    for (const set of sets) wasThere &&= !(await hasSpread(finding, set, diagnoser));
    return wasThere;
  }
  const old: string[] = [];
  for (const finding of findings) {
    if (timeLimit.passed) break;
    if (await isOld(finding).catch(ignoreOutOfTime)) old.push(finding.id);
  }
  return old;
}
