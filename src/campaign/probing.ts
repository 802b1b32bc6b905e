// Makes a run's first cases into probes, and hands out those of a baseline.

import { caseOf } from '../case/canonical.js';
import { CaseBatch, CaseWord } from '../case/case-batch.js';
import type { Setup } from '../case/setup.js';
import { imitationIn, Unmodelled } from '../case/unmodelled.js';
import { type Excuse, NO_EXCUSE, packExcuses, unpackExcuses } from '../findings/partly-right.js';
import { checksumOf, type ProbeSet, pack, unpack } from '../findings/probes.js';
import { MOST_WRONG_ANSWERS, packAnswers, unpackAnswers, type WrongAnswer } from '../findings/wrong-answers.js';
import { CaseGenerator } from '../generators/case-generator.js';
import { decodeAllIn } from '../isa/map-8086.js';
import { modeOn } from '../isa/processors.js';
import { existsIn } from '../isa/selection.js';
import { FORMS } from '../isa/table/index.js';
import { modeNamed } from '../machine/modes.js';
import { formsOf, withRefusedForms } from './selection.js';
import { caseNumberOf, type Plan, type Probe, type ProbeTask, type TaskResult } from './worker.js';

/** Each task names its set again, and a generator takes a while to make. */
let last: { key: string; generator: CaseGenerator | undefined } | undefined;

function generatorOf({
  mode: name,
  forms,
  privileged,
  length,
  programs,
  ignore,
  cpu,
}: ProbeTask['set']): CaseGenerator | undefined {
  const key = JSON.stringify([name, forms, privileged, length, programs, ignore, cpu]);
  if (last?.key !== key) {
    const mode = modeOn(cpu, modeNamed(name));
    const chosen = unpack(forms).map((id) => FORMS[id]);
    const isSound = chosen.length > 0 && chosen.every((form) => form && existsIn(form, mode));
    last = {
      key,
      generator: isSound
        ? new CaseGenerator(mode, chosen, privileged, { length, programs }, new Unmodelled(ignore, cpu))
        : undefined,
    };
  }
  return last.generator;
}

export function probeCases(set: ProbeTask['set'], positions: readonly number[]): CaseBatch {
  const cases = new CaseBatch(positions.length * 128 + 1);
  const generator = generatorOf(set);
  for (const position of positions) generator?.generate(set.seed, caseNumberOf(set, position), cases);
  return cases;
}

/** The probes of a set, and the form that each was generated for. */
interface Roll {
  readonly positions: readonly number[];
  readonly excuses: ReadonlyMap<number, Excuse>;
  readonly forms: readonly number[];
}

/** Making all of a set's cases again takes seconds. */
const rolls = new WeakMap<ProbeSet, Roll | undefined>();

/** Undefined if this version would make other cases. */
function rollOf(set: ProbeSet): Roll | undefined {
  if (rolls.has(set)) return rolls.get(set);
  const generator = generatorOf(set);
  if (!generator) return undefined;
  const excuses = unpackExcuses(set.partly);
  const positions = [...unpack(set.agreed), ...excuses.keys()].sort((a, b) => a - b);
  const batch = new CaseBatch();
  let checksum = 0;
  const forms = positions.map((position) => {
    batch.clear();
    generator.generate(set.seed, caseNumberOf(set, position), batch);
    checksum = (checksum + checksumOf(batch, 0)) | 0;
    return batch.field(0, CaseWord.form);
  });
  rolls.set(set, checksum === set.checksum ? { positions, excuses, forms } : undefined);
  return rolls.get(set);
}

const probeAt = (set: ProbeSet, position: number): Probe => [position, rollOf(set)?.excuses.get(position) ?? NO_EXCUSE];

function usesOnly(selected: ReadonlySet<number>, batch: CaseBatch): boolean {
  const pieces = decodeAllIn(batch.modeOf(0), batch.codeOf(0));
  return pieces.every(({ instruction }) => selected.has(instruction?.form.id ?? -1));
}

/** The positions of a set's probes that use only `selected` forms; undefined if this version would make other cases. */
function positionsIn(set: ProbeSet, selected: ReadonlySet<number>): readonly number[] | undefined {
  const roll = rollOf(set);
  if (!roll || unpack(set.forms).every((id) => selected.has(id))) return roll?.positions;
  return roll.positions.filter((position, at) => {
    const form = roll.forms[at];
    return (form < 0 || selected.has(form)) && usesOnly(selected, probeCases(set, [position]));
  });
}

/** A set's probes that were generated for one of some mnemonics, by position. */
export function excusesOfMnemonics(set: ProbeSet, mnemonics: readonly string[]): Map<number, Excuse> {
  const { positions = [], forms = [] } = rollOf(set) ?? {};
  const chosen = positions.filter((_, at) => mnemonics.includes(FORMS[forms[at]]?.mnemonic));
  return new Map(chosen.map((position) => probeAt(set, position)));
}

/** Undefined unless the case is one of the probes. */
export function excuseOfProbe(sets: readonly ProbeSet[], setup: Setup): Excuse | undefined {
  const wanted = JSON.stringify(caseOf(setup));
  for (const set of sets) {
    const position = rollOf(set)?.positions.find((one) => {
      const probe = probeCases(set, [one]);
      return Buffer.compare(probe.codeOf(0), setup.code) === 0 && JSON.stringify(caseOf(probe.setupOf(0))) === wanted;
    });
    if (position !== undefined) return probeAt(set, position)[1];
  }
  return undefined;
}

/** The baseline's probes that fall to one run, to be taken a few at a time. */
export class ProbeQueue {
  readonly total: number;
  /** Whether some could not be made again. */
  readonly isOutdated: boolean;
  /** Those that suit the run, and can be made again. */
  readonly sets: readonly ProbeSet[];
  private readonly left: { set: ProbeSet; positions: number[] }[];

  constructor(sets: readonly ProbeSet[], { selection, shard, imitation: { ignore: asked = [] } = {} }: Plan) {
    const selected = new Set(formsOf(withRefusedForms(selection)).map(({ id }) => id));
    const fitting = sets.filter(
      (set) =>
        set.mode === selection.mode &&
        (selection.privileged || !set.privileged) &&
        set.cpu === selection.cpu &&
        asked.every((name) => set.ignore?.includes(name)),
    );
    const found = fitting.map((set) => positionsIn(set, selected));
    this.isOutdated = found.includes(undefined);
    this.sets = fitting.filter((_, index) => found[index]);
    this.left = fitting.map((set, index) => ({
      set,
      positions: (found[index] ?? []).filter((_, at) => at % shard.count === shard.index - 1),
    }));
    this.total = this.left.reduce((sum, { positions }) => sum + positions.length, 0);
  }

  take(most: number): ProbeTask | undefined {
    const next = this.left.find(({ positions }) => positions.length > 0);
    if (!next) return undefined;
    const { agreed: _agreed, partly: _partly, checksum: _checksum, wrong: _wrong, ...set } = next.set;
    return { set, probes: next.positions.splice(0, most).map((position) => probeAt(next.set, position)) };
  }
}

/** Gathers the probes that a run leaves for later ones. */
export class ProbeRecorder {
  private readonly positions: number[];
  private readonly excuses: Map<number, Excuse>;
  private readonly wrongAnswers: WrongAnswer[];
  private set: ProbeSet;
  private isStale = false;

  /** `saved` is what a resumed run had gathered. */
  constructor({ seed, selection, shard }: Plan, saved: ProbeSet | undefined) {
    const { mode, length, programs, privileged } = selection;
    const forms = pack(formsOf(selection).map(({ id }) => id));
    this.set = saved ?? {
      seed,
      mode,
      length,
      programs,
      privileged,
      ...imitationIn(selection),
      shard,
      forms,
      agreed: pack([]),
      checksum: 0,
    };
    this.positions = unpack(this.set.agreed);
    this.excuses = unpackExcuses(this.set.partly);
    this.wrongAnswers = unpackAnswers(this.set.wrong);
  }

  add({ agreed, wrongAnswers = [] }: TaskResult): void {
    if (!agreed || agreed.positions.length + agreed.partly.length + wrongAnswers.length === 0) return;
    for (const answer of wrongAnswers.slice(0, MOST_WRONG_ANSWERS - this.wrongAnswers.length))
      this.wrongAnswers.push(answer);
    for (const position of agreed.positions) this.positions.push(position);
    for (const [position, excuse] of agreed.partly) this.excuses.set(position, excuse);
    this.set = { ...this.set, checksum: (this.set.checksum + agreed.checksum) | 0 };
    this.isStale = true;
  }

  get recorded(): ProbeSet {
    if (this.isStale) {
      const wrong = this.wrongAnswers.length > 0 ? packAnswers(this.wrongAnswers) : undefined;
      const partly = this.excuses.size > 0 ? packExcuses(this.excuses) : undefined;
      this.set = { ...this.set, agreed: pack(this.positions), partly, wrong };
    }
    this.isStale = false;
    return this.set;
  }
}
