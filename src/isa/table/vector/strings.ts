import { family, type Row, type RowOptions } from '../../form.js';
import { COMPARING } from '../vex-twins.js';
import { sse, UNALIGNED, withNarrowVex } from './twins.js';

const stringCompare = (encoding: string, mnemonic: string, implicit: string): Row[] =>
  withNarrowVex(
    sse(encoding, `${mnemonic} xmm, xmm/m128, imm8`, 'SSE4.2', { ...UNALIGNED, element: 'i8', implicit, weight: 3 }),
    COMPARING,
  );

const STRING_COMPARE: RowOptions = {
  family: 'string-compare',
  flags: 'writes status',
  maxImmediate: 127,
  usage: 'occasional',
};

/** W1 takes the explicit lengths from RAX and RDX, rather than EAX and EDX. */
export const STRING_COMPARE_ROWS: readonly Row[] = family(STRING_COMPARE, [
  stringCompare('66 W0|1 0F 3A 60 /r ib', 'PCMPESTRM', 'reads rax rdx; writes xmm0'),
  stringCompare('66 W0|1 0F 3A 61 /r ib', 'PCMPESTRI', 'reads rax rdx; writes rcx'),
  stringCompare('66 0F 3A 62 /r ib', 'PCMPISTRM', 'writes xmm0'),
  stringCompare('66 0F 3A 63 /r ib', 'PCMPISTRI', 'writes rcx'),
]);
