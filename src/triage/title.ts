// Puts a diagnosis into words.

import type { Form } from '../isa/form.js';
import { FORMS } from '../isa/table/index.js';
import { explanationOf } from './as-if/guesswork.js';
import { type Cause, isAbsence, isFlaw, needsOf, scopeOf, traitsNeededBy, UNSTABLE } from './cause.js';
import { inSingular, listed, MOST_NAMED, sentenceOf, shortNameOf, type Title } from './claim.js';
import { deedOf } from './deed.js';
import { type Diagnosis, formToBlame } from './diagnosis.js';
import { extensionTitle, ownScopeOf, PROGRAM, titleWithin } from './kin.js';
import { HOT_LOOP, roundsIn } from './programs/features.js';
import { earlierOf, LATER_INSTRUCTION } from './sequence.js';
import { stepsOf } from './steps.js';
import { UPPER_PARTS } from './symptom.js';
import { traitNamed } from './traits/index.js';
import { NO_OVERVIEW, type Overview } from './variety.js';

function triggerOf({ cause, subject, position }: Diagnosis, { varying, ground }: Overview): string {
  const needs = needsOf(cause);
  const shownGround = ground === subject.walk.ground ? ground : undefined;
  if (needs.length === 0) return shownGround && cause.level !== 'group' ? `with ${shownGround}` : '';
  const isAfter = needs.some(earlierOf) || (needs.includes(LATER_INSTRUCTION) && position > 0);
  if (isAfter) return `after ${subject.pieces[position - 1]?.instruction?.form.mnemonic.toUpperCase()}`;
  const step = subject.pieces.length > 1 ? (stepsOf(subject)[position] ?? subject) : subject;
  const phrases = needs.flatMap((name) => {
    const trait = traitNamed(name);
    const isParticular = trait?.describe && trait.has(step) && !varying.includes(name);
    return trait ? [isParticular ? trait.describe?.(step) : name] : [];
  });
  // A route says where a case goes, but not why it should raise an exception there.
  if (shownGround && traitsNeededBy(cause).every(({ isRoute }) => isRoute) && phrases.length > 0)
    phrases.push(shownGround);
  return phrases.length > 0 ? `with ${listed(phrases as string[])}` : '';
}

function titleOfAbsence(cause: Cause, form: Form | undefined): string {
  const { parts = [] } = cause;
  const extension = extensionTitle(cause.scope).replace(/^(General|System)/, (word) => word.toLowerCase());
  const names = titleWithin(parts, form) ?? listed(parts.map((part) => part.toUpperCase()));
  // CMOV and SSE3 each bring a few x87 instructions, which an emulator may lack while it has the rest.
  const isAllX87 = FORMS.every((one) => one.unit === 'x87' || !parts.includes(one.mnemonic));
  const unit = isAllX87 && extension !== 'x87' ? 'x87 ' : '';
  const isNamesake = parts.includes(cause.scope.toLowerCase());
  if (parts.length === 1)
    return isNamesake ? `${names} is missing` : `The ${extension} instruction ${names} is missing`;
  if (parts.length > MOST_NAMED) return `${parts.length} ${unit}${extension} instructions are missing`;
  return isNamesake ? `${names} are missing` : `The ${extension} instructions ${names} are missing`;
}

/** It says only what the smallest program holds, and how that ends. */
function titleOfProgram(diagnosis: Diagnosis): string {
  const { subject, symptom, cause } = diagnosis;
  const [feature] = needsOf(cause);
  const special = cause.level === 'family' ? formToBlame(diagnosis)?.mnemonic.toUpperCase() : undefined;
  const parts = [special, feature === HOT_LOOP ? `a loop of ${roundsIn(subject.trace)} rounds` : feature];
  const fields = symptom.fields.slice(0, MOST_NAMED).map((field) => {
    if (field === 'mem') return 'memory';
    const name = shortNameOf(field);
    return subject.setup.mode.codeSize === 64 ? name : name.replace(/^R([A-D]X|[SBI]P|[SD]I)$/, 'E$1');
  });
  const endsOtherwise = symptom.severity === 'crash' || symptom.severity === 'fault' || symptom.name === 'rip';
  const deed = endsOtherwise ? inSingular(symptom.phrase) : `gets ${listed(fields)} wrong`;
  return `A program${feature ? ` with ${listed(parts.filter((part) => part !== undefined))}` : ''} ${deed}`;
}

/** For a cause that does not lie in some instructions. */
function specialTitleOf(diagnosis: Diagnosis): string | undefined {
  const { cause, subject } = diagnosis;
  if (cause.symptom === UNSTABLE.symptom) return 'Differences that do not repeat in a fresh process';
  if (isFlaw(cause)) return 'The state is wrong even after an instruction that does nothing';
  if (isAbsence(cause)) return titleOfAbsence(cause, subject.form);
  return subject.isProgram && subject.setup.steps === 0 ? titleOfProgram(diagnosis) : undefined;
}

export function titleOf(diagnosis: Diagnosis, overview = NO_OVERVIEW): Title {
  const special = specialTitleOf(diagnosis);
  if (special) return { title: special };
  const form = formToBlame(diagnosis);
  const scope = scopeOf(diagnosis.cause) ?? ownScopeOf(form);
  const isOne = scope.level === 'instruction';
  const { codeSize, opcodeMap } = diagnosis.subject.setup.mode;
  const register = codeSize === 64 ? '$&' : opcodeMap === '8086' ? '$1' : 'E$1';
  const explanation = explanationOf(overview.fits, diagnosis);
  const deed = explanation?.deed ?? deedOf(diagnosis, overview).replace(/\bR([A-D]X|[SBI]P|[SD]I)\b/, register);
  const trigger = explanation?.namesTrigger ? '' : triggerOf(diagnosis, overview);
  // CWDE shares its stem with CBW, and must not go by that name. Nor does MOVD clear what VMOVD does.
  const hasOwnName =
    isOne &&
    form &&
    /^\w+$/.test(scope.name) &&
    !scope.name.endsWith('cc') &&
    scope !== PROGRAM &&
    (!form.mnemonic.includes(scope.name) || (form.vex && UPPER_PARTS.includes(diagnosis.cause.symptom)));
  const saysEnough = explanation?.namesTrigger || overview.ground !== undefined || trigger.includes(' and ');
  const claim = { trigger, circumstance: saysEnough ? undefined : overview.circumstance, deed };
  const title = sentenceOf(hasOwnName ? form.mnemonic.toUpperCase() : scope.title, claim, isOne);
  const explanations = overview.fits.map(({ guess }) => guess.deed);
  return { title, claim, explanations: explanations.length > 0 ? explanations : undefined };
}
