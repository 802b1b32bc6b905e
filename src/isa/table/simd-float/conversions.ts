import type { Feature } from '../../features.js';
import { type Element, family, form, type Row } from '../../form.js';
import { COMMON } from '../common.js';
import { type TwinOptions, UNARY, withVex } from '../vex-twins.js';

/** A legacy conversion. Only a 16-byte source must be aligned. */
function conversion(encoding: string, syntax: string, feature: Feature, to: Element, from: Element): Row {
  const aligned = syntax.endsWith('m128') || undefined;
  return form(encoding, syntax, { feature, aligned, element: [to, from] });
}

/** The VEX twin's extra source only supplies the upper lanes, so it holds what the destination does. */
function merging(row: Row): Row[] {
  const [to, from] = row.options.element as readonly Element[];
  const [legacy, ...twins] = withVex(row, { scalar: true });
  return [legacy, ...twins.map((twin) => ({ ...twin, options: { ...twin.options, element: [to, to, from] } }))];
}

const SAME_WIDTH: TwinOptions = { ...UNARY, wide: 'AVX' };
const WIDENING: TwinOptions = { ...SAME_WIDTH, wideOperands: 'ymm, xmm/m128' };
const NARROWING: TwinOptions = { ...SAME_WIDTH, wideOperands: 'xmm, ymm/m256' };
const TO_GPR: TwinOptions = { ...UNARY, scalar: true };

const HALF_PRECISION_ROWS = family({ set: 'avx', feature: 'F16C', usage: 'rare' }, [
  family({ element: ['f32', 'f16'] }, [
    form('VEX.128.66.0F38.W0 13 /r', 'VCVTPH2PS xmm, xmm/m64'),
    form('VEX.256.66.0F38.W0 13 /r', 'VCVTPH2PS ymm, xmm/m128'),
    form('VEX.LIG.66.0F38.W1 13 /r', 'VCVTPH2PS xmm, xmm/m64', { invalid: true }),
  ]),
  family({ element: ['f16', 'f32'] }, [
    form('VEX.128.66.0F3A.W0 1D /r ib', 'VCVTPS2PH xmm/m64, xmm, imm8'),
    form('VEX.256.66.0F3A.W0 1D /r ib', 'VCVTPS2PH xmm/m128, ymm, imm8'),
    form('VEX.LIG.66.0F3A.W1 1D /r ib', 'VCVTPS2PH xmm/m64, xmm, imm8', { invalid: true }),
  ]),
]);

export const CONVERSION_ROWS: readonly Row[] = family({ family: 'convert', usage: 'occasional' }, [
  withVex(conversion('NP 0F 5A /r', 'CVTPS2PD xmm, xmm/m64', 'SSE2', 'f64', 'f32'), WIDENING),
  withVex(conversion('66 0F 5A /r', 'CVTPD2PS xmm, xmm/m128', 'SSE2', 'f32', 'f64'), NARROWING),
  merging(conversion('F3 0F 5A /r', 'CVTSS2SD xmm, xmm/m32', 'SSE2', 'f64', 'f32')),
  merging(conversion('F2 0F 5A /r', 'CVTSD2SS xmm, xmm/m64', 'SSE2', 'f32', 'f64')),

  withVex(conversion('NP 0F 5B /r', 'CVTDQ2PS xmm, xmm/m128', 'SSE2', 'f32', 'i32'), SAME_WIDTH),
  withVex(conversion('66 0F 5B /r', 'CVTPS2DQ xmm, xmm/m128', 'SSE2', 'i32', 'f32'), SAME_WIDTH),
  withVex(conversion('F3 0F 5B /r', 'CVTTPS2DQ xmm, xmm/m128', 'SSE2', 'i32', 'f32'), SAME_WIDTH),
  withVex(conversion('F3 0F E6 /r', 'CVTDQ2PD xmm, xmm/m64', 'SSE2', 'f64', 'i32'), WIDENING),
  withVex(conversion('F2 0F E6 /r', 'CVTPD2DQ xmm, xmm/m128', 'SSE2', 'i32', 'f64'), NARROWING),
  withVex(conversion('66 0F E6 /r', 'CVTTPD2DQ xmm, xmm/m128', 'SSE2', 'i32', 'f64'), NARROWING),

  family(COMMON, [
    merging(conversion('F3 W0 0F 2A /r', 'CVTSI2SS xmm, r/m32', 'SSE', 'f32', 'i32')),
    merging(conversion('F3 W1 0F 2A /r', 'CVTSI2SS xmm, r/m64', 'SSE', 'f32', 'i64')),
    merging(conversion('F2 W0 0F 2A /r', 'CVTSI2SD xmm, r/m32', 'SSE2', 'f64', 'i32')),
    merging(conversion('F2 W1 0F 2A /r', 'CVTSI2SD xmm, r/m64', 'SSE2', 'f64', 'i64')),
    withVex(conversion('F3 W0|1 0F 2C /r', 'CVTTSS2SI r32|64, xmm/m32', 'SSE', 'i32', 'f32'), TO_GPR),
    withVex(conversion('F2 W0|1 0F 2C /r', 'CVTTSD2SI r32|64, xmm/m64', 'SSE2', 'i32', 'f64'), TO_GPR),
  ]),
  withVex(conversion('F3 W0|1 0F 2D /r', 'CVTSS2SI r32|64, xmm/m32', 'SSE', 'i32', 'f32'), TO_GPR),
  withVex(conversion('F2 W0|1 0F 2D /r', 'CVTSD2SI r32|64, xmm/m64', 'SSE2', 'i32', 'f64'), TO_GPR),

  family({ access: 'w', usage: 'rare' }, [
    // It keeps the upper half of its destination.
    family({ access: 'rw' }, [conversion('NP 0F 2A /r', 'CVTPI2PS xmm, mm/m64', 'SSE', 'f32', 'i32')]),
    conversion('66 0F 2A /r', 'CVTPI2PD xmm, mm/m64', 'SSE2', 'f64', 'i32'),
    conversion('NP 0F 2C /r', 'CVTTPS2PI mm, xmm/m64', 'SSE', 'i32', 'f32'),
    conversion('66 0F 2C /r', 'CVTTPD2PI mm, xmm/m128', 'SSE2', 'i32', 'f64'),
    conversion('NP 0F 2D /r', 'CVTPS2PI mm, xmm/m64', 'SSE', 'i32', 'f32'),
    conversion('66 0F 2D /r', 'CVTPD2PI mm, xmm/m128', 'SSE2', 'i32', 'f64'),
  ]),

  HALF_PRECISION_ROWS,
]);
