// Splits a difference into the things that went wrong, each to be explained on its own.

import type { RaisedFault, Ran } from '../../case/outcome.js';
import type { Setup } from '../../case/setup.js';
import type { Instruction } from '../../isa/instruction.js';
import { faultName, Vector } from '../../machine/faults.js';
import { type Register, registersIn } from '../../machine/registers.js';
import { low32, Offset, RIP_SLOT } from '../../machine/state.js';
import { NAMED_BITS } from '../../machine/status-bits.js';
import { bitsWithin, type Difference, fieldsOf } from '../../oracle/compare/difference.js';
import type { Differed } from '../../oracle/compare/judge.js';
import type { Severity } from './cause.js';

export interface Symptom {
  readonly name: string;
  readonly description: string;
  readonly severity: Severity;
  readonly fields: readonly string[];
  /** How it shows in this case: a flag's direction, or which part of a result. */
  readonly details: Readonly<Record<string, string>>;
}

const nameOf = (fault: RaisedFault | null): string => (fault ? faultName(fault.vector) : 'no fault');

function faultSymptom(expected: RaisedFault | null, actual: RaisedFault | null): Symptom {
  const base = { severity: 'fault', fields: ['fault'], details: {} } as const;
  if (expected && actual && expected.vector === actual.vector) {
    const part = expected.address !== actual.address && actual.address !== undefined ? 'address' : 'error code';
    return { ...base, name: `${nameOf(expected)} ${part}`, description: `wrong ${part} for ${nameOf(expected)}` };
  }
  // Which other fault an instruction runs into, once it has missed one or raised #UD, is chance.
  if (actual && nameOf(actual) === '#UD')
    return { ...base, name: 'false #UD', description: 'raises #UD, but is valid' };
  if (expected && nameOf(expected) !== '#DB' && (nameOf(expected) !== '#PF' || !actual || nameOf(actual) === '#DB')) {
    return { ...base, name: `no ${nameOf(expected)}`, description: `does not raise ${nameOf(expected)}` };
  }
  if (!actual) return { ...base, name: 'no #DB', description: 'does not raise #DB' };
  return { ...base, name: `false ${nameOf(actual)}`, description: `raises ${nameOf(actual)} where it must not` };
}

function statusSymptoms(setup: Setup, { name, offset, size }: Register, wrong: bigint, expected: Ran): Symptom[] {
  const wanted = low32(setup.state.get(offset, size) ^ bitsWithin(expected.registers, offset, size));
  const wrongBits = low32(wrong);
  const named = Object.entries(NAMED_BITS[name]).filter(([, mask]) => wrongBits & mask);
  const unnamed = named.reduce((rest, [, mask]) => rest & ~BigInt(mask), wrong);
  const symptoms = named.map(([bit, mask]): Symptom => {
    const field = `${name}.${bit}`;
    const isOneBit = (mask & (mask - 1)) === 0;
    return {
      name: field,
      description: `wrong ${name === 'rflags' ? bit : field.toUpperCase()}`,
      severity: name === 'rflags' ? 'flags' : 'status',
      fields: [field],
      details: isOneBit ? { direction: wanted & mask ? 'left clear' : 'wrongly set' } : {},
    };
  });
  if (unnamed === 0n) return symptoms;
  return [
    ...symptoms,
    {
      name,
      description: `wrong reserved bits in ${name.toUpperCase()}`,
      severity: name === 'rflags' ? 'flags' : 'status',
      fields: [name],
      details: {},
    },
  ];
}

function partOf(register: Register, wrong: bigint): string {
  if (register.name.endsWith('h')) return 'bits 255:128';
  if (register.offset < Offset.rip && BigInt.asUintN(32, wrong) === 0n) return 'bits 63:32';
  return 'the value';
}

function resultSymptom(parts: readonly string[], fields: readonly string[], faulted: boolean): Symptom {
  const places = new Set(fields.map((field) => (field === 'mem' ? 'memory' : 'a register')));
  return {
    name: faulted ? 'state at a fault' : 'result',
    description: faulted ? 'wrong state at a fault' : 'wrong result',
    severity: faulted ? 'fault' : 'result',
    fields,
    details: { place: [...places].join(' and '), part: new Set(parts).size === 1 ? parts[0] : 'the value' },
  };
}

function stateSymptoms(
  setup: Setup,
  instruction: Instruction | undefined,
  expected: Ran,
  difference: Difference,
): Symptom[] {
  const isMmx = instruction?.form.operands.some((operand) => operand.file === 'mmx') ?? false;
  const symptoms: Symptom[] = [];
  const fields: string[] = [];
  const parts: string[] = [];
  for (const register of registersIn(difference.registers.keys())) {
    const { name } = register;
    let wrong = bitsWithin(difference.registers, register.offset, register.size);
    if (isMmx && register.size === 10 && wrong >> 64n !== 0n) {
      symptoms.push({
        name: 'bits 79:64',
        description: 'wrong bits 79:64 in an MMX register',
        severity: 'status',
        fields: [name],
        details: {},
      });
      wrong = BigInt.asUintN(64, wrong);
    }
    if (wrong === 0n) continue;
    if (name === 'ftw' || name === 'fcw') {
      symptoms.push({
        name,
        description: `wrong x87 ${name === 'ftw' ? 'tags' : 'control word'}`,
        severity: 'status',
        fields: [name],
        details: {},
      });
    } else if (name in NAMED_BITS) symptoms.push(...statusSymptoms(setup, register, wrong, expected));
    else {
      fields.push(name);
      parts.push(partOf(register, wrong));
    }
  }
  if (difference.memory.size > 0) {
    fields.push('mem');
    parts.push('the value');
  }
  // A trap comes after the instruction, whose result is then an ordinary one.
  if (expected.fault === null || expected.fault.vector === Vector.DB)
    return fields.length > 0 ? [resultSymptom(parts, fields, false), ...symptoms] : symptoms;
  const early = [...fields, ...symptoms.flatMap((symptom) => (symptom.severity === 'flags' ? symptom.fields : []))];
  return [
    ...(early.length > 0 ? [resultSymptom(parts, early, true)] : []),
    ...symptoms.filter(({ severity }) => severity !== 'flags'),
  ];
}

export function symptomsOf(setup: Setup, instruction: Instruction | undefined, verdict: Differed): Symptom[] {
  const { expected, actual, difference } = verdict;
  if (expected.kind !== 'ran' || actual.kind !== 'ran' || !difference) {
    const hung = actual.kind === 'hung';
    return [
      {
        name: 'crash',
        description: hung ? 'hangs the target' : 'crashes the target',
        severity: 'crash',
        fields: ['fault'],
        details: {},
      },
    ];
  }
  // After another fault, or on another path, everything else differs as a matter of course.
  if (expected.fault?.vector !== actual.fault?.vector && difference.fault)
    return [faultSymptom(expected.fault, actual.fault)];
  if (difference.registers.has(RIP_SLOT)) {
    const fields = fieldsOf(difference);
    return [{ name: 'rip', description: 'ends at the wrong address', severity: 'result', fields, details: {} }];
  }
  const symptoms = stateSymptoms(setup, instruction, expected, difference);
  // With TOP wrong, every ST(i) is another register.
  const moved = symptoms.some(({ name }) => name === 'fsw.TOP');
  const kept = moved ? symptoms.filter(({ fields }) => !fields.every((field) => /^(st\d|ftw)$/.test(field))) : symptoms;
  return difference.fault ? [faultSymptom(expected.fault, actual.fault), ...kept] : kept;
}
