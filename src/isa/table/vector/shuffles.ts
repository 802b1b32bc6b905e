// Unpacks, shuffles, blends, inserts and extracts.
import { family, form, named, type Row, type RowOptions } from '../../form.js';
import { OCCASIONAL } from '../common.js';
import { UNARY, withVex } from '../vex-twins.js';
import { onlyRegister, onlyW0 } from './invalid.js';
import { binaryIntegers, type Elements, integerForms, mmxTwin, singleAndDouble, sse, withNarrowVex } from './twins.js';

const sinceMmx = binaryIntegers('SSE2', 'MMX');
const sinceSse2 = binaryIntegers('SSE2');

/** The MMX form reads only the four bytes that it uses. */
function unpackLow(opcode: string, mnemonic: string, element: Elements): Row[] {
  const row = sse(`66 ${opcode} /r`, `${mnemonic} xmm, xmm/m128`, 'SSE2', { element });
  return [mmxTwin(row, 'MMX', 'm32'), ...integerForms(row)];
}

const floatShuffles = singleAndDouble((prefix, suffix, { feature, element }) => {
  const unpack: RowOptions = { element, family: 'unpack' };
  const lanes = element === 'f32' ? 'dq' : 'qdq';
  return [
    sse(`${prefix} 0F 14 /r`, `UNPCKL${suffix} xmm, xmm/m128`, feature, { ...unpack, operation: `punpckl${lanes}` }),
    sse(`${prefix} 0F 15 /r`, `UNPCKH${suffix} xmm, xmm/m128`, feature, { ...unpack, operation: `punpckh${lanes}` }),
    sse(`${prefix} 0F C6 /r ib`, `SHUF${suffix} xmm, xmm/m128, imm8`, feature, {
      element,
      family: 'shuffle',
      usage: 'common',
    }),
  ].flatMap((row) => withVex(row, { wide: 'AVX' }));
});

const shuffle = (prefix: string, mnemonic: string, element: Elements): Row[] =>
  integerForms(sse(`${prefix} 0F 70 /r ib`, `${mnemonic} xmm, xmm/m128, imm8`, 'SSE2', { element }), undefined, UNARY);

/** The VEX forms have an opcode of their own, and name the mask that is otherwise XMM0. */
function variableBlend(opcode: string, vexOpcode: string, mnemonic: string, element: Elements): Row[] {
  const wideFeature = element === 'i8' ? 'AVX2' : 'AVX';
  return family({ set: 'avx', element, ...named(mnemonic.toLowerCase()) }, [
    sse(`66 0F 38 ${opcode} /r`, `${mnemonic} xmm, xmm/m128, <XMM0>`, 'SSE4.1'),
    onlyW0([
      form(`VEX.128.66.0F3A.W0 ${vexOpcode} /r /is4`, `V${mnemonic} xmm, xmm, xmm/m128, xmm`, { feature: 'AVX' }),
      form(`VEX.256.66.0F3A.W0 ${vexOpcode} /r /is4`, `V${mnemonic} ymm, ymm, ymm/m256, ymm`, { feature: wideFeature }),
    ]),
  ]);
}

const pinsrw = sse('66 0F C4 /r ib', 'PINSRW xmm, r32/m16, imm8', 'SSE2', { element: 'i16' });
const pextrw = sse('66 0F C5 /r ib', 'PEXTRW r32, xmm, imm8', 'SSE2', { element: 'i16', access: 'w' });

const insert = (encoding: string, syntax: string, element: Elements): Row[] =>
  withNarrowVex(sse(encoding, syntax, 'SSE4.1', { element }));
const extract = (encoding: string, syntax: string, element: Elements, operation?: string): Row[] =>
  withNarrowVex(sse(encoding, syntax, 'SSE4.1', { element, operation }), UNARY);

export const SHUFFLE_ROWS: readonly Row[] = family(OCCASIONAL, [
  family({ family: 'unpack', usage: 'common' }, [
    unpackLow('0F 60', 'PUNPCKLBW', 'i8'),
    unpackLow('0F 61', 'PUNPCKLWD', 'i16'),
    unpackLow('0F 62', 'PUNPCKLDQ', 'i32'),
    sinceSse2('0F 6C', 'PUNPCKLQDQ', 'i64'),
  ]),
  family({ family: 'unpack' }, [
    sinceMmx('0F 68', 'PUNPCKHBW', 'i8'),
    sinceMmx('0F 69', 'PUNPCKHWD', 'i16'),
    sinceMmx('0F 6A', 'PUNPCKHDQ', 'i32'),
    sinceSse2('0F 6D', 'PUNPCKHQDQ', 'i64'),
  ]),
  floatShuffles,

  family({ family: 'shuffle' }, [
    binaryIntegers('SSSE3', 'SSSE3')('0F 38 00', 'PSHUFB', 'i8'),
    form('NP 0F 70 /r ib', 'PSHUFW mm, mm/m64, imm8', {
      set: 'mmx',
      feature: 'SSE',
      element: 'i16',
      operation: 'pshuflw',
      access: 'w',
    }),
  ]),
  family({ family: 'shuffle', usage: 'common' }, [
    shuffle('66', 'PSHUFD', 'i32'),
    shuffle('F3', 'PSHUFHW', 'i16'),
    shuffle('F2', 'PSHUFLW', 'i16'),
  ]),

  family({ family: 'blend' }, [
    withVex(sse('66 0F 3A 0C /r ib', 'BLENDPS xmm, xmm/m128, imm8', 'SSE4.1', { element: 'f32' }), { wide: 'AVX' }),
    withVex(sse('66 0F 3A 0D /r ib', 'BLENDPD xmm, xmm/m128, imm8', 'SSE4.1', { element: 'f64' }), { wide: 'AVX' }),
    integerForms(sse('66 0F 3A 0E /r ib', 'PBLENDW xmm, xmm/m128, imm8', 'SSE4.1', { element: 'i16' })),
    variableBlend('10', '4C', 'PBLENDVB', 'i8'),
    variableBlend('14', '4A', 'BLENDVPS', 'f32'),
    variableBlend('15', '4B', 'BLENDVPD', 'f64'),
  ]),

  family({ family: 'insert' }, [
    insert('66 0F 3A 20 /r ib', 'PINSRB xmm, r32/m8, imm8', 'i8'),
    mmxTwin(pinsrw, 'SSE'),
    withNarrowVex(pinsrw),
    insert('66 W0 0F 3A 22 /r ib', 'PINSRD xmm, r/m32, imm8', 'i32'),
    insert('66 W1 0F 3A 22 /r ib', 'PINSRQ xmm, r/m64, imm8', 'i64'),
    insert('66 0F 3A 21 /r ib', 'INSERTPS xmm, xmm/m32, imm8', 'f32'),
  ]),

  family({ family: 'extract' }, [
    extract('66 0F 3A 14 /r ib', 'PEXTRB r32/m8, xmm, imm8', 'i8'),
    onlyRegister([mmxTwin(pextrw, 'SSE'), ...withNarrowVex(pextrw, UNARY)]),
    extract('66 0F 3A 15 /r ib', 'PEXTRW r32/m16, xmm, imm8', 'i16'),
    extract('66 W0 0F 3A 16 /r ib', 'PEXTRD r/m32, xmm, imm8', 'i32'),
    extract('66 W1 0F 3A 16 /r ib', 'PEXTRQ r/m64, xmm, imm8', 'i64'),
    extract('66 0F 3A 17 /r ib', 'EXTRACTPS r/m32, xmm, imm8', 'f32', 'pextrd'),
  ]),
]);
