import { type Element, family, type Row } from '../../form.js';
import { OCCASIONAL } from '../common.js';
import { onlyRegister } from './invalid.js';
import { integerForms, sse } from './twins.js';

function byImmediate(encoding: string, mnemonic: string, element: Element, hasMmx: boolean): Row[] {
  const row = sse(`66 ${encoding} ib`, `${mnemonic} xmm, imm8`, 'SSE2', { element });
  return onlyRegister(integerForms(row, hasMmx ? 'MMX' : undefined));
}

function shift(opcode: string, immediateEncoding: string, mnemonic: string, element: Element): Row[] {
  const byVector = sse(`66 ${opcode} /r`, `${mnemonic} xmm, xmm/m128`, 'SSE2', { element });
  return [
    ...integerForms(byVector, 'MMX', { wideOperands: 'ymm, ymm, xmm/m128' }),
    ...byImmediate(immediateEncoding, mnemonic, element, true),
  ];
}

export const SHIFT_ROWS: readonly Row[] = family(OCCASIONAL, [
  family({ family: 'vector-shift' }, [
    shift('0F F1', '0F 71 /6', 'PSLLW', 'i16'),
    shift('0F F2', '0F 72 /6', 'PSLLD', 'i32'),
    shift('0F F3', '0F 73 /6', 'PSLLQ', 'i64'),
    shift('0F D1', '0F 71 /2', 'PSRLW', 'i16'),
    shift('0F D2', '0F 72 /2', 'PSRLD', 'i32'),
    shift('0F D3', '0F 73 /2', 'PSRLQ', 'i64'),
    shift('0F E1', '0F 71 /4', 'PSRAW', 'i16'),
    shift('0F E2', '0F 72 /4', 'PSRAD', 'i32'),
  ]),
  family({ family: 'byte-shift' }, [
    byImmediate('0F 73 /7', 'PSLLDQ', 'i8', false),
    byImmediate('0F 73 /3', 'PSRLDQ', 'i8', false),
    integerForms(sse('66 0F 3A 0F /r ib', 'PALIGNR xmm, xmm/m128, imm8', 'SSSE3', { element: 'i8' }), 'SSSE3'),
  ]),
]);
