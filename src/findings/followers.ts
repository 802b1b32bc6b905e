// Whether a rare finding is only a common one's bug, showing in another way.

import { absorbs, covers, isFollowerInMember, needsOf, scopeOf, traitsNeededBy } from '../triage/cause.js';
import {
  ANY,
  isAboutMemoryFault,
  isDataAtFault,
  isFloatPattern,
  isPartOfResult,
  MANY_FLAGS,
  MISSING_FAULT,
} from '../triage/symptom.js';
import { traitNamed } from '../triage/traits/index.js';
import { EXOTIC } from '../triage/traits/trait.js';
import { looksLike } from './coverage.js';
import { dueFaultOf, garbles, isDeath, isSmallGroup, isSpecialFloat, triggerOf } from './likenesses.js';
import type { Finding } from './summary.js';

const RARER = 3;
const FAR_RARER = 20;

export const isRarer = (rare: Finding, common: Finding): boolean => rare.count * RARER <= common.count;
const isFarRarer = (rare: Finding, common: Finding): boolean => rare.count * FAR_RARER <= common.count;

/** Where a wrong result happens to come out right, the flags that go with it may still be wrong. */
function isStrayFollower(rare: Finding, common: Finding): boolean {
  // Of a whole group's cases, only so many are of the rare one's instructions.
  const share = Math.min(rare.mnemonics.length / common.mnemonics.length, 1);
  const isStray = rare.count * FAR_RARER <= common.count * share;
  return isStray && (common.cause.followers?.includes(rare.cause.symptom) ?? false);
}

/** Wrong data is now and then a NaN where another is due, or is caught halfway by a fault. */
function isStrayData(rare: Finding, common: Finding): boolean {
  const { symptom } = rare.cause;
  return isFarRarer(rare, common) && (isFloatPattern(symptom) || isDataAtFault(symptom));
}

/** A small group shares most of its code, so a few cases that go wrong a little otherwise are strays of its common bug. */
function isStrayInSmallGroup(rare: Finding, common: Finding): boolean {
  if (!isSmallGroup(scopeOf(common.cause)) || !rare.minimized || !isRarer(rare, common)) return false;
  // A part of a register that is kept or lost leaves the rest of the result right.
  if (isPartOfResult(common.cause.symptom) && garbles(rare)) return false;
  const goesAstray = garbles(common) || isAboutMemoryFault(common.cause.symptom);
  const isOfKind = goesAstray ? isAboutMemoryFault(rare.cause.symptom) : rare.severity === common.severity;
  const isPlain = traitsNeededBy(rare.cause).every(({ kind }) => kind === 'value' || kind === 'placement');
  return isOfKind && isPlain && looksLike(rare, { ...common.cause, symptom: ANY });
}

/** One kind of special value may be a case of another, as two NaNs are of one. */
function isOfNarrowerValue(rare: Finding, common: Finding): boolean {
  const needs = [rare, common].map(({ cause }) => traitsNeededBy(cause));
  const areOfValues = needs.every((some) => some.length > 0 && some.every(isSpecialFloat));
  return areOfValues && rare.minimized && rare.severity === 'status' && looksLike(rare, common.cause);
}

/** Whether the smallest case of `rare` still has all that makes `common` go wrong. */
export function mayFollowFrom(rare: Finding, common: Finding): boolean {
  if (covers(common.cause, rare.cause) && !absorbs(common.cause, rare.cause)) {
    const hasWrongResults = rare.mnemonics.every((mnemonic) => common.mnemonics.includes(mnemonic));
    return isFollowerInMember(common.cause, rare.cause) ? hasWrongResults : isFarRarer(rare, common);
  }
  if (isStrayInSmallGroup(rare, common) || isOfNarrowerValue(rare, common)) return true;
  const saysMuch = common.cause.level === 'group' || triggerOf(common) !== undefined;
  // A case that is not minimized has much by chance, so only what experiments have shown counts.
  const hasSameNeeds =
    needsOf(common.cause).length > 0 && needsOf(common.cause).every((need) => needsOf(rare.cause).includes(need));
  if (!saysMuch || !(rare.minimized || hasSameNeeds) || isDeath(rare)) return false;
  // Many instructions have shown that a whole group has this need, whatever else one case has.
  if (rare.cause.level === 'group' && !isFarRarer(rare, common) && (triggerOf(rare) || common.cause.level !== 'group'))
    return false;
  if (common.cause.symptom === MISSING_FAULT && dueFaultOf(rare) !== dueFaultOf(common)) return false;
  // An exotic input that a whole group mishandles, such as an empty x87 register, shows in each member in its own way.
  const trigger = triggerOf(common);
  const isUnhandled = common.cause.level === 'group' && trigger?.kind === 'value' && trigger.rarity >= EXOTIC;
  const spreads = (garbles(common) && !trigger?.isRoute) || isUnhandled;
  // Where several flags go wrong, all but one may come out right.
  const isOneOfMany =
    common.cause.symptom === MANY_FLAGS && rare.severity === 'flags' && needsOf(rare.cause).length > 0;
  const symptom = spreads ? ANY : (isOneOfMany ? rare : common).cause.symptom;
  const spreading = { ...common.cause, symptom };
  if (needsOf(common.cause).length > 0) return looksLike(rare, spreading);
  // Every case has all that such a bug needs, so any need but a mere value tells of another.
  const needsOnlyValues = needsOf(rare.cause).every((need) => traitNamed(need)?.kind === 'value');
  const isAlike =
    garbles(rare) || isStrayData(rare, common) || (rare.severity !== 'result' && isStrayFollower(rare, common));
  return garbles(common) && needsOnlyValues && isAlike && looksLike(rare, spreading);
}
