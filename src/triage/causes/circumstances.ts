// Plain facts about a one-instruction case, by which one bug in an instruction is told from another.

import { type FloatClass, floatClassOf } from '../../case/float-text.js';
import type { Outcome } from '../../case/outcome.js';
import type { Setup } from '../../case/setup.js';
import { HIGH_BYTE, NONE, RIP_BASE } from '../../isa/instruction.js';
import { Vector } from '../../machine/faults.js';
import { Offset, stOffset } from '../../machine/state.js';
import { CF, DF } from '../../machine/status-bits.js';
import { bitsWithin } from '../../oracle/compare/difference.js';
import { type Inspection, lanesOf, widthOfElement } from '../inspect.js';

/** Each value is a phrase that follows "with". */
export type Circumstances = Readonly<Record<string, string>>;

const UNSUPPORTED_CLASSES: readonly FloatClass[] = ['unnormal', 'pseudo-infinity', 'pseudo-NaN'];
const READS_ST1 = /^(fprem1?|fscale|fpatan|fyl2x(p1)?|fu?compp)$/;

/** The classes of the floats that an instruction may read, by operand. */
function floatClasses({ state }: Setup, { instruction: { form }, operands }: Inspection): FloatClass[][] {
  const sources =
    (form.vex && !/^vfn?m/.test(form.mnemonic)) || /^(rcp|r?sqrt|round|cvt)/.test(form.mnemonic)
      ? operands.slice(1)
      : operands;
  const classes = sources.flatMap(({ element, value, width }) => {
    if (element?.[0] !== 'f' || value === undefined) return [];
    const laneWidth = widthOfElement(element);
    const scalar = /s[sd](2s[isd])?$/.test(form.mnemonic);
    return [lanesOf(value, scalar ? laneWidth : width, laneWidth).map((lane) => floatClassOf(lane, laneWidth))];
  });
  if (form.set !== 'x87') return classes;
  const implicit = [
    ...(operands.some(({ operand }) => operand.location === 'fixed') ? [] : [0]),
    ...(READS_ST1.test(form.mnemonic) ? [1] : []),
  ];
  return [...classes, ...implicit.map((index) => [floatClassOf(state.get(stOffset(index), 10), 80)])];
}

/** Special states of the floating-point units. An emulator that ignores one gets it wrong in every instruction. */
export const SITUATIONS = {
  pending: 'a pending x87 exception',
  stackFault: 'an x87 stack overflow or underflow',
  unmasked: 'an unmasked floating-point exception',
  misaligned: 'a misaligned operand',
  faulting: 'a faulting memory access',
  unsupported: 'an unnormal, pseudo-infinity or pseudo-NaN',
  twoNans: 'two NaNs',
  nan: 'a NaN',
  denormal: 'a denormal',
  flushToZero: 'DAZ or FTZ',
  precision: 'reduced x87 precision',
  rounding: 'directed rounding',
  ordinary: 'ordinary operands',
} as const;
export type Situation = keyof typeof SITUATIONS;
const SPECIAL_SITUATIONS = Object.keys(SITUATIONS).slice(0, -1) as Situation[];

/** The situations that hold, most disruptive first. `ordinary` stands alone. */
export function situationsOf(
  setup: Setup,
  inspection: Inspection,
  expected: Outcome,
  classes = floatClasses(setup, inspection),
): Situation[] {
  if (expected.kind !== 'ran') return ['ordinary'];
  const { form } = inspection.instruction;
  const { view } = setup.state;
  const isX87 = form.set === 'x87';
  const fcw = view.getUint16(Offset.fcw, true);
  const mxcsr = view.getUint16(Offset.mxcsr, true);
  const fsw = view.getUint16(Offset.fsw, true) ^ Number(bitsWithin(expected.registers, Offset.fsw, 2));
  const vector = expected.fault?.vector;
  const all = classes.flat();
  const isNan = (kind: FloatClass): boolean => kind.endsWith(' NaN');
  const holds: Record<Situation, boolean> = {
    pending: vector === Vector.MF,
    stackFault: isX87 && (fsw & 0x41) === 0x41,
    unmasked: vector === Vector.XM || (isX87 && (fsw & ~fcw & 0x3f) !== 0),
    misaligned: vector === Vector.GP && form.aligned && (inspection.address ?? 0) % 16 !== 0,
    faulting:
      vector === Vector.PF ||
      (vector !== undefined && inspection.instruction.usesMemory && inspection.address === undefined) ||
      (vector === Vector.GP && (inspection.address ?? 0) < 0),
    unsupported: all.some((kind) => UNSUPPORTED_CLASSES.includes(kind)),
    twoNans: /^v?(h|dp)/.test(form.mnemonic)
      ? all.filter(isNan).length > 1
      : classes.filter((lanes) => lanes.some(isNan)).length > 1,
    nan: all.some(isNan),
    denormal: all.some((kind) => kind.endsWith('denormal')),
    flushToZero: !isX87 && all.length > 0 && (mxcsr & 0x8040) !== 0,
    precision: isX87 && (fcw & 0x300) !== 0x300,
    rounding: isX87 ? (fcw & 0xc00) !== 0 : all.length > 0 && (mxcsr & 0x6000) !== 0,
    ordinary: false,
  };
  const found = SPECIAL_SITUATIONS.filter((situation) => holds[situation]);
  return found.length > 0 ? found : ['ordinary'];
}

function addressCircumstances(setup: Setup, { instruction, address, operands }: Inspection): Circumstances {
  const size = Math.max(1, (operands[instruction.form.memoryOperand]?.width ?? 0) >> 3);
  const overridden = instruction.segmentOverride !== NONE;
  return {
    operand: !instruction.usesMemory ? 'register operands' : 'a memory operand',
    base: instruction.base === RIP_BASE ? 'RIP-relative addressing' : '',
    segment: overridden ? 'a segment override' : '',
    addressSize: instruction.addressSize === setup.mode.codeSize ? '' : `${instruction.addressSize}-bit addresses`,
    crossing: address !== undefined && (address & 0xfff) + size > 0x1000 ? 'an operand that crosses a page' : '',
  };
}

export function circumstancesOf(setup: Setup, inspection: Inspection, expected: Outcome): Circumstances {
  const byOperand = floatClasses(setup, inspection);
  const situations = situationsOf(setup, inspection, expected, byOperand);
  const { instruction, operands } = inspection;
  const { form } = instruction;
  const flags = setup.state.words[Offset.rflags >> 2];
  const registers = operands
    .filter(({ register }) => register >= 0)
    .map(({ operand, register }) => `${operand.file}${register}`);
  const classes = byOperand.flat();
  const widest = Math.max(
    form.operandSize ?? 0,
    ...operands.map(({ operand, width }) => (operand.location === 'immediate' ? 0 : width)),
  );
  const has = (holds: boolean, phrase: string): string => (holds ? phrase : '');
  const circumstances: Record<string, string> = {
    width: widest > 0 && widest <= 256 ? `${widest}-bit operands` : '',
    encoding: form.vex ? 'VEX' : 'a legacy encoding',
    lock: has(instruction.lock, 'LOCK'),
    repeat: has(instruction.repeat !== 0, 'REP'),
    sameRegister: has(new Set(registers).size < registers.length, 'one register twice'),
    highByte: has(
      operands.some(({ register }) => register >= HIGH_BYTE),
      'AH, BH, CH or DH',
    ),
    zero: has(operands.some(({ value }) => value === 0n) || classes.includes('zero'), 'a zero operand'),
    infinity: has(classes.includes('infinity'), 'an infinity'),
    carry: flags & CF ? 'CF set' : 'CF clear',
    down: has((flags & DF) !== 0, 'DF set'),
  };
  for (const situation of SPECIAL_SITUATIONS)
    circumstances[situation] = has(situations.includes(situation), SITUATIONS[situation]);
  // Whether precision control is to blame is settled by experiment.
  circumstances.precision = '';
  return Object.assign(circumstances, addressCircumstances(setup, inspection));
}
