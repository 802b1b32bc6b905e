import type { Case, Result } from '../../../case/types.js';

/** An emulator written in JavaScript, or reached from it. `module:PATH` loads one from a module's default export. */
export interface Executor {
  /** Runs one case, which is in canonical form, and returns what changed. Throwing counts as a crash on that case. */
  run(testCase: Case): Result | Promise<Result>;
  /** Called when no more cases will come. */
  close?(): void | Promise<void>;
}
