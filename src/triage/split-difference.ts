// Splits a difference into the things that went wrong, each to be explained on its own.
import type { RaisedFault, Ran } from '../case/outcome.js';
import { faultName, Vector } from '../machine/faults.js';
import { type Register, registersIn } from '../machine/registers.js';
import { low32, RIP_SLOT } from '../machine/state.js';
import { NAMED_BITS } from '../machine/status-bits.js';
import { bitsWithin, type Difference, fieldsOf } from '../oracle/compare/difference.js';
import type { Differed } from '../oracle/compare/judge.js';
import { gistOf } from '../oracle/last-words.js';
import type { Subject } from './subject.js';
import {
  CONDITION_CODES,
  isExceptionFlag,
  isOfManyExceptions,
  MANY_EXCEPTIONS,
  MANY_FLAGS,
  RIP_AT_FAULT,
  type Symptom,
} from './symptom.js';
import { dataSymptomOf, isBystander, spoilsFlags, type WrongValue, wrongValueIn } from './wrong-values.js';

const FLAGS_THAT_ARE_MANY = 3;

/** INT n can have any vector, and means no exception by it. */
const MISSED_INTERRUPT: Symptom = {
  name: 'no #INT',
  phrase: 'do not raise the interrupt',
  severity: 'fault',
  fields: ['fault'],
};

function missesInterrupt({ pieces, form, instruction }: Subject, expected: Ran, actual: Ran): boolean {
  const isInterrupt = pieces.length === 1 && form?.stem === 'int';
  return isInterrupt && !actual.fault && expected.fault?.vector === Number(instruction?.immediates[0]);
}

function faultSymptom(expected: RaisedFault | null, actual: RaisedFault | null): Symptom {
  const [due, raised] = [expected, actual].map((fault) => (fault ? faultName(fault.vector) : undefined));
  const symptom = (name: string, phrase: string): Symptom => ({ name, phrase, severity: 'fault', fields: ['fault'] });
  if (expected && actual && due === raised) {
    const part = expected.address !== actual.address && actual.address !== undefined ? 'address' : 'error code';
    return symptom(`${due} ${part}`, `raise ${due} with the wrong ${part}`);
  }
  // Which other fault an instruction runs into, once it has missed one or raised #UD, is chance.
  const isSwapped = due && raised && due !== '#UD' && raised !== '#UD';
  const instead = isSwapped ? `raise ${raised} instead of ${due}` : undefined;
  const isMissed = due && raised !== '#UD' && (!raised || raised === '#DB' || (due !== '#PF' && due !== '#DB'));
  return isMissed
    ? { ...symptom(`no ${due}`, instead ?? `do not raise ${due}`), substitute: raised }
    : symptom(`false ${raised}`, instead ?? `raise ${raised}`);
}

function bitSymptoms({ setup }: Subject, { name, offset, size }: Register, wrong: number, expected: Ran): Symptom[] {
  const before = low32(setup.state.get(offset, size));
  const wanted = before ^ low32(bitsWithin(expected.registers, offset, size));
  const severity = name === 'rflags' ? 'flags' : 'status';
  const named = Object.entries(NAMED_BITS[name]).filter(([, mask]) => wrong & mask);
  const symptoms = named.map(([bit, mask]): Symptom => {
    const field = `${name}.${bit}`;
    const shown = name === 'rflags' ? bit : field.toUpperCase();
    const base = { name: field, severity, fields: [field] } as const;
    if ((mask & (mask - 1)) !== 0) return { ...base, phrase: `get ${shown} wrong` };
    const way = wanted & mask ? 'clear' : 'set';
    const isChanged = ((wanted ^ before) & mask) === 0;
    return { ...base, way, phrase: isChanged ? `${way} ${shown} wrongly` : `leave ${shown} ${way}` };
  });
  const isReserved = named.reduce((rest, [, mask]) => rest & ~mask, wrong) !== 0;
  const reserved: Symptom = {
    name,
    phrase: `get reserved bits of ${name.toUpperCase()} wrong`,
    severity,
    fields: [name],
  };
  return isReserved ? [...symptoms, reserved] : symptoms;
}

/** Puts one symptom in the place of those that `belongs` picks, if there are at least so many. */
function joined(
  symptoms: Symptom[],
  belongs: (name: string) => boolean,
  least: number,
  name: string,
  phrase: string,
): Symptom[] {
  const members = symptoms.filter((symptom) => belongs(symptom.name));
  if (members.length < least) return symptoms;
  const fields = members.flatMap((member) => member.fields);
  return [
    ...symptoms.filter((symptom) => !members.includes(symptom)),
    { name, phrase, severity: members[0].severity, fields },
  ];
}

const isControlBit = (name: string): boolean => name.startsWith('mxcsr') && !isExceptionFlag(name);
const isSystemFlag = (name: string): boolean => name.startsWith('rflags') && !/\.[CPAZSOD]F$/.test(name);

/** Bits that say one thing between them are one symptom. */
function withRelatedBitsJoined(bits: Symptom[]): Symptom[] {
  const isSummary = (name: string): boolean => name === 'fsw.ES' || name === 'fsw.B';
  const followsFlags = bits.some(({ name }) => isExceptionFlag(name) || name === 'fcw');
  let symptoms = followsFlags ? bits.filter(({ name }) => !isSummary(name)) : bits;
  // No instruction computes these bits: it loads them, with the flags beside them.
  if (bits.some(({ name }) => isControlBit(name))) {
    const followers = ['IE', 'DE', 'ZE', 'OE', 'UE', 'PE'].map((flag) => `mxcsr.${flag}`).concat(MANY_EXCEPTIONS);
    symptoms = joined(symptoms, (name) => name.startsWith('mxcsr'), 1, 'mxcsr', 'get MXCSR wrong');
    symptoms = symptoms.map((symptom) => (symptom.name === 'mxcsr' ? { ...symptom, followers } : symptom));
  }
  symptoms = joined(symptoms, isSummary, 1, 'fsw.ES', 'get FSW.ES and FSW.B wrong');
  symptoms = joined(
    symptoms,
    (name) => name === 'fsw.TOP' || name === 'ftw',
    1,
    'x87 stack',
    'get TOP or the x87 tags wrong',
  );
  symptoms = joined(
    symptoms,
    (name) => /^fsw\.C[023]$/.test(name),
    1,
    CONDITION_CODES,
    'get the x87 condition codes wrong',
  );
  symptoms = joined(
    symptoms,
    isOfManyExceptions,
    2,
    MANY_EXCEPTIONS,
    'get the overflow, underflow or inexact flags wrong',
  );
  const least = bits.some(({ name }) => isSystemFlag(name)) ? 2 : FLAGS_THAT_ARE_MANY;
  return joined(symptoms, (name) => name.startsWith('rflags'), least, MANY_FLAGS, 'get several flags wrong');
}

function atFault(symptoms: readonly Symptom[], name: string, what: string): Symptom[] {
  const fields = symptoms.flatMap((symptom) => symptom.fields);
  return fields.length > 0
    ? [{ name: `${name} at a fault`, phrase: `leave ${what} wrong at a fault`, severity: 'fault', fields }]
    : [];
}

function stateSymptoms(subject: Subject, expected: Ran, actual: Ran, difference: Difference): Symptom[] {
  const usesMmx = subject.pieces.some(({ instruction }) =>
    instruction?.form.operands.some(({ file }) => file === 'mmx'),
  );
  const bits: Symptom[] = [];
  const values: WrongValue[] = [];
  const status = (name: string, field: string, phrase: string) =>
    bits.push({ name, phrase, severity: 'status', fields: [field] });
  for (const register of registersIn(difference.registers.keys())) {
    const { name, offset, size } = register;
    let wrong = bitsWithin(difference.registers, offset, size);
    if (usesMmx && size === 10 && wrong >> 64n !== 0n) {
      if (!bits.some((symptom) => symptom.name === 'bits 79:64'))
        status('bits 79:64', name, 'get bits 79:64 of an MMX register wrong');
      wrong = BigInt.asUintN(64, wrong);
    }
    if (wrong === 0n) continue;
    if (name === 'ftw' || name === 'fcw') status(name, name, 'get the x87 control word wrong');
    else if (name in NAMED_BITS) bits.push(...bitSymptoms(subject, register, low32(wrong), expected));
    else values.push({ ...wrongValueIn(register, subject.setup, expected, actual, difference), wrong });
  }
  // With TOP wrong, every ST(i) is another register.
  const isTurned = bits.some(({ name }) => name === 'fsw.TOP');
  const kept = isTurned ? values.filter(({ register }) => register.size !== 10) : values;
  const data = dataSymptomOf(subject, kept, difference.memory.size > 0);
  const others = withRelatedBitsJoined(isTurned ? bits.filter(({ name }) => name !== 'bits 79:64') : bits);
  // A trap comes after the instruction, whose result is then an ordinary one. So it is where a fault is optional.
  if (actual.fault !== null && actual.fault.vector !== Vector.DB) {
    const flags = others.filter(({ severity }) => severity === 'flags');
    const stored = difference.memory.size > 0 ? [{ ...data[0], fields: ['mem'] }] : [];
    const inRegisters = kept.length > 0 ? [{ ...data[0], fields: kept.map(({ register }) => register.name) }] : [];
    const early = [...atFault(stored, 'memory', 'memory'), ...atFault(inRegisters, 'registers', 'registers')];
    const status = others.filter(({ severity }) => severity === 'status');
    // An instruction that raises #XM has computed, and set its flags, as it usually does.
    const floatState =
      actual.fault.vector === Vector.XM ? status : atFault(status, 'float state', 'the x87 or SSE status');
    return [...(early.length > 0 ? early : atFault(flags, 'flags', 'the flags')), ...floatState];
  }
  const [main, ...rest] = data;
  const isStray = difference.memory.size === 0 && kept.every((value) => isBystander(subject, value));
  if (!main || !spoilsFlags(main) || isStray) return [...data, ...others];
  return [{ ...main, followers: others.map(({ name }) => name) }, ...rest];
}

/** The gravest first. */
export function symptomsOf(subject: Subject, verdict: Differed): Symptom[] {
  const { expected, actual, difference, misreportedFault, ownWay } = verdict;
  if (ownWay) {
    // Beside the reference's result, it is still the fault that shows.
    const symptoms = symptomsOf(subject, { ...verdict, ...ownWay, ownWay: undefined });
    return symptoms.map((symptom) => ({ ...symptom, fields: [...symptom.fields, 'fault'] }));
  }
  if (expected.kind !== 'ran' || actual.kind !== 'ran' || !difference) {
    const [name, phrase] = actual.kind === 'hung' ? ['hang', 'hang the target'] : ['crash', 'crash the target'];
    const way = actual.kind === 'crashed' ? gistOf(actual.reason) : undefined;
    return [{ name, way, phrase, severity: 'crash', fields: ['fault'] }];
  }
  if (missesInterrupt(subject, expected, actual)) return [MISSED_INTERRUPT];
  // After another fault, or on another path, everything else differs as a matter of course.
  if (difference.fault && expected.fault?.vector !== actual.fault?.vector)
    return [faultSymptom(misreportedFault ?? expected.fault, actual.fault)];
  if (difference.registers.has(RIP_SLOT)) {
    const phrase = expected.fault
      ? `raise ${faultName(expected.fault.vector)} at the wrong RIP`
      : 'go on at the wrong address';
    const fields = fieldsOf(difference);
    // A trap, or a fault at another address, may come at the end of a wrong path.
    const isMisplaced = expected.fault !== null && expected.fault.vector !== Vector.DB && !difference.fault;
    return [
      isMisplaced
        ? { name: RIP_AT_FAULT, phrase, severity: 'fault', fields }
        : { name: 'rip', phrase, severity: 'result', fields },
    ];
  }
  const symptoms = stateSymptoms(subject, expected, actual, difference);
  return difference.fault ? [faultSymptom(expected.fault, actual.fault), ...symptoms] : symptoms;
}
