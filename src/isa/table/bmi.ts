import { family, form, type Row } from '../form.js';
import { UNDEFINED_OPCODE } from './common.js';

const BMI_FLAGS = 'writes status; undefines AF PF';

const VEX_ROWS = [
  ...family({ feature: 'BMI1' }, [
    form('VEX.LZ.0F38.W0|1 F2 /r', 'ANDN r32|64, r32|64, r/m32|64', { flags: BMI_FLAGS }),
    family({ family: 'lowest-bit', flags: BMI_FLAGS }, [
      form('VEX.LZ.0F38.W0|1 F3 /1', 'BLSR r32|64, r/m32|64'),
      form('VEX.LZ.0F38.W0|1 F3 /2', 'BLSMSK r32|64, r/m32|64'),
      form('VEX.LZ.0F38.W0|1 F3 /3', 'BLSI r32|64, r/m32|64'),
    ]),
    form('VEX.LZ.0F38.W0|1 F7 /r', 'BEXTR r32|64, r/m32|64, r32|64', {
      family: 'bit-field',
      flags: `${BMI_FLAGS}; undefines SF`,
    }),
  ]),
  ...family({ feature: 'BMI2' }, [
    form('VEX.LZ.0F38.W0|1 F5 /r', 'BZHI r32|64, r/m32|64, r32|64', { family: 'bit-field', flags: BMI_FLAGS }),
    family({ family: 'bit-deposit', usage: 'rare' }, [
      form('VEX.LZ.F3.0F38.W0|1 F5 /r', 'PEXT r32|64, r32|64, r/m32|64'),
      form('VEX.LZ.F2.0F38.W0|1 F5 /r', 'PDEP r32|64, r32|64, r/m32|64'),
    ]),
    form('VEX.LZ.F2.0F38.W0|1 F6 /r', 'MULX r32|64, r32|64, r/m32|64', { access: 'w w', implicit: 'reads rdx' }),
    family({ family: 'flagless-shift' }, [
      form('VEX.LZ.66.0F38.W0|1 F7 /r', 'SHLX r32|64, r/m32|64, r32|64'),
      form('VEX.LZ.F3.0F38.W0|1 F7 /r', 'SARX r32|64, r/m32|64, r32|64'),
      form('VEX.LZ.F2.0F38.W0|1 F7 /r', 'SHRX r32|64, r/m32|64, r32|64'),
      form('VEX.LZ.F2.0F3A.W0|1 F0 /r', 'RORX r32|64, r/m32|64, imm8'),
    ]),
  ]),
];

const withVexL = (row: Row): Row => ({ ...row, encoding: row.encoding.replace('.LZ.', '.L1.') });

export const BMI_ROWS: readonly Row[] = family({ set: 'bmi', usage: 'occasional' }, [
  VEX_ROWS,
  family({ family: 'bit-count', access: 'w', flags: 'writes CF ZF; undefines OF SF AF PF' }, [
    form('F3 0F BC /r', 'TZCNT r16|32|64, r/m16|32|64', { feature: 'BMI1' }),
    form('F3 0F BD /r', 'LZCNT r16|32|64, r/m16|32|64', { feature: 'LZCNT' }),
  ]),
  family({ feature: 'ADX', family: 'adx', usage: 'rare' }, [
    form('66 0F 38 F6 /r', 'ADCX r32|64, r/m32|64', { flags: 'modifies CF' }),
    form('F3 0F 38 F6 /r', 'ADOX r32|64, r/m32|64', { flags: 'modifies OF' }),
  ]),
  form('NFx 0F 38 F0 /r', 'MOVBE r16|32|64, m16|32|64', { access: 'w', feature: 'MOVBE' }),
  form('NFx 0F 38 F1 /r', 'MOVBE m16|32|64, r16|32|64', { access: 'w', feature: 'MOVBE' }),

  family({ invalid: true, operation: 'ud' }, [
    VEX_ROWS.map(withVexL),
    [0, 4, 5, 6, 7].map((digit) => form(`VEX.LIG.0F38 F3 /${digit}`, 'INVALID r32, r/m32', UNDEFINED_OPCODE)),
    form('NFx 0F 38 F0 /r', 'MOVBE r32, r32'),
    form('NFx 0F 38 F1 /r', 'MOVBE r32, r32'),
    form('F3 0F 38 F0 /r', 'MOVBE r32, r/m32'),
    form('F3 0F 38 F1 /r', 'MOVBE r/m32, r32'),
  ]),
]);
