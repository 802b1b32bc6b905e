// What MMX and SSE added that names no vector register.
import type { Feature } from '../../features.js';
import { family, form, type Row, type RowOptions } from '../../form.js';
import { byte } from '../opcodes.js';
import { onlyMemory } from './invalid.js';

/** Intel's manual says that the r/m field of a fence is ignored. */
function fence(modrm: number, mnemonic: string, feature: Feature): Row[] {
  const options: RowOptions = { feature, operation: 'memoryHint', family: 'fence' };
  const alias: RowOptions = { ...options, usage: 'rare', weight: 0.1 };
  return Array.from({ length: 8 }, (_, rm) => form(`NP 0F AE ${byte(modrm + rm)}`, mnemonic, rm ? alias : options));
}

export const GENERAL_ROWS: readonly Row[] = family({ set: 'sse', usage: 'occasional' }, [
  form('NP 0F 77', 'EMMS', { set: 'mmx', feature: 'MMX', unit: 'mmx' }),
  fence(0xe8, 'LFENCE', 'SSE2'),
  fence(0xf0, 'MFENCE', 'SSE2'),
  fence(0xf8, 'SFENCE', 'SSE'),
  family({ feature: 'SSE', operation: 'memoryHint', family: 'prefetch', access: '-', weight: 0.5 }, [
    form('0F 18 /0', 'PREFETCHNTA m8'),
    form('0F 18 /1', 'PREFETCHT0 m8'),
    form('0F 18 /2', 'PREFETCHT1 m8'),
    form('0F 18 /3', 'PREFETCHT2 m8'),
  ]),
  onlyMemory([form('NP W0|1 0F C3 /r', 'MOVNTI m32|64, r32|64', { feature: 'SSE2', access: 'w', usage: 'rare' })]),
  family({ feature: 'SSE4.2', usage: 'rare' }, [
    form('F2 W0|1 0F 38 F0 /r', 'CRC32 r32|64, r/m8'),
    form('F2 o16|32|64 0F 38 F1 /r', 'CRC32 r32|32|64, r/m16|32|64'),
  ]),
]);
