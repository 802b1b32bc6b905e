import { needsOf, traitsNeededBy } from './cause.js';
import { type Diagnosis, formToBlame } from './diagnosis.js';
import { EXOTIC } from './traits/trait.js';

const BY_USAGE = { common: 0, occasional: 1, rare: 4 };
/** Compiled code seldom looks at a float's status, and seldom goes on after a fault. */
const BY_SEVERITY = { crash: 0, result: 0, fault: 0, flags: 0.5, status: 4 };
const AFTER_FAULT = 4;
const INVALID = 6;

/** How seldom ordinary compiled code would meet a bug, from 0 up. It goes by what its smallest case still has. */
export function rarityOf(diagnosis: Diagnosis): number {
  const { subject, symptom, cause, verdict } = diagnosis;
  const form = formToBlame(diagnosis);
  const isWide = cause.level === 'group' && !cause.parts && form?.unit !== 'x87' && form?.unit !== 'mmx';
  const needs = needsOf(cause);
  const traits = subject.pieces.length > 1 ? [] : traitsNeededBy(cause).filter((need) => need.has(subject));
  const faults = verdict.expected.kind === 'ran' && verdict.expected.fault !== null;
  const isShortBranch = needs.includes('16-bit operands') && form?.family === 'branch';
  const rarities = [
    ...traits.map(({ rarity }) => rarity),
    faults ? AFTER_FAULT : 0,
    subject.isProgram ? 1 : subject.pieces.length - 1,
    isShortBranch ? EXOTIC : 0,
    !form || form.invalid || form.reserved ? INVALID : 0,
  ];
  const [rarest, ...others] = rarities.sort((a, b) => b - a);
  const byUsage = isWide ? 0 : BY_USAGE[form?.usage ?? 'rare'];
  return byUsage + BY_SEVERITY[symptom.severity] + rarest + others.reduce((sum, rarity) => sum + rarity / 2, 0);
}
