// The facts about a form that follow from the rest of its row.

import { type OperandAccess, parseAccess } from './effects.js';
import { type Feature, NICHE_FEATURES, type NicheFeature } from './features.js';
import type { Encoding, Form, Operand, RowOptions, Unit, Usage } from './form.js';
import { GENERATION_OF_FEATURE, type Generation, newerOf } from './generations.js';
import type { OperandShape } from './operand-notation.js';

export function accessOf(shape: OperandShape, index: number, { vex }: Encoding, options: RowOptions): OperandAccess {
  if (options.invalid) return 'none';
  const isConstant = shape.file === undefined && !shape.canBeMemory;
  if (isConstant) return 'read';
  return parseAccess(options.access ?? (vex ? 'w' : 'rw'))[index] ?? 'read';
}

export function generationOf(
  { operandSize, addressSize }: Encoding,
  operands: readonly Operand[],
  features: readonly Feature[],
  options: RowOptions,
  validInLegacy: boolean,
): Generation {
  let since = options.since ?? '8086';
  for (const feature of features) since = newerOf(since, GENERATION_OF_FEATURE[feature]);
  if (!validInLegacy) return newerOf(since, 'x86-64');
  const has32Bits =
    operandSize === 32 || addressSize === 32 || operands.some(({ file, width }) => file === 'gpr' && width === 32);
  return has32Bits ? newerOf(since, '386') : since;
}

/** The twins of an SSE row are less used than it is: compilers emit VEX only on request, and MMX no longer. */
export function usageOf({ vex }: Encoding, { usage = 'rare', invalid, reserved, set }: RowOptions): Usage {
  if (invalid || reserved !== undefined || set === 'mmx' || set === 'avx512') return 'rare';
  return vex && usage === 'common' ? 'occasional' : usage;
}

export function unitOf({ vex }: Encoding, operands: readonly Operand[], { unit, set }: RowOptions): Unit {
  if (unit !== undefined) return unit;
  if (vex) return set === 'bmi' ? 'integer' : 'avx';
  if (set === 'x87') return 'x87';
  if (operands.some(({ file }) => file === 'vector')) return 'sse';
  return operands.some(({ file }) => file === 'mmx') ? 'mmx' : 'integer';
}

export const usesMmx = ({ unit, operands }: Form): boolean =>
  unit === 'mmx' || operands.some(({ file }) => file === 'mmx');

/** It saves or restores the whole of the x87's environment, at the least. */
export const holdsFloatState = ({ family }: Form): boolean => family === 'x87-state' || family === 'extended-state';

export const usesX87Stack = (form: Form): boolean =>
  form.unit === 'x87' || form.unit === 'wait' || holdsFloatState(form);

/** The CPUID feature that brings a form, or else its set. */
export const extensionOf = ({ features, set }: Form): string => features.at(-1) ?? set;

export const nicheFeatureOf = ({ set, features }: Form): NicheFeature | undefined =>
  set === 'avx512' ? 'AVX512F' : NICHE_FEATURES.find((feature) => features.includes(feature));

export const computesFloats = ({ unit, operands }: Form): boolean =>
  unit === 'x87' || operands.some(({ element }) => element?.[0] === 'f');

/** REX.W picks a form of its own for the x87's images, though that has the 32-bit layout. */
export const hasIdleRexW = ({ unit, operandSize }: Form): boolean => unit === 'x87' && operandSize === 64;

export const transfersFar = ({ family }: Form): boolean => family === 'far-transfer' || family === 'interrupt';

/** What it does may depend on the privilege level, or on IOPL. */
export const heedsPrivilege = (form: Form): boolean =>
  form.set === 'system' || transfersFar(form) || form.family === 'stack-flags';
