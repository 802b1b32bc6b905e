export const SEVERITIES = ['crash', 'result', 'fault', 'flags', 'status'] as const;
export type Severity = (typeof SEVERITIES)[number];

/** One thing that went wrong in a case. */
export interface Symptom {
  /** Part of ids. */
  readonly name: string;
  /** For one bit: `set` or `clear`, whichever it wrongly is. For a crash: the gist of the target's last words. */
  readonly way?: string;
  /** For an exception that is missed: the one that is raised in its place, if any is. */
  readonly substitute?: string;
  /** What the instruction does, starting with a plain verb: "leave CF clear". */
  readonly phrase: string;
  readonly severity: Severity;
  readonly fields: readonly string[];
  /** For a wrong result: the flags and status bits that are wrong with it, and are taken to follow from it. */
  readonly followers?: readonly string[];
}

export const RESULT = 'result';
export const LAST_PLACE = 'last place';
export const REST_OF_REGISTER = 'rest of a register';
export const UPPER_HALF = 'bits 63:32';
export const UPPER_YMM = 'bits 255:128';
export const UPPER_ZMM = 'bits 511:256';
export const UPPER_PARTS: readonly string[] = [UPPER_YMM, UPPER_ZMM];
export const OTHER_NAN = 'NaN';
export const CONDITION_CODES = 'condition codes';
export const FALSE_UD = 'false #UD';
export const RIP_AT_FAULT = 'rip at a fault';
export const MANY_FLAGS = 'flags';
export const MANY_EXCEPTIONS = 'exception flags';
/** In a cause: wrong data may show as anything, so every symptom but a crash belongs to it. */
export const ANY = 'any';

/** In a cause: a check is left out, so every symptom in a case that should fault belongs to it. */
export const MISSING_FAULT = 'missing fault';

/** In a cause: the flags of float exceptions are seldom or never set. */
export const NO_EXCEPTION_FLAGS = 'no exception flags';

/** In a cause: beside another build, the need changes no more than whether a bug that both have is reached. */
export const UNCOVERED = 'uncovered';

/** Last words that vary so much name the case, and not the bug. */
export const COUNTLESS_WAYS = 3;

export const keyOf = ({ name, way }: Symptom): string => (way ? `${name} ${way}` : name);
export const isAboutFlags = (name: string): boolean => name === MANY_FLAGS || name.startsWith('rflags');
export const areMostlyAmong = (fields: readonly string[], others: readonly string[]): boolean =>
  fields.filter((field) => others.includes(field)).length * 2 > fields.length;
export const isExceptionFlag = (name: string): boolean => /^(fsw|mxcsr)\.[IDZOUP]E$/.test(name);
/** The flags that make up `MANY_EXCEPTIONS` where several of them are wrong at once. */
export const isOfManyExceptions = (name: string): boolean => /^(fsw|mxcsr)\.[OUP]E$/.test(name);

export const isUnraised = ({ name, way }: Pick<Symptom, 'name' | 'way'>): boolean =>
  name === MANY_EXCEPTIONS || (isExceptionFlag(name) && way === 'clear');

/** A wrong value in no telling pattern. */
export const isWrongData = (name: string): boolean => name === RESULT || name === LAST_PLACE || name === 'rip';
export const isFloatPattern = (name: string): boolean => name === LAST_PLACE || name === OTHER_NAN;
/** The case ends in another exception than it should, or in none. */
export const isWrongEnding = (name: string): boolean => /^(no|false) #/.test(name);
export const isStateAtFault = (name: string): boolean => name.endsWith('at a fault');
/** It can show only in a case that faults. */
export const needsFault = (name: string): boolean => name.startsWith('#') || isStateAtFault(name);
const isDataAtFault = (name: string): boolean => /^(registers|memory) at a fault$/.test(name);
export const isPartOfResult = (name: string): boolean => name === REST_OF_REGISTER || name === UPPER_HALF;
/** What a wrong address may show as, besides wrong data. */
export const isAboutMemoryFault = (name: string): boolean => /#(PF|GP|SS|AC)/.test(name) || isDataAtFault(name);
export const isMissedFault = (name: string): boolean => name.startsWith('no #');
