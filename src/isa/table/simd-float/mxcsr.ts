import { family, form, named, type Row, type RowOptions } from '../../form.js';

const LOAD: RowOptions = { ...named('ldmxcsr'), access: 'r' };
const STORE: RowOptions = { ...named('stmxcsr'), access: 'w' };

export const MXCSR_ROWS: readonly Row[] = family({ family: 'mxcsr', usage: 'occasional' }, [
  family({ feature: 'SSE', unit: 'sse' }, [
    form('NP 0F AE /2', 'LDMXCSR m32', LOAD),
    form('NP 0F AE /3', 'STMXCSR m32', STORE),
  ]),
  family({ set: 'avx', feature: 'AVX' }, [
    form('VEX.LZ.0F.WIG AE /2', 'VLDMXCSR m32', LOAD),
    form('VEX.LZ.0F.WIG AE /3', 'VSTMXCSR m32', STORE),
    form('VEX.L1.0F.WIG AE /2', 'VLDMXCSR m32', { stem: 'ldmxcsr', invalid: true }),
    form('VEX.L1.0F.WIG AE /3', 'VSTMXCSR m32', { stem: 'stmxcsr', invalid: true }),
  ]),
]);
