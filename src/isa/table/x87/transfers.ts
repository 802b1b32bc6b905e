import { family, form, type Row, type RowOptions } from '../../form.js';
import { OCCASIONAL } from '../common.js';
import { MODIFIES_TOP, PUSHES, READS_TOP } from './stack-use.js';

const STORE: RowOptions = { ...READS_TOP, family: 'x87-store', access: 'w' };

export const TRANSFER_ROWS: readonly Row[] = [
  ...family({ ...PUSHES, family: 'x87-load', access: 'r', usage: 'occasional' }, [
    form('D9 /0', 'FLD m32fp'),
    form('DD /0', 'FLD m64fp'),
    form('DB /5', 'FLD m80fp'),
    form('D9 C0+i', 'FLD ST(i)'),
    form('DF /0', 'FILD m16int'),
    form('DB /0', 'FILD m32int'),
    form('DF /5', 'FILD m64int'),
    form('DF /4', 'FBLD m80bcd', { usage: 'rare' }),
  ]),

  ...family({ ...PUSHES, family: 'x87-constant' }, [
    form('D9 E8', 'FLD1', OCCASIONAL),
    form('D9 E9', 'FLDL2T'),
    form('D9 EA', 'FLDL2E'),
    form('D9 EB', 'FLDPI'),
    form('D9 EC', 'FLDLG2'),
    form('D9 ED', 'FLDLN2'),
    form('D9 EE', 'FLDZ', OCCASIONAL),
  ]),

  ...family({ ...STORE, stem: 'fst', usage: 'occasional' }, [
    form('D9 /2', 'FST m32fp'),
    form('DD /2', 'FST m64fp'),
    form('DD D0+i', 'FST ST(i)'),
    form('D9 /3', 'FSTP m32fp', { weight: 2 }),
    form('DD /3', 'FSTP m64fp', { weight: 2 }),
    form('DB /7', 'FSTP m80fp'),
    form('DD D8+i', 'FSTP ST(i)'),
    family({ reserved: 'an alias of FSTP ST(i)', weight: 0.3 }, [
      form('D9 D8+i', 'FSTP ST(i)', { operation: 'fstp-unchecked' }),
      form('DF D0+i', 'FSTP ST(i)'),
      form('DF D8+i', 'FSTP ST(i)'),
    ]),
  ]),
  ...family({ ...STORE, stem: 'fist', usage: 'occasional' }, [
    form('DF /2', 'FIST m16int'),
    form('DB /2', 'FIST m32int'),
    form('DF /3', 'FISTP m16int'),
    form('DB /3', 'FISTP m32int'),
    form('DF /7', 'FISTP m64int'),
  ]),
  ...family({ ...STORE, feature: ['FPU', 'SSE3'], usage: 'occasional' }, [
    form('DF /1', 'FISTTP m16int'),
    form('DB /1', 'FISTTP m32int'),
    form('DD /1', 'FISTTP m64int'),
  ]),
  form('DF /6', 'FBSTP m80bcd', STORE),

  ...family({ ...MODIFIES_TOP, usage: 'occasional' }, [
    form('D9 C8+i', 'FXCH ST(i)'),
    family({ reserved: 'an alias of FXCH', weight: 0.3 }, [
      form('DD C8+i', 'FXCH ST(i)'),
      form('DF C8+i', 'FXCH ST(i)'),
    ]),
  ]),

  ...family({ stem: 'fcmovcc', feature: ['FPU', 'CMOV'], weight: 0.5 }, [
    form('DA C0+i', 'FCMOVB ST(0), ST(i)', { flags: 'reads CF' }),
    form('DA C8+i', 'FCMOVE ST(0), ST(i)', { flags: 'reads ZF' }),
    form('DA D0+i', 'FCMOVBE ST(0), ST(i)', { flags: 'reads CF ZF' }),
    form('DA D8+i', 'FCMOVU ST(0), ST(i)', { flags: 'reads PF' }),
    form('DB C0+i', 'FCMOVNB ST(0), ST(i)', { flags: 'reads CF' }),
    form('DB C8+i', 'FCMOVNE ST(0), ST(i)', { flags: 'reads ZF' }),
    form('DB D0+i', 'FCMOVNBE ST(0), ST(i)', { flags: 'reads CF ZF' }),
    form('DB D8+i', 'FCMOVNU ST(0), ST(i)', { flags: 'reads PF' }),
  ]),
];
