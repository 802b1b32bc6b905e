import { family, form, type Row, type RowOptions } from '../../form.js';
import { OCCASIONAL } from '../common.js';
import { COMPARING, type TwinOptions, UNARY, withVex } from '../vex-twins.js';

const SINGLE: RowOptions = { feature: 'SSE', element: 'f32' };
const DOUBLE: RowOptions = { feature: 'SSE2', element: 'f64' };
const SINGLE_SSE3: RowOptions = { ...SINGLE, feature: 'SSE3' };
const DOUBLE_SSE3: RowOptions = { ...DOUBLE, feature: 'SSE3' };
const SINGLE_SSE41: RowOptions = { ...SINGLE, feature: 'SSE4.1' };
const DOUBLE_SSE41: RowOptions = { ...DOUBLE, feature: 'SSE4.1' };

const packed = (encoding: string, syntax: string, options: RowOptions, twin: TwinOptions = {}): Row[] =>
  withVex(form(encoding, syntax, { ...options, aligned: true }), { wide: 'AVX', ...twin });

const scalar = (encoding: string, syntax: string, options: RowOptions, twin: TwinOptions = {}): Row[] =>
  withVex(form(encoding, syntax, options), { scalar: true, ...twin });

/** The PS, PD, SS and SD forms of one opcode. */
function fourShapes(opcode: string, name: string, options: RowOptions, packedTwin?: TwinOptions): Row[] {
  const immediate = opcode.endsWith('ib') ? ', imm8' : '';
  return family(options, [
    family(OCCASIONAL, [
      packed(`NP 0F ${opcode}`, `${name}PS xmm, xmm/m128${immediate}`, SINGLE, packedTwin),
      packed(`66 0F ${opcode}`, `${name}PD xmm, xmm/m128${immediate}`, DOUBLE, packedTwin),
    ]),
    scalar(`F3 0F ${opcode}`, `${name}SS xmm, xmm/m32${immediate}`, SINGLE),
    scalar(`F2 0F ${opcode}`, `${name}SD xmm, xmm/m64${immediate}`, DOUBLE),
  ]);
}

/** VEX has 32 predicates, where SSE has 8. */
const withPredicates = (row: Row): Row =>
  form(row.encoding, row.syntax, { ...row.options, maxImmediate: row.options.set === 'avx' ? 31 : 7 });

const BASIC: RowOptions = { family: 'sse-arithmetic', usage: 'common' };
const MIN_MAX: RowOptions = { family: 'min-max', usage: 'occasional' };

export const ARITHMETIC_ROWS: readonly Row[] = [
  fourShapes('51 /r', 'SQRT', { ...BASIC, usage: 'occasional' }, UNARY),
  fourShapes('58 /r', 'ADD', BASIC),
  fourShapes('59 /r', 'MUL', BASIC),
  fourShapes('5C /r', 'SUB', BASIC),
  fourShapes('5D /r', 'MIN', MIN_MAX),
  fourShapes('5E /r', 'DIV', BASIC),
  fourShapes('5F /r', 'MAX', MIN_MAX),
  fourShapes('C2 /r ib', 'CMP', { family: 'sse-compare', usage: 'occasional' }).map(withPredicates),

  family({ family: 'sse-compare-flags', flags: 'writes status', usage: 'common' }, [
    scalar('NP 0F 2E /r', 'UCOMISS xmm, xmm/m32', SINGLE, COMPARING),
    scalar('66 0F 2E /r', 'UCOMISD xmm, xmm/m64', DOUBLE, COMPARING),
    scalar('NP 0F 2F /r', 'COMISS xmm, xmm/m32', SINGLE, COMPARING),
    scalar('66 0F 2F /r', 'COMISD xmm, xmm/m64', DOUBLE, COMPARING),
  ]),

  family({ family: 'reciprocal' }, [
    packed('NP 0F 52 /r', 'RSQRTPS xmm, xmm/m128', SINGLE, UNARY),
    scalar('F3 0F 52 /r', 'RSQRTSS xmm, xmm/m32', SINGLE),
    packed('NP 0F 53 /r', 'RCPPS xmm, xmm/m128', SINGLE, UNARY),
    scalar('F3 0F 53 /r', 'RCPSS xmm, xmm/m32', SINGLE),
  ]),

  family({ family: 'sse-arithmetic' }, [
    packed('F2 0F 7C /r', 'HADDPS xmm, xmm/m128', SINGLE_SSE3),
    packed('66 0F 7C /r', 'HADDPD xmm, xmm/m128', DOUBLE_SSE3),
    packed('F2 0F 7D /r', 'HSUBPS xmm, xmm/m128', SINGLE_SSE3),
    packed('66 0F 7D /r', 'HSUBPD xmm, xmm/m128', DOUBLE_SSE3),
    packed('F2 0F D0 /r', 'ADDSUBPS xmm, xmm/m128', SINGLE_SSE3),
    packed('66 0F D0 /r', 'ADDSUBPD xmm, xmm/m128', DOUBLE_SSE3),
  ]),

  family({ family: 'round', maxImmediate: 15, usage: 'occasional' }, [
    packed('66 0F 3A 08 /r ib', 'ROUNDPS xmm, xmm/m128, imm8', SINGLE_SSE41, UNARY),
    packed('66 0F 3A 09 /r ib', 'ROUNDPD xmm, xmm/m128, imm8', DOUBLE_SSE41, UNARY),
    scalar('66 0F 3A 0A /r ib', 'ROUNDSS xmm, xmm/m32, imm8', SINGLE_SSE41),
    scalar('66 0F 3A 0B /r ib', 'ROUNDSD xmm, xmm/m64, imm8', DOUBLE_SSE41),
  ]),

  family({ family: 'sse-arithmetic' }, [
    packed('66 0F 3A 40 /r ib', 'DPPS xmm, xmm/m128, imm8', SINGLE_SSE41),
    packed('66 0F 3A 41 /r ib', 'DPPD xmm, xmm/m128, imm8', DOUBLE_SSE41, { wide: undefined }),
    form('VEX.256.66.0F3A.WIG 41 /r ib', 'VDPPD ymm, ymm, ymm/m256, imm8', {
      set: 'avx',
      feature: 'AVX',
      stem: 'dppd',
      invalid: true,
    }),
  ]),
].flat();
