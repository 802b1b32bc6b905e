// Guesses that the target takes a flag or a control bit to have another value.

import { computesFloats } from '../../isa/derived-facts.js';
import { Vector } from '../../machine/faults.js';
import { NAMED_BITS, shiftOfMask } from '../../machine/status-bits.js';
import type { Sighting } from '../observer.js';
import { isSameAnswer } from '../same-answer.js';
import { Subject } from '../subject.js';
import { CONTROL_TRAITS, MXCSR_MASKS, ROUNDING_NAMES, withBits, wordIn } from '../traits/control.js';
import type { Trait } from '../traits/trait.js';
import { bearingOn, evidenceOf, type Guess, LEAST_CASES, namingTrigger, unlessChance } from './guess.js';
import { type Misread, misreading } from './misreading.js';

const { telling, loose, even } = LEAST_CASES;
const SWITCHES = CONTROL_TRAITS.filter((trait) => trait.bits && !trait.isRounding);

function ignoringSwitch(trait: Trait): Guess {
  const misread: Misread = (subject) => (trait.has(subject) ? trait.without(subject)[0] : undefined);
  const guess = misreading(`ignore ${trait.name.replace(/ set$/, '')}`, telling, misread);
  // A target that loses the bit itself ends as if it had never been set, too.
  const losesBit = ({ symptom }: Sighting): boolean => symptom.fields.some((field) => trait.bits?.includes(field));
  return namingTrigger(unlessChance(guess, losesBit));
}

function withFlagClear(name: string): Guess {
  const flag = NAMED_BITS.rflags[name];
  return misreading(`act as if ${name} were clear`, loose, ({ setup, form }) =>
    form && form.flags.read & wordIn(setup, 'rflags') & flag ? withBits(setup, 'rflags', flag, 0) : undefined,
  );
}

/** With another value in one field of the control word, if the instruction's unit has that field. */
function withControl(field: string, value: number): Misread {
  return ({ setup, form }) => {
    if (!form || !computesFloats(form)) return undefined;
    const word = form.unit === 'x87' ? 'fcw' : 'mxcsr';
    const mask = NAMED_BITS[word][field] ?? 0;
    const bits = (value << shiftOfMask(mask)) & mask;
    return (wordIn(setup, word) & mask) === bits ? undefined : withBits(setup, word, mask, bits);
  };
}

/** A target may take one switch for another. */
const withSwitchSet = (name: string): Guess =>
  bearingOn(misreading(`act as if ${name} were set`, loose, withControl(name, 1)), (need) => SWITCHES.includes(need));

/** Whatever else makes a result inexact, or flushes it, some rounding mode gives the same. */
const turnsOnRounding = (subject: Subject): boolean =>
  !SWITCHES.some((trait) => trait.has(subject)) &&
  CONTROL_TRAITS.some((trait) => trait.isRounding && trait.has(subject));

/** The exception is raised, but all else is as if it were masked. */
const WRITES_BEFORE_RAISING: Guess = {
  deed: 'write the result before raising #XM',
  leastCases: loose,
  namesTrigger: true,
  weigh({ subject: { setup }, verdict, symptom: { fields } }) {
    const { actual } = verdict;
    const isEarly = fields.every((field) => field !== 'fault' && !field.startsWith('mxcsr'));
    if (actual.kind !== 'ran' || actual.fault?.vector !== Vector.XM || !isEarly) return 'against';
    const { outcome } = new Subject(withBits(setup, 'mxcsr', MXCSR_MASKS, MXCSR_MASKS)).walk;
    return evidenceOf(outcome.kind === 'ran' && isSameAnswer(verdict, { ...outcome, fault: actual.fault }, fields));
  },
};

export const SETTING_GUESSES: readonly Guess[] = [
  WRITES_BEFORE_RAISING,
  ...SWITCHES.map(ignoringSwitch),
  ...['CF', 'PF', 'AF', 'ZF', 'SF', 'OF'].map(withFlagClear),
  ...['DAZ', 'FTZ'].map(withSwitchSet),
  misreading('round to single precision', loose, withControl('PC', 0)),
  misreading('round to double precision', loose, withControl('PC', 2)),
  namingTrigger(misreading('ignore the rounding mode', even, withControl('RC', 0))),
  ...[1, 2, 3].map((mode) => misreading(`round ${ROUNDING_NAMES[mode]}`, even, withControl('RC', mode))),
  ...ROUNDING_NAMES.map((name, mode) =>
    misreading(`round ${name} instead`, telling, (subject) =>
      turnsOnRounding(subject) ? withControl('RC', mode)(subject) : undefined,
    ),
  ),
];
