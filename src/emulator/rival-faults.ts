// For instructions that make several checks, of which a processor may report any that fails.
import type { Cpu } from './cpu.js';
import { Exception } from './exceptions.js';

/** What `action` returns, or the exception that it throws. */
export function attempt<T>(action: () => T): T | Exception {
  try {
    return action();
  } catch (thrown) {
    if (thrown instanceof Exception) return thrown;
    throw thrown;
  }
}

export const faultIn = (outcome: unknown): Exception | undefined =>
  outcome instanceof Exception ? outcome : undefined;

/** The exception that `check` throws, if any. */
export const faultOf = (check: () => unknown): Exception | undefined => faultIn(attempt(check));

const same = (one: Exception, other: Exception): boolean =>
  one.vector === other.vector && one.error === other.error && one.address === other.address;

/** Among the faults of one instruction, which is reported is implementation-dependent. The first is the usual one. */
export function raiseAny(cpu: Cpu, found: readonly (Exception | undefined)[]): void {
  const faults = found.filter((fault) => fault !== undefined);
  const distinct = faults.filter((fault, index) => faults.findIndex((other) => same(fault, other)) === index);
  for (const fault of distinct) {
    if (fault === distinct.at(-1) || !cpu.choices.either('rival-faults')) throw fault;
  }
}

/** Runs two checks that do not depend on each other and change nothing. If both fail, either may be reported. */
export function inEitherOrder<A, B>(cpu: Cpu, first: () => A, second: () => B): [A, B] {
  const result = attempt(first);
  if (result instanceof Exception) raiseAny(cpu, [result, faultOf(second)]);
  return [result as A, second()];
}
