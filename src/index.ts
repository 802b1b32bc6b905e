export type { Case, Changes, Fault, MapEntry, Result } from './case/types.js';
export type { Finding, Summary } from './findings/summary.js';
export { type CaseOptions, caseArbitrary, instructionArbitrary } from './library/arbitraries.js';
export { type Comparison, compareResults } from './library/comparing.js';
export { type OpenExecutor, openExecutor, runCase } from './library/running.js';
export type { ModeName } from './machine/modes.js';
export { ExecutorError } from './oracle/engine.js';
export type { Executor } from './oracle/executors/external/executor.js';
export { InputError } from './support/errors.js';
