// How a case fares beside an earlier build.

import { isRefusal, type Verdict } from '../oracle/compare/verdict.js';
import { isUnchanged } from '../triage/observer.js';
import type { Change } from './summary.js';

/** Undefined where the case says nothing of either build, or there is no earlier one. */
export function changeOf(now: Verdict, before: Verdict | undefined): Change | undefined {
  if (!before) return undefined;
  if (before.kind === 'agreed') return now.kind === 'differed' || isRefusal(now) ? 'regressed' : undefined;
  if (now.kind === 'differed') return isUnchanged(now, before) ? 'unchanged' : 'changed';
  return now.kind === 'agreed' && before.kind === 'differed' ? 'fixed' : undefined;
}
