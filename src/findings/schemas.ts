// The shape of the summaries and baselines that x86diff writes, and that may have been edited or damaged since.

import * as v from 'valibot';
import { parseIgnored, VENDOR_NAMES } from '../case/unmodelled.js';
import { LONGEST_SEQUENCE } from '../generators/case-generator.js';
import { CPU_NAMES } from '../isa/processors.js';
import { MODE_NAMES } from '../machine/modes.js';
import { LEVELS } from '../triage/kin.js';
import { ENTRY_STATUSES } from './summary.js';

const text = v.string();
const texts = v.array(text);
export const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const amount = v.pipe(v.number(), v.finite(), v.minValue(0));
export const mode = v.picklist(MODE_NAMES);
export const shard = v.object({ index: count, count });
const json = v.record(text, v.unknown());
const executor = v.object({ name: text, version: v.optional(text), cpu: v.optional(text) });
const fault = v.object({ name: text, error: v.optional(count), address: v.optional(text) });
const annotations = { note: v.optional(text), link: v.optional(text) };

const cause = v.object({
  scope: text,
  level: v.optional(v.picklist(LEVELS)),
  symptom: text,
  when: v.record(text, texts),
  ways: v.optional(texts),
  followers: v.optional(texts),
  parts: v.optional(texts),
  fields: v.optional(texts),
});

function isIgnorable(name: string): boolean {
  try {
    return parseIgnored(name) === name;
  } catch {
    return false;
  }
}

export const imitation = {
  ignore: v.optional(v.array(v.pipe(text, v.check(isIgnorable)))),
  cpu: v.optional(v.picklist(CPU_NAMES)),
  vendor: v.optional(v.picklist(VENDOR_NAMES)),
};

export const programShare = v.optional(v.pipe(amount, v.maxValue(1)));

export const sample = v.optional(
  v.object({
    file: text,
    instructions: count,
    uncovered: v.record(text, count),
    excerpts: v.array(v.pipe(text, v.regex(/^[0-9a-f]{1,16} (?:[0-9a-f]{2}){1,255}$/))),
  }),
);

export const probeSet = v.object({
  ...imitation,
  seed: count,
  mode,
  length: v.pipe(count, v.maxValue(LONGEST_SEQUENCE)),
  programs: programShare,
  privileged: v.boolean(),
  shard,
  forms: text,
  agreed: text,
  partly: v.optional(v.object({ positions: text, excuses: texts, choices: text })),
  checksum: v.number(),
  wrong: v.optional(text),
  stamp: v.optional(text),
});

const replayed = v.optional(v.array(v.object({ digest: text, excuses: texts, marks: text })));

export const baselineEntry = v.object({ id: text, cause: v.optional(cause), causes: v.optional(v.array(cause)) });

const checkedEntries = v.optional(
  v.array(
    v.object({ id: text, title: text, status: v.picklist(ENTRY_STATUSES), causes: v.array(cause), ...annotations }),
  ),
);

/** All that a baseline needs. A summary has it too. */
export const BASELINE = v.object({
  findings: v.array(baselineEntry),
  madeFor: v.optional(v.object({ target: text, reference: text, modes: v.array(mode) })),
  probes: v.optional(v.array(probeSet)),
  replayed,
  entries: checkedEntries,
});

const finding = v.object({
  // An id becomes a file name.
  id: v.pipe(text, v.regex(/^[a-z0-9-]+$/)),
  title: text,
  claim: v.optional(v.object({ trigger: text, circumstance: v.optional(text), deed: text })),
  explanations: v.optional(texts),
  mnemonics: texts,
  fields: texts,
  absorbed: v.optional(v.array(cause)),
  ignored: texts,
  count,
  guessed: v.optional(count),
  guessedMnemonics: v.optional(texts),
  firstCase: count,
  known: v.boolean(),
  severity: text,
  cause,
  rarity: v.optional(amount),
  basis: v.optional(v.object({ rules: texts, allowedFault: v.optional(fault) })),
  form: v.optional(text),
  place: v.optional(text),
  case: v.object({ expect: json }),
  actual: json,
  ...annotations,
});

export const SUMMARY = v.object({
  cases: count,
  agreed: count,
  differed: count,
  skipped: count,
  faulted: count,
  programs: v.optional(count),
  x86diff: text,
  command: text,
  seed: v.nullable(count),
  seconds: amount,
  complete: v.boolean(),
  target: executor,
  reference: executor,
  previous: v.optional(executor),
  changes: v.optional(v.object({ regressed: count, fixed: count, changed: count, unchanged: count })),
  skipReasons: v.record(text, count),
  opcodes: v.record(text, v.strictTuple([count, count, count])),
  notCompared: texts,
  ...imitation,
  adaptations: v.optional(texts),
  instructions: v.optional(v.record(text, v.strictTuple([count, count]))),
  findings: v.array(finding),
  fixed: v.array(v.object({ id: text, title: text, ...annotations })),
  entries: checkedEntries,
  selection: v.optional(
    v.object({
      mode,
      only: texts,
      skip: texts,
      length: count,
      programs: programShare,
      from: sample,
      leftOut: v.record(text, texts),
      missing: v.optional(texts),
      partial: v.optional(texts),
      ...imitation,
    }),
  ),
  limits: v.optional(v.object({ cases: v.nullable(count), seconds: v.nullable(amount) })),
  shard: v.optional(shard),
  done: v.optional(v.array(v.strictTuple([count, count]))),
  probes: v.optional(v.array(probeSet)),
  replayed,
  probed: v.optional(v.object({ run: count, of: count })),
  unexamined: v.optional(count),
  errors: v.optional(texts),
  unchecked: v.optional(texts),
});
