import { family, type Row } from '../../form.js';
import { COMMON, OCCASIONAL } from '../common.js';
import { COMPARING, UNARY, withVex } from '../vex-twins.js';
import { binaryIntegers, integerForms, singleAndDouble, sse, withNarrowVex } from './twins.js';

const sinceMmx = binaryIntegers('SSE2', 'MMX');
const sinceSse = binaryIntegers('SSE2', 'SSE');
const sinceSse2 = binaryIntegers('SSE2', 'SSE2');
const sinceSsse3 = binaryIntegers('SSSE3', 'SSSE3');
const sinceSse41 = binaryIntegers('SSE4.1');
const sinceSse42 = binaryIntegers('SSE4.2');

const absolute = (opcode: string, mnemonic: string, element: 'i8' | 'i16' | 'i32'): Row[] =>
  integerForms(sse(`66 ${opcode} /r`, `${mnemonic} xmm, xmm/m128`, 'SSSE3', { element }), 'SSSE3', UNARY);

/** The float forms of bitwise logic do just what the integer forms do. */
const floatLogic = (opcode: string, name: string): Row[] =>
  singleAndDouble((prefix, suffix, { feature, element }) => {
    const options = { element, operation: `p${name.toLowerCase()}` };
    return withVex(sse(`${prefix} ${opcode} /r`, `${name}${suffix} xmm, xmm/m128`, feature, options), { wide: 'AVX' });
  });

export const PACKED_INTEGER_ROWS: readonly Row[] = family(OCCASIONAL, [
  family({ family: 'packed-add' }, [
    sinceMmx('0F FC', 'PADDB', 'i8'),
    sinceMmx('0F FD', 'PADDW', 'i16'),
    sinceMmx('0F FE', 'PADDD', 'i32', COMMON),
    sinceSse2('0F D4', 'PADDQ', 'i64', COMMON),
    sinceMmx('0F EC', 'PADDSB', 'i8'),
    sinceMmx('0F ED', 'PADDSW', 'i16'),
    sinceMmx('0F DC', 'PADDUSB', 'i8'),
    sinceMmx('0F DD', 'PADDUSW', 'i16'),
    sinceMmx('0F F8', 'PSUBB', 'i8'),
    sinceMmx('0F F9', 'PSUBW', 'i16'),
    sinceMmx('0F FA', 'PSUBD', 'i32'),
    sinceSse2('0F FB', 'PSUBQ', 'i64', COMMON),
    sinceMmx('0F E8', 'PSUBSB', 'i8'),
    sinceMmx('0F E9', 'PSUBSW', 'i16'),
    sinceMmx('0F D8', 'PSUBUSB', 'i8'),
    sinceMmx('0F D9', 'PSUBUSW', 'i16'),
  ]),
  family({ family: 'packed-average' }, [sinceSse('0F E0', 'PAVGB', 'i8'), sinceSse('0F E3', 'PAVGW', 'i16')]),

  family({ family: 'packed-horizontal', usage: 'rare' }, [
    sinceSsse3('0F 38 01', 'PHADDW', 'i16'),
    sinceSsse3('0F 38 02', 'PHADDD', 'i32'),
    sinceSsse3('0F 38 03', 'PHADDSW', 'i16'),
    sinceSsse3('0F 38 05', 'PHSUBW', 'i16'),
    sinceSsse3('0F 38 06', 'PHSUBD', 'i32'),
    sinceSsse3('0F 38 07', 'PHSUBSW', 'i16'),
  ]),

  family({ family: 'packed-multiply' }, [
    sinceMmx('0F D5', 'PMULLW', 'i16'),
    sinceSse41('0F 38 40', 'PMULLD', 'i32'),
    sinceMmx('0F E5', 'PMULHW', 'i16'),
    sinceSse('0F E4', 'PMULHUW', 'i16'),
    sinceSsse3('0F 38 0B', 'PMULHRSW', 'i16'),
    sinceSse2('0F F4', 'PMULUDQ', 'i32'),
    sinceSse41('0F 38 28', 'PMULDQ', 'i32'),
    sinceMmx('0F F5', 'PMADDWD', 'i16'),
    sinceSsse3('0F 38 04', 'PMADDUBSW', 'i8'),
  ]),

  family({ family: 'packed-difference' }, [
    sinceSse('0F F6', 'PSADBW', 'i8'),
    integerForms(sse('66 0F 3A 42 /r ib', 'MPSADBW xmm, xmm/m128, imm8', 'SSE4.1', { element: 'i8', usage: 'rare' })),
  ]),
  withNarrowVex(sse('66 0F 38 41 /r', 'PHMINPOSUW xmm, xmm/m128', 'SSE4.1', { element: 'i16', usage: 'rare' }), UNARY),

  family({ family: 'packed-sign' }, [
    absolute('0F 38 1C', 'PABSB', 'i8'),
    absolute('0F 38 1D', 'PABSW', 'i16'),
    absolute('0F 38 1E', 'PABSD', 'i32'),
    sinceSsse3('0F 38 08', 'PSIGNB', 'i8'),
    sinceSsse3('0F 38 09', 'PSIGNW', 'i16'),
    sinceSsse3('0F 38 0A', 'PSIGND', 'i32'),
  ]),

  family({ family: 'packed-min-max' }, [
    sinceSse41('0F 38 38', 'PMINSB', 'i8'),
    sinceSse('0F EA', 'PMINSW', 'i16'),
    sinceSse41('0F 38 39', 'PMINSD', 'i32'),
    sinceSse('0F DA', 'PMINUB', 'i8'),
    sinceSse41('0F 38 3A', 'PMINUW', 'i16'),
    sinceSse41('0F 38 3B', 'PMINUD', 'i32'),
    sinceSse41('0F 38 3C', 'PMAXSB', 'i8'),
    sinceSse('0F EE', 'PMAXSW', 'i16'),
    sinceSse41('0F 38 3D', 'PMAXSD', 'i32'),
    sinceSse('0F DE', 'PMAXUB', 'i8'),
    sinceSse41('0F 38 3E', 'PMAXUW', 'i16'),
    sinceSse41('0F 38 3F', 'PMAXUD', 'i32'),
  ]),

  family({ family: 'packed-compare' }, [
    sinceMmx('0F 74', 'PCMPEQB', 'i8'),
    sinceMmx('0F 75', 'PCMPEQW', 'i16'),
    sinceMmx('0F 76', 'PCMPEQD', 'i32', COMMON),
    sinceSse41('0F 38 29', 'PCMPEQQ', 'i64'),
    sinceMmx('0F 64', 'PCMPGTB', 'i8'),
    sinceMmx('0F 65', 'PCMPGTW', 'i16'),
    sinceMmx('0F 66', 'PCMPGTD', 'i32'),
    sinceSse42('0F 38 37', 'PCMPGTQ', 'i64'),
  ]),

  family({ family: 'pack' }, [
    sinceMmx('0F 63', 'PACKSSWB', 'i16'),
    sinceMmx('0F 6B', 'PACKSSDW', 'i32'),
    sinceMmx('0F 67', 'PACKUSWB', 'i16'),
    sinceSse41('0F 38 2B', 'PACKUSDW', 'i32'),
  ]),

  family({ family: 'vector-logic', usage: 'common' }, [
    sinceMmx('0F DB', 'PAND', 'i64'),
    sinceMmx('0F DF', 'PANDN', 'i64'),
    sinceMmx('0F EB', 'POR', 'i64'),
    sinceMmx('0F EF', 'PXOR', 'i64'),
  ]),
  family({ family: 'vector-logic' }, [
    floatLogic('0F 54', 'AND'),
    floatLogic('0F 55', 'ANDN'),
    floatLogic('0F 56', 'OR'),
    floatLogic('0F 57', 'XOR'),
  ]),
  family({ family: 'vector-test', flags: 'writes status' }, [
    withVex(sse('66 0F 38 17 /r', 'PTEST xmm, xmm/m128', 'SSE4.1', { element: 'i64' }), { ...COMPARING, wide: 'AVX' }),
  ]),
]);
