import type { Row } from '../../form.js';
import { UNARY } from '../vex-twins.js';
import { sse, UNALIGNED, withNarrowVex } from './twins.js';

const stringCompare = (encoding: string, mnemonic: string): Row[] =>
  withNarrowVex(
    sse(encoding, `${mnemonic} xmm, xmm/m128, imm8`, 'SSE4.2', { ...UNALIGNED, element: 'i8', weight: 3 }),
    UNARY,
  );

/** W1 takes the explicit lengths from RAX and RDX, rather than EAX and EDX. */
export const STRING_COMPARE_ROWS: readonly Row[] = [
  stringCompare('66 W0|1 0F 3A 60 /r ib', 'PCMPESTRM'),
  stringCompare('66 W0|1 0F 3A 61 /r ib', 'PCMPESTRI'),
  stringCompare('66 0F 3A 62 /r ib', 'PCMPISTRM'),
  stringCompare('66 0F 3A 63 /r ib', 'PCMPISTRI'),
].flat();
