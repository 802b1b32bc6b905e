import { createHash } from 'node:crypto';

/** For each circumstance that matters, the values under which the difference shows. */
export type Conditions = Readonly<Record<string, readonly string[]>>;

/** What makes a finding one finding. It depends on the case and the two executors, never on what else a run has met. */
export interface Cause {
  /** An instruction's operation, or a piece of shared machinery such as `decoder` or `sse`. */
  readonly scope: string;
  readonly symptom: string;
  readonly when: Conditions;
  /** Names the cases from which `when` was learnt. Another version of x86diff may survey with others. */
  readonly survey?: string;
}

/** A cause that lies in machinery which many instructions use. */
export interface SharedCause {
  readonly scope: string;
  readonly symptom: string;
  readonly title: string;
}

/** What does not repeat has no cause in its own case, and may strike any instruction, so all of it is one finding. */
export const UNSTABLE: SharedCause = {
  scope: 'target',
  symptom: 'unstable',
  title: 'Differences that do not repeat in fresh processes',
};

export const SEVERITIES = ['crash', 'result', 'fault', 'flags', 'status'] as const;
export type Severity = (typeof SEVERITIES)[number];

/** One cause of a case's difference. */
export interface Diagnosis {
  readonly id: string;
  readonly cause: Cause;
  /** It follows the mnemonics in the title, unless the cause is shared. */
  readonly description: string;
  /** Whether the cause lies in machinery that many instructions use. */
  readonly shared: boolean;
  readonly severity: Severity;
  /** It needs an encoding or a state that ordinary programs do not have. */
  readonly exotic: boolean;
  readonly mnemonics: readonly string[];
  readonly fields: readonly string[];
}

const slug = (text: string): string =>
  text
    .toLowerCase()
    .replace(/^rflags\./, '')
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/^-|-$/g, '');

const ids = new Map<string, string>();

export function idOf({ scope, symptom, when }: Cause): string {
  const conditions = Object.entries(when).sort(([a], [b]) => (a < b ? -1 : 1));
  const key = JSON.stringify([scope, symptom, conditions]);
  const id =
    ids.get(key) ?? `${slug(scope)}-${slug(symptom)}-${createHash('sha256').update(key).digest('hex').slice(0, 4)}`;
  ids.set(key, id);
  return id;
}

/** Conditions that were learnt from different cases cannot be compared. */
export const isFromOtherSurvey = (cause: Cause, known: Cause): boolean =>
  cause.survey !== undefined && cause.survey !== known.survey;

/** Whether `cause` is `known`, or a part of it: what is left of a bug after a partial fix is not new. */
export function isCoveredBy(cause: Cause, known: Cause): boolean {
  if (cause.scope !== known.scope || cause.symptom !== known.symptom) return false;
  if (String(cause.when.needs) !== String(known.when.needs)) return false;
  if (isFromOtherSurvey(cause, known)) return true;
  return Object.entries(known.when).every(([name, values]) =>
    cause.when[name]?.every((value) => values.includes(value)),
  );
}
