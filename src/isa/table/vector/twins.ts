// The regular ways in which one SSE row stands for its MMX and VEX forms too.
import type { Feature } from '../../features.js';
import { form, type Row, type RowOptions } from '../../form.js';
import { type TwinOptions, withVex } from '../vex-twins.js';
import { invalidAtOtherLength } from './invalid.js';

export type Elements = RowOptions['element'];

/** An SSE row. Unless `options` say otherwise, a 16-byte memory operand must be aligned. */
export const sse = (encoding: string, syntax: string, feature: Feature, options: RowOptions = {}): Row =>
  form(encoding, syntax, { set: 'sse', feature, aligned: syntax.includes('m128') || undefined, ...options });

export const UNALIGNED: RowOptions = { aligned: undefined };

/** The same instruction on MMX registers: it has no 66 prefix, and half the width. */
export function mmxTwin({ encoding, syntax, options }: Row, feature: Feature, memory = 'm64'): Row {
  const narrowed = syntax.replaceAll('xmm', 'mm').replace('m128', memory);
  return form(encoding.replace(/^66/, 'NP'), narrowed, { ...options, ...UNALIGNED, set: 'mmx', feature });
}

/** An SSE row and a VEX.128 twin that has no 256-bit form. */
export function withNarrowVex(row: Row, twin: TwinOptions = {}): Row[] {
  const [legacy, vex] = withVex(row, twin);
  return [legacy, vex, invalidAtOtherLength(vex)];
}

/** An integer instruction in all its forms: MMX where `mmxFeature` is given, SSE, VEX.128 and, with AVX2, VEX.256. */
export function integerForms(row: Row, mmxFeature?: Feature, twin: TwinOptions = {}): Row[] {
  const rows = withVex(row, { wide: 'AVX2', ...twin });
  return mmxFeature ? [mmxTwin(rows[0], mmxFeature), ...rows] : rows;
}

/** Makes the rows of integer instructions that take two whole vectors, and came with the same extensions. */
export const binaryIntegers =
  (feature: Feature, mmxFeature?: Feature) =>
  (opcode: string, mnemonic: string, element: Elements, options: RowOptions = {}): Row[] =>
    integerForms(sse(`66 ${opcode} /r`, `${mnemonic} xmm, xmm/m128`, feature, { ...options, element }), mmxFeature);

/** Calls `rows` for the PS and the PD form of an instruction. */
export function singleAndDouble(rows: (prefix: string, suffix: string, precision: Precision) => Row[]): Row[] {
  return [
    ...rows('NP', 'PS', { feature: 'SSE', element: 'f32' }),
    ...rows('66', 'PD', { feature: 'SSE2', element: 'f64' }),
  ];
}

interface Precision {
  readonly feature: Feature;
  readonly element: 'f32' | 'f64';
}
