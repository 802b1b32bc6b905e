import { family, form, type Row, type RowOptions } from '../../form.js';
import { OCCASIONAL } from '../common.js';
import { COMPARING, UNARY, withVex } from '../vex-twins.js';
import { onlyMemory, onlyRegister } from './invalid.js';
import { integerForms, mmxTwin, singleAndDouble, sse, UNALIGNED, withNarrowVex } from './twins.js';

/** Copies its source, zero-extended or truncated to the destination. */
const COPY = { operation: 'copyVector' };
const WHOLE: RowOptions = { family: 'vector-move' };
const PARTIAL: RowOptions = { family: 'partial-move' };
const MASKED_STORE: RowOptions = {
  family: 'masked-move',
  access: 'r',
  implicit: 'reads rdi; memory other',
  element: 'i8',
  usage: 'rare',
  weight: 2,
};

/** The VEX forms of a move keep its demand for alignment. */
const wholeMove = (row: Row): Row[] => withVex(row, { ...UNARY, wide: 'AVX', aligned: row.options.aligned });

const floatMoves = singleAndDouble((prefix, suffix, { feature, element }) => {
  const copy = { ...COPY, element };
  const [low, high] = [`MOVL${suffix}`, `MOVH${suffix}`];
  const halfLoads = [
    ...withNarrowVex(sse(`${prefix} 0F 12 /r`, `${low} xmm, m64`, feature, { element, operation: 'movlps' })),
    ...withNarrowVex(sse(`${prefix} 0F 16 /r`, `${high} xmm, m64`, feature, { element, operation: 'movlhps' })),
  ];
  const signs = sse(`${prefix} 0F 50 /r`, `MOVMSK${suffix} r32, xmm`, feature, { element, family: 'sign-mask' });
  return [
    family({ ...WHOLE, usage: 'common' }, [
      wholeMove(sse(`${prefix} 0F 10 /r`, `MOVU${suffix} xmm, xmm/m128`, feature, { ...copy, ...UNALIGNED })),
      wholeMove(sse(`${prefix} 0F 11 /r`, `MOVU${suffix} xmm/m128, xmm`, feature, { ...copy, ...UNALIGNED })),
      wholeMove(sse(`${prefix} 0F 28 /r`, `MOVA${suffix} xmm, xmm/m128`, feature, copy)),
      wholeMove(sse(`${prefix} 0F 29 /r`, `MOVA${suffix} xmm/m128, xmm`, feature, copy)),
    ]),
    onlyMemory(wholeMove(sse(`${prefix} 0F 2B /r`, `MOVNT${suffix} m128, xmm`, feature, { ...copy, ...WHOLE }))),
    family({ ...PARTIAL, usage: prefix === 'NP' ? 'common' : 'occasional' }, [
      // Without a prefix, the register forms are MOVHLPS and MOVLHPS.
      prefix === 'NP' ? halfLoads : onlyMemory(halfLoads),
      onlyMemory(withNarrowVex(sse(`${prefix} 0F 13 /r`, `${low} m64, xmm`, feature, copy), UNARY)),
      onlyMemory(
        withNarrowVex(
          sse(`${prefix} 0F 17 /r`, `${high} m64, xmm`, feature, { element, operation: 'storeHigh' }),
          UNARY,
        ),
      ),
    ]),
    onlyRegister(withVex(signs, { ...UNARY, wide: 'AVX' })),
  ].flat();
});

/** Between registers it merges, and from memory it clears the rest. */
function scalarMove(prefix: string, mnemonic: string, bits: 32 | 64): Row[] {
  const feature = bits === 32 ? 'SSE' : 'SSE2';
  const merge = { operation: bits === 32 ? 'movss' : 'movlps' };
  return family({ ...PARTIAL, element: `f${bits}`, usage: 'common' }, [
    withVex(sse(`${prefix} 0F 10 /r`, `${mnemonic} xmm, xmm`, feature, merge), { scalar: true }),
    withVex(sse(`${prefix} 0F 11 /r`, `${mnemonic} xmm, xmm`, feature, { ...merge, en: 'MR' }), { scalar: true }),
    withVex(sse(`${prefix} 0F 10 /r`, `${mnemonic} xmm, m${bits}`, feature, COPY), { ...UNARY, scalar: true }),
    withVex(sse(`${prefix} 0F 11 /r`, `${mnemonic} m${bits}, xmm`, feature, COPY), { ...UNARY, scalar: true }),
  ]);
}

const withGeneralRegister = (row: Row): Row[] => [mmxTwin(row, 'MMX'), ...withNarrowVex(row, UNARY)];
const GENERAL_COPY: RowOptions = { ...COPY, stem: 'movd', access: 'w' };

const maskedStore = sse('66 0F F7 /r', 'MASKMOVDQU xmm, xmm', 'SSE2', MASKED_STORE);

const integerMoves = family({ element: 'i32' }, [
  family({ ...PARTIAL, usage: 'common' }, [
    withGeneralRegister(sse('66 W0|1 0F 6E /r', 'MOVD|MOVQ xmm, r/m32|64', 'SSE2', GENERAL_COPY)),
    withGeneralRegister(sse('66 W0|1 0F 7E /r', 'MOVD|MOVQ r/m32|64, xmm', 'SSE2', GENERAL_COPY)),
    withNarrowVex(sse('F3 0F 7E /r', 'MOVQ xmm, xmm/m64', 'SSE2'), UNARY),
    withNarrowVex(sse('66 0F D6 /r', 'MOVQ xmm/m64, xmm', 'SSE2'), UNARY),
  ]),
  family({ ...WHOLE, usage: 'common' }, [
    wholeMove(sse('66 0F 6F /r', 'MOVDQA xmm, xmm/m128', 'SSE2', COPY)),
    wholeMove(sse('66 0F 7F /r', 'MOVDQA xmm/m128, xmm', 'SSE2', COPY)),
    wholeMove(sse('F3 0F 6F /r', 'MOVDQU xmm, xmm/m128', 'SSE2', { ...COPY, ...UNALIGNED })),
    wholeMove(sse('F3 0F 7F /r', 'MOVDQU xmm/m128, xmm', 'SSE2', { ...COPY, ...UNALIGNED })),
  ]),
  family(WHOLE, [
    onlyMemory(wholeMove(sse('F2 0F F0 /r', 'LDDQU xmm, m128', 'SSE3', { ...COPY, ...UNALIGNED }))),
    onlyMemory(wholeMove(sse('66 0F E7 /r', 'MOVNTDQ m128, xmm', 'SSE2', COPY))),
    onlyMemory(
      withVex(sse('66 0F 38 2A /r', 'MOVNTDQA xmm, m128', 'SSE4.1', COPY), { ...UNARY, wide: 'AVX2', aligned: true }),
    ),
  ]),
  onlyRegister(
    integerForms(sse('66 0F D7 /r', 'PMOVMSKB r32, xmm', 'SSE2', { element: 'i8', family: 'sign-mask' }), 'SSE', UNARY),
  ),
  onlyRegister(withNarrowVex(maskedStore, COMPARING)),
]);

const mmxMoves = family({ set: 'mmx', element: 'i64', access: 'w', ...PARTIAL, ...COPY }, [
  form('NP 0F 6F /r', 'MOVQ mm, mm/m64', { feature: 'MMX' }),
  form('NP 0F 7F /r', 'MOVQ mm/m64, mm', { feature: 'MMX' }),
  onlyMemory([form('NP 0F E7 /r', 'MOVNTQ m64, mm', { ...WHOLE, feature: 'SSE' })]),
  onlyRegister([
    form('F3 0F D6 /r', 'MOVQ2DQ xmm, mm', { feature: 'SSE2' }),
    form('F2 0F D6 /r', 'MOVDQ2Q mm, xmm', { feature: 'SSE2' }),
    form('NP 0F F7 /r', 'MASKMOVQ mm, mm', { ...MASKED_STORE, feature: 'SSE', operation: 'maskmovq' }),
  ]),
]);

const ELEMENT_BITS = { B: 8, W: 16, D: 32, Q: 64 } as const;
const EXTENSIONS = [
  ['B', 'W'],
  ['B', 'D'],
  ['B', 'Q'],
  ['W', 'D'],
  ['W', 'Q'],
  ['D', 'Q'],
] as const;

const extensions = (firstDigit: number, name: string): Row[] =>
  EXTENSIONS.flatMap(([from, to], index) => {
    const bits = (128 * ELEMENT_BITS[from]) / ELEMENT_BITS[to];
    const row = sse(`66 0F 38 ${firstDigit}${index} /r`, `${name}${from}${to} xmm, xmm/m${bits}`, 'SSE4.1', {
      family: 'vector-extend',
      element: [`i${ELEMENT_BITS[to]}`, `i${ELEMENT_BITS[from]}`],
    });
    return withVex(row, { ...UNARY, wide: 'AVX2', wideOperands: `ymm, xmm/m${bits * 2}` });
  });

export const MOVE_ROWS: readonly Row[] = family(OCCASIONAL, [
  floatMoves,
  scalarMove('F3', 'MOVSS', 32),
  scalarMove('F2', 'MOVSD', 64),
  family({ ...PARTIAL, usage: 'common' }, [
    withNarrowVex(sse('NP 0F 12 /r', 'MOVHLPS xmm, xmm', 'SSE', { element: 'f32' })),
    withNarrowVex(sse('NP 0F 16 /r', 'MOVLHPS xmm, xmm', 'SSE', { element: 'f32' })),
  ]),
  family({ family: 'duplicate' }, [
    withVex(sse('F3 0F 12 /r', 'MOVSLDUP xmm, xmm/m128', 'SSE3', { element: 'f32' }), { ...UNARY, wide: 'AVX' }),
    withVex(sse('F3 0F 16 /r', 'MOVSHDUP xmm, xmm/m128', 'SSE3', { element: 'f32' }), { ...UNARY, wide: 'AVX' }),
    withVex(sse('F2 0F 12 /r', 'MOVDDUP xmm, xmm/m64', 'SSE3', { element: 'f64' }), {
      ...UNARY,
      wide: 'AVX',
      wideOperands: 'ymm, ymm/m256',
    }),
  ]),
  integerMoves,
  mmxMoves,
  extensions(2, 'PMOVSX'),
  extensions(3, 'PMOVZX'),
]);
